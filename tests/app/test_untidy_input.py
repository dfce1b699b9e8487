"""Reads, sheets and names as people bring them, through the API of a real server."""

import csv
import gzip
import io
import json
import subprocess
from xml.etree import ElementTree

import openpyxl
import pytest

from tests.engine.reads.reading import as_text
from tests.results import EXPORTS_OF_ANY_RUN
from tests.strains import CLEAN, GENOME_B, ODD_NAMES, RESULTS, UNTIDY, genotypes
from tests.tools import program


def finished(client, reads, **options):
    return client.wait(client.submit(reads, **options))["id"]


@pytest.fixture(scope="module")
def clean_job(client):
    return finished(client, CLEAN)


@pytest.fixture(scope="module")
def odd_job(client):
    """Two uploads of one name, an assembly and an empty file, as samples with odd names."""
    reads = [
        ("reads.fq", CLEAN[0][1]),
        ("reads.fq", CLEAN[1][1]),
        ('é "b".fa', as_text([(GENOME_B, None)])),
        ("none", b""),
    ]
    samples = [
        {"name": name, "files": [index], "assembly": index == 2, "group": ODD_NAMES[index % 2]}
        for index, name in enumerate(ODD_NAMES)
    ]
    return finished(client, reads, samples=json.dumps(samples), name=ODD_NAMES[1])


def test_untidy_uploads_give_the_same_results(client, clean_job):
    job = finished(client, UNTIDY)
    for name in RESULTS:
        assert client.download(job, name) == client.download(clean_job, name)
    assert [warning["code"] for warning in client.job(job)["warnings"]] == ["phred64"]


def test_damage_fails_the_job_with_the_uploaded_name_and_the_record(client):
    job = client.submit([CLEAN[0], ("été 2.fq.gz", gzip.compress(CLEAN[1][1])[:-8])])
    error = client.wait(job, "failed")["error"]
    assert (error["kind"], error["file"], error["record"]) == ("input", "été 2.fq.gz", 400)
    assert "truncated" in error["message"]


def test_odd_names_reach_the_vcf_with_the_right_genotypes(client, clean_job, odd_job):
    vcf = client.download(odd_job, "variants.vcf")
    listed = subprocess.run([program("bcftools"), "query", "-l"], input=vcf, capture_output=True, check=True)
    assert (listed.stdout.decode().splitlines(), listed.stderr) == (ODD_NAMES, b"")
    clean = genotypes(client.download(clean_job, "variants.vcf").decode())
    haploid_b = [genotype[0] for genotype in clean["b"]]
    assert list(genotypes(vcf.decode()).values()) == [clean["a"], clean["b"], haploid_b, ["./."] * 4]
    assert [warning["code"] for warning in client.job(odd_job)["warnings"]] == ["empty_sample"]


def exported(client, job, name):
    response = client.get(f"/api/v1/jobs/{job}/exports/{name}").raise_for_status()
    assert response.headers["content-disposition"] == f'attachment; filename="{name}"'
    return response.content


@pytest.mark.parametrize("name", [name for name in EXPORTS_OF_ANY_RUN if name.endswith(".tsv")])
def test_odd_names_stay_whole_cells_and_never_formulas(client, odd_job, name):
    rows = list(csv.reader(io.StringIO(exported(client, odd_job, name).decode()), delimiter="\t"))
    cells = [cell for row in rows for cell in row]
    assert len({len(row) for row in rows}) == 1
    assert all(any(cell.endswith(sample) for cell in cells) for sample in ODD_NAMES)
    assert not any(cell.startswith(("=", "+", "@")) for cell in cells)


def test_odd_names_stay_text_in_workbooks_plots_and_fasta(client, odd_job):
    sheet = openpyxl.load_workbook(io.BytesIO(exported(client, odd_job, "variants.xlsx"))).active
    assert {cell.data_type for row in sheet.rows for cell in row} <= {"s", "n"}
    assert ODD_NAMES[0] in "".join(ElementTree.fromstring(exported(client, odd_job, "heat-map.svg")).itertext())
    lines = exported(client, odd_job, "alignment.fa").decode().splitlines()
    assert len({line.split()[0] for line in lines if line.startswith(">")}) == len(ODD_NAMES)
    headers = [line for line in client.download(odd_job, "variants.fa").decode().splitlines() if line.startswith(">")]
    assert len(headers) == 8 and len({header.count("|") for header in headers}) == 1
