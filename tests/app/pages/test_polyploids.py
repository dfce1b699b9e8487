"""Polyploids, from the form to the pages of results."""

import math

import pytest
from playwright.sync_api import expect

from tests import strains
from tests.browsing import follow, results_of, table_rows, upload
from tests.results import add_job, save_results
from tests.tables import Site, build_table

SEQUENCE = "GATTACAGCTTTTGCATCGGATCC" * 3


@pytest.fixture(scope="module")
def job(server, tmp_path_factory):
    nothing = (math.nan,) * 3
    sites = [
        Site(0, 6, "AG", ["0/0/0/1", "0/1/1/1", "0/1"], dosage=[(2.9, 1.1), (1, 3), (1, 1)]),
        Site(0, 32, ("CT", "C"), ["0/0/1/1", "1/1/1/1", "0/0"], dosage=[(2, 2), (0, 4), (2, 0)]),
        Site(0, 54, "AGT", ["0/0/1/2", "./././.", "2/2"], dosage=[(2, 0.75, 1.25), nothing, (0, 0, 2)]),
    ]
    table = build_table([SEQUENCE], sites, ploidies=[4, 4, 2], method="haplotypes", k=5)
    store = server.open_store()
    job_id = add_job(store, save_results(table, tmp_path_factory.mktemp("polyploids")))
    store.engine.dispose()
    return f"/jobs/{job_id}"


def test_cells_show_every_copy_and_are_shaded_by_dosage(page, job):
    page.goto(job)
    assert [[row[name].split()[0] for name in ("S1", "S2", "S3")] for row in table_rows(page, "Table of variants")] == [
        ["AAAG", "AGGG", "A/G"],
        ["T/T/-/-", "-/-/-/-", "T/T"],
        ["AAGT", "?", "T/T"],
    ]
    shades = page.locator("tbody tr:first-child .call").evaluate_all("cells => cells.map(cell => cell.className)")
    assert shades == ["call mixed lighter", "call mixed darker", "call mixed"]
    expect(page.get_by_text("each copy of a polyploid")).to_be_visible()


def test_a_variant_shows_dosages_and_likelihoods(page, job):
    page.goto(f"{job}/variants/1")
    first, _, diploid = table_rows(page, "Calls of each sample")
    assert [first[name] for name in ("Dosage of G", "PL AAAA", "PL AAAG", "PL AAGG")] == ["1.10", "51", "0", "11"]
    assert (diploid["PL A/G"], diploid["PL AAGG"]) == ("0", "\N{EN DASH}")
    page.goto(f"{job}/variants/3")
    first, missing, _ = table_rows(page, "Calls of each sample")
    assert (first["Dosage of G"], first["Dosage of T"], missing["Dosage of T"]) == ("0.75", "1.25", "\N{EN DASH}")
    assert first["Likeliest genotypes (PL)"] == "AAGT (0), AGGT (15), AGTT (15)"


def test_distances_count_copies(page, job):
    page.goto(f"{job}/samples")
    expect(page.get_by_text("AAAG differs from AAAA by a quarter of a SNP")).to_be_visible()
    pairs = table_rows(page, "Distances between pairs")
    assert sorted(float(pair["Differences"]) for pair in pairs) == [0.25, 0.5, 1]


def test_the_api_gives_dosages(client, job):
    variant = client.get(f"/api/v1{job}/variants/3").raise_for_status().json()
    assert [call["genotype"] for call in variant["calls"]] == ["0/0/1/2", "./././.", "2/2"]
    assert [each["dosages"] for each in variant["evidence"]] == [[2, 0.75, 1.25], None, [0, 0, 2]]


def test_the_form_takes_a_ploidy_for_the_run_and_for_a_sample(page, client):
    page.goto("/")
    page.locator("#reads").set_input_files([upload(*file) for file in strains.CLEAN])
    page.get_by_label("Method").select_option("bubbles")
    page.get_by_label("Ploidy", exact=True).select_option(label="4 (tetraploid)")
    page.get_by_label("Ploidy of sample 2").select_option(label="hexaploid")
    page.get_by_role("button", name="Find variants").click()
    job_id = results_of(page)
    follow(page, "Quality")
    assert [row["Ploidy"] for row in table_rows(page, "Figures for each sample")] == ["4", "6"]
    expect(page.get_by_text("of 1 tetraploid sample and 1 hexaploid sample")).to_be_visible()

    page.goto(f"/jobs/{job_id}/rerun")
    expect(page.get_by_label("Ploidy", exact=True)).to_have_value("4")
    again = client.post(f"/api/v1/jobs/{job_id}/rerun", json={"parameters": {"ploidy": 3}}).raise_for_status().json()
    client.wait(again["id"])
    calls = strains.genotypes(client.download(again["id"], "variants.vcf").decode())
    assert [{len(genotype.split("/")) for genotype in sample} for sample in calls.values()] == [{3}, {6}]
