"""The results of a RAD library, on the pages and through the API and the command line."""

import json
import random
import re

import pytest
from playwright.sync_api import expect
from typer.testing import CliRunner

from bubblecall.app.cli import app
from tests import strains
from tests.app.pages.test_accessibility import check
from tests.browsing import download, follow, results_of, table_rows, upload
from tests.locus_tables import GAP, locus_table
from tests.results import add_job, save_results
from tests.simulate import genome
from tests.tables import Site

NAMES = ["<b>rose</b>", "S2", "S3", "S4", "failed"]
LIBRARY = "The reads were recognised as a RAD library, cut at TGCAG (PstI)."


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """30 loci, of which the last is a paralog. S4 lacks 5, and the last sample has only 2."""
    rng = random.Random(1)
    sequences = ["A" + genome(rng, 49) + GAP + genome(rng, 49) + "C" for _ in range(30)]
    depths = [[30, 30, 30, 30 * (locus >= 5), 30 * (locus < 2)] for locus in range(30)]
    others = ["0/0/0/0", "0/0/1/1", "./././.", "1/1/1/1"]
    sites = [
        Site(0, 0, "AG", ["0|1|1|0", *others], phase_set=[1, 0, 0, 0, 0]),
        Site(0, 109, "CT", ["1|1|0|0", *others], phase_set=[1, 0, 0, 0, 0]),
    ]
    table = locus_table(
        sequences, sites, depths=depths, paralogs=[29], read_positions=[1, -1], samples=NAMES, ploidies=[4] * 5
    )
    return save_results(table, tmp_path_factory.mktemp("loci"))


@pytest.fixture(scope="module")
def job(server, results):
    store = server.open_store()
    job_id = add_job(store, results)
    store.engine.dispose()
    return f"/jobs/{job_id}"


def test_quality_gives_the_loci(page, job):
    page.goto(f"{job}/quality")
    expect(page.get_by_text(LIBRARY)).to_be_visible()
    stats = {text.splitlines()[0]: text.splitlines()[1] for text in page.locator(".stats > div").all_inner_texts()}
    wanted = ["Loci", "Loci per sample", "Shared by 50%", "Shared by 80%", "Depth per locus", "Set aside as paralogs"]
    assert [stats[name].strip() for name in wanted] == ["29", "29", "29", "26", "30.0", "1"]
    rows = table_rows(page, "Figures for each sample")
    assert [(row["Sample"], row["Loci"]) for row in rows] == list(zip(NAMES, ["29"] * 3 + ["24", "Few 2"], strict=True))
    expect(page.get_by_text("were found in failed (2)")).to_be_visible()
    assert list(table_rows(page, "What became of each sample's reads")[0]) == ["Sample", "Reads trimmed", "Mapped"]
    assert b"Second mates" in download(page, "SVG of SNPs by position in the read")


@pytest.mark.parametrize("path", ["", "/quality", "/details", "/markers", "/variants/1"])
def test_no_page_speaks_of_kmers_and_each_is_accessible(page, job, path):
    page.goto(job + path)
    assert not re.search("k-mer|assemble|Genome size", page.locator("main").inner_text())
    assert page.get_by_text(LIBRARY).count() == (path in ("", "/quality", "/details"))
    check(page)


def test_phased_polyploids_are_shown_and_downloaded(page, job, results):
    page.goto(job)
    shown = [(row["Locus"], row[NAMES[0]].split()[0]) for row in table_rows(page, "Table of variants")]
    assert shown == [("locus_1:1", "A|G|G|A"), ("locus_1:110", "T|T|C|C")]
    table = download(page, "Haplotype table")
    assert table == (results.folder / "haplotypes.tsv").read_bytes()
    assert table.split()[-5:] == [b"AT/GT/GC/AC", b"AC/AC/AC/AC", b"AN/AN/GN/GN", b".", b"GT/GT/GT/GT"]
    assert download(page, "Haplotype sequences").count(b">") == 4 * (3 * 29 + 24 + 2)
    page.goto(f"{job}/variants/1")
    [neighbour] = table_rows(page, "Neighbours")
    assert neighbour["Distance"] == "Across the gap between mates, to the right"
    assert neighbour["Linked by reads in"] == NAMES[0]


def test_the_api_and_the_commands_answer_alike(client, job, results):
    def command(name, *arguments):
        outcome = CliRunner().invoke(app, ["results", name, str(results.folder), *arguments])
        assert outcome.exit_code == 0
        return outcome.stdout

    summary = client.get(f"/api/v1{job}/summary").json()
    assert summary == json.loads(command("summary", "--json"))
    assert (summary["library"]["cut_sites"][0]["bases"], summary["loci"]["shared_by_80_percent"]) == ("TGCAG", 26)
    printed = command("summary")
    assert LIBRARY in printed and "50% of the samples: 29; by 80%: 26." in printed and "kmer" not in printed
    sequences = client.get(f"/api/v1{job}/exports/haplotypes.fa", params={"region": "locus_9"}).text
    assert sequences == command("export", "haplotypes.fa", "--region", "locus_9") and sequences.count(">") == 16
    assert client.get(f"/api/v1{job}/variants/1").json()["calls"][0]["genotype"] == "0|1|1|0"
    assert client.get(f"/api/v1{job}/spectra/1.svg").status_code == 409


def test_the_form_and_the_api_override_the_library(page, client):
    page.goto("/")
    page.locator("#reads").set_input_files([upload(*file) for file in strains.CLEAN])
    page.get_by_text("Advanced parameters").click()
    page.get_by_label("Library", exact=True).select_option("amplicon")
    page.get_by_role("button", name="Find variants").click()
    job_id = results_of(page)
    expect(page.get_by_text("As asked, the reads were taken for amplicons.")).to_be_visible()
    follow(page, "Quality")
    expect(page.get_by_text("The reads were treated as amplicons.")).to_be_visible()

    again = client.post(f"/api/v1/jobs/{job_id}/rerun", json={"parameters": {"library": "auto"}}).raise_for_status()
    client.wait(again.json()["id"])
    page.goto(f"/jobs/{again.json()['id']}/details")
    expect(page.get_by_text("The reads were recognised as a shotgun library.")).to_be_visible()
