"""Each page of results, against what was planted in the reads."""

import csv
import io
import re
from xml.etree import ElementTree

import openpyxl
from playwright.sync_api import expect

from tests import study
from tests.browsing import download, follow, results_of, table_rows, upload
from tests.simulate import reverse_complement

PLANTED = len(study.SNPS) + len(study.INDELS)
BOTH_STRANDS = f"{study.GENOME} {reverse_complement(study.GENOME)}"


def search(page, job, text):
    page.goto(job)
    page.get_by_label("Search").fill(text)
    follow(page, "Apply", "button")
    return table_rows(page, "Table of variants")


def trait_row(page, job):
    [row] = search(page, job, study.around(study.TRAIT))
    return row


def clipboard(page):
    expect(page.get_by_role("button", name="Copied").first).to_be_visible()
    return page.evaluate("navigator.clipboard.readText()")


def test_quality(page, study_job):
    page.goto(study_job)
    follow(page, "Quality")
    expect(page.get_by_text("No warnings")).to_be_visible()
    figures = dict(zip(*(page.locator(f".stats {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))
    transitions = sum({ref, alt} in ({"A", "G"}, {"C", "T"}) for _, ref, alt in study.SNPS)
    assert (figures["SNPs"], figures["Indels"]) == (str(len(study.SNPS)), str(len(study.INDELS)))
    assert figures["Ts/Tv"].split()[0] == f"{transitions / (len(study.SNPS) - transitions):.2f}"
    for row in table_rows(page, "Figures for each sample"):
        heterozygous = sum(copies.get(row["Sample"]) == 1 for copies in study.COPIES.values())
        assert (row["Reads"][:3], row["Missing"], row["Heterozygous"]) == (
            "3,9",
            "0.0%",
            f"{heterozygous / PLANTED:.1%}",
        )
        assert 25 < float(row["Reads per variant"]) < 50
        expect(page.get_by_role("img", name=f"k-mer spectrum of {row['Sample']}")).to_contain_text(
            f"threshold {row['Threshold']}"
        )
    assert ElementTree.fromstring(download(page, "SVG of Phi")).tag.endswith("svg")
    page.get_by_role("button", name="Copy the text").click()
    assert re.search(r"23,7\d\d reads of 6 diploid samples with Bubblecall \d.*k-mer size of 31", clipboard(page))


def test_the_filter_lives_in_the_address_and_downloads_follow_it(page, study_job):
    page.goto(study_job)
    assert len(table_rows(page, "Table of variants")) == PLANTED
    page.get_by_label("Type").select_option("snp")
    page.get_by_text("More filters").click()
    page.get_by_label("Minor allele frequency, at most").fill("0.1")
    follow(page, "Apply", "button")
    assert page.url.endswith("?type=snp&max_frequency=0.1")
    follow(page, "Depth")
    page.reload()
    rows = table_rows(page, "Table of variants")
    assert len(rows) == sum(list(study.COPIES[snp].values()) == [1] for snp in study.SNPS)
    assert [float(row["Depth"]) for row in rows] == sorted((float(row["Depth"]) for row in rows), reverse=True)
    ids = [row["ID"] for row in rows]
    assert [line.split()[0] for line in download(page, "TSV").decode().splitlines()[1:]] == ids
    assert sorted(
        line.split()[2] for line in download(page, "VCF For").decode().splitlines() if line[0] != "#"
    ) == sorted(ids)
    assert openpyxl.load_workbook(io.BytesIO(download(page, "Excel"))).active.max_row == len(ids) + 1

    page.get_by_label("Phi, at least").fill("high")
    follow(page, "Apply", "button")
    expect(page.get_by_role("alert")).to_contain_text("number")
    expect(page.get_by_label("Phi, at least")).to_have_value("high")


def test_one_variant(page, study_job):
    variant_id = trait_row(page, study_job)["ID"]
    assert [row["ID"] for row in search(page, study_job, variant_id)] == [variant_id]
    follow(page, variant_id)
    page.get_by_role("button", name="Copy as").click()
    left, first, second, right = re.fullmatch(r"(\w+)\[(.)/(.)\](\w+)", clipboard(page)).groups()
    forward = left[-30:] == study.around(study.TRAIT)[:30]
    _, own, planted = study.TRAIT if forward else (0, *map(reverse_complement, study.TRAIT[1:]))
    assert {first, second} == {own, planted} and left[-30:] + own + right[:30] in BOTH_STRANDS
    for row in table_rows(page, "Calls of each sample"):
        base = planted if row["Sample"] in study.RESISTANT else own
        assert (row["Call"], row[f"PL {base}/{base}"]) == (f"{base}/{base}", "0") and int(row[f"Reads of {base}"]) > 15
    bars = page.get_by_role("img", name="Reads of each allele").locator("rect title").all_text_contents()
    assert list(dict.fromkeys(bar.split(":")[0] for bar in bars)) == study.SAMPLES
    expect(page.get_by_role("img", name="The bubble")).to_contain_text(left[-10:])
    assert {"200 bases to the left", "200 bases to the right"} <= {
        row["Distance"] for row in table_rows(page, "Neighbours")
    }


def test_the_allele_of_a_group_labelled_after_the_run_ranks_first(page, study_job):
    variant_id = trait_row(page, study_job)["ID"]
    follow(page, "Groups")
    for name in study.SAMPLES:
        page.get_by_label(name).fill("resistant" if name in study.RESISTANT else "susceptible")
    follow(page, "Save the labels", "button")
    best, runner_up, *_ = table_rows(page, "Differences between the groups")
    assert (best["ID"], best["In resistant"][:4], best["In susceptible"][:2]) == (variant_id, "100%", "0%")
    assert float(best["Score"]) == 6 > float(runner_up["Score"])
    page.get_by_label("Fixed differences only").check()
    follow(page, "Rank the variants", "button")
    assert [row["ID"] for row in table_rows(page, "Differences between the groups")] == [variant_id]
    assert [line.split()[0] for line in download(page, "Download as TSV").decode().splitlines()] == ["id", variant_id]


def test_the_tree_recovers_the_clades(page, study_job):
    page.goto(study_job)
    follow(page, "Samples")
    sisters = re.findall(r"\((\w+):[\d.e-]+,(\w+):[\d.e-]+\)", download(page, "Newick tree").decode())
    assert sorted(map(list, sisters)) == list(study.CLADES.values())
    for pair in csv.DictReader(download(page, "Distances A row").decode().splitlines(), delimiter="\t"):
        copies = [[study.COPIES[snp].get(pair[key], 0) for snp in study.SNPS] for key in ("sample_1", "sample_2")]
        assert float(pair["differences"]) == sum(abs(a - b) for a, b in zip(*copies, strict=True)) / 2
        assert int(pair["snps_compared"]) == len(study.SNPS)
    assert [len(line) for line in download(page, "SNP alignment").splitlines()[1::2]] == [len(study.SNPS)] * 6
    points = page.get_by_role("img", name="principal components").locator(":has(> title)")
    centres = {
        point.text_content().split()[0]: complex(*(point.bounding_box()[axis] for axis in "xy"))
        for point in points.all()
    }
    for one, other in study.CLADES.values():
        assert min(set(centres) - {one}, key=lambda name: abs(centres[name] - centres[one])) == other
    expect(page.get_by_role("img", name="Heat map")).to_contain_text(f"of {len(study.SNPS)}")
    expect(page.get_by_role("heading", name="What this cannot show")).to_be_visible()


def test_primers_match_the_genome_and_flank_their_snp(page, study_job):
    page.goto(study_job)
    follow(page, "Markers")
    page.get_by_label("Markers wanted").fill("5")
    follow(page, "Choose markers", "button")
    sheet = list(csv.DictReader(download(page, "Order sheet (CSV)").decode().splitlines()))
    assert [f"SNP_{row['ID']}" for row in table_rows(page, "Markers")] == [row["name"] for row in sheet]
    assert len(sheet) == 5
    for row in sheet:
        left, first, second, right = re.fullmatch(r"(\w+)\[(.)/(.)\](\w+)", row["sequence"]).groups()
        product = re.search(
            f"{row['forward_primer']}(.{{1,200}}){reverse_complement(row['reverse_primer'])}", BOTH_STRANDS
        )
        assert len(product[0]) == int(row["product_length"])
        site = re.search(f"(?<={left[-25:]})[{first}{second}](?={right[:25]})", BOTH_STRANDS).start()
        assert product.start(1) < site < product.end(1)
        assert min(site, len(BOTH_STRANDS) - 1 - site) in [position for position, _, _ in study.SNPS]
    assert openpyxl.load_workbook(io.BytesIO(download(page, "Order sheet (Excel)"))).active.max_row == 6


def test_run_again_by_another_method_and_compare(page, study_job):
    page.goto(study_job)
    follow(page, "Run again")
    page.get_by_label("Method").select_option("bubbles")
    page.get_by_text("Advanced parameters").click()
    page.get_by_label("Longest indel").fill("0")
    follow(page, "Run again", "button")
    results_of(page)
    follow(page, "Compare")
    page.get_by_label("Compare this job's calls with").select_option(study_job.removeprefix("/jobs/"))
    follow(page, "Compare", "button")
    snps, indels = (list(row.values())[1:4] for row in table_rows(page, "Shared and private calls"))
    assert (snps, indels) == (["0", str(len(study.SNPS)), "0"], ["0", "0", str(len(study.INDELS))])
    follow(page, "Only in the other")
    assert [row["Type"] for row in table_rows(page, "Calls")] == ["Indel"] * len(study.INDELS)


def test_a_finished_job_is_placed_and_filtered_by_position(page, study_job):
    variant_id = trait_row(page, study_job)["ID"]
    follow(page, "Place on a reference")
    reference = f">left\n{study.GENOME[:5100]}\n>right\n{reverse_complement(study.GENOME[5100:7900])}\n"
    page.get_by_label("Reference genome").set_input_files([upload("genome.fa", reference.encode())])
    follow(page, "Place the variants", "button")
    results_of(page)
    follow(page, "Position")
    positions = [row["Position"].split()[0] for row in table_rows(page, "Table of variants")]
    assert positions == [
        *(f"left:{at + 1:,}" for at in range(400, 5100, 200)),
        *(f"right:{7900 - at:,}" for at in range(7800, 5100, -200)),
        *["unplaced"] * 4,
    ]
    page.get_by_label("Position").fill("left:4,300-4,500")
    follow(page, "Apply", "button")
    assert [row["ID"] for row in table_rows(page, "Table of variants")] == [variant_id]
    [record] = [line.split() for line in download(page, "VCF For").decode().splitlines() if line[0] != "#"]
    assert record[:5] == ["left", "4401", variant_id, *study.TRAIT[1:]]
