"""The routes and pages over finished results, without a browser."""

import random
from typing import get_args

import pytest

from bubblecall.analysis.exports.files import ExportName, LociExportName
from tests.locus_tables import locus_table, random_loci
from tests.results import add_job, random_results, results_of_calls, save_results
from tests.tables import random_table

PAGES = ["", "/quality", "/groups", "/samples", "/markers", "/compare?other={id}", "/details", "/rerun", "/place"]
ROUTES = [
    *(
        "/variants",
        "/summary",
        "/groups",
        "/relatedness",
        "/markers",
        "/markers.csv",
        "/markers.xlsx",
        "/spectra/1.svg",
    ),
    *("/comparisons/{id}", "/comparisons/{id}/variants.tsv", "/differences", "/differences.tsv"),
    *(f"/exports/{name}" for name in get_args(ExportName)),
]
MARKUP = '<script>"&'


@pytest.fixture
def app(make_app):
    return make_app()


def added(app, results, name="Planted"):
    return add_job(app.app.state.service.store, results, name)


@pytest.fixture
def job(app, tmp_path):
    return "/api/v1/jobs/" + added(app, random_results(tmp_path / "results", ploidies=(2, 2, 2)))


def test_variants_are_paged_sorted_and_filtered(app, job):
    everything = app.get(f"{job}/variants", params={"limit": 1000}).json()
    snps = sorted((item for item in everything["items"] if item["type"] == "snp"), key=lambda item: item["qual"])
    page = app.get(f"{job}/variants", params={"type": "snp", "sort": "qual", "order": "asc", "offset": 3, "limit": 5})
    assert page.json() == {"items": snps[3:8], "total": len(snps), "limit": 5, "offset": 3}
    assert app.get(f"{job}/variants", params={"offset": 10**6}).json()["items"] == []
    assert app.get(f"{job}/variants/{snps[0]['id']}").json().items() > snps[0].items()


@pytest.mark.parametrize(
    ("path", "status", "field"),
    [
        ("/variants?minphi=0.5", 422, "minphi"),
        ("/variants?min_phi=2", 422, "min_phi"),
        ("/exports/variants.vcf?search=ACGT", 422, "search"),
        ("/exports/report.json", 422, "name"),
        ("/markers?count=0", 422, "count"),
        ("/variants/99999", 404, None),
        ("/variants/x/bubble.svg", 404, None),
        ("/spectra/4.svg", 404, None),
        ("/comparisons/0123", 404, None),
        ("/differences.tsv", 409, None),
    ],
)
def test_refusals(app, job, path, status, field):
    response = app.get(job + path)
    assert response.status_code == status
    assert [problem["field"] for problem in response.json()["error"]["fields"]] == [field] * bool(field)


def test_a_job_without_results_says_so(app):
    job_id = app.submit([("a.fa", b">r\n" + b"ACGT" * 20)])
    assert app.get(f"/api/v1/jobs/{job_id}/variants").json()["error"]["code"] == "no_results"
    assert "Waiting for a free worker" in app.get(f"/jobs/{job_id}").text
    assert app.get(f"/jobs/{job_id}/quality").status_code == 409


def test_labels_are_replaced_and_outlive_the_app(make_app, app, job):
    assert app.put(f"{job}/groups", json={"groups": {"S9": "a"}}).status_code == 422
    app.put(f"{job}/groups", json={"groups": {"S1": " a ", "S2": "b", "S3": ""}}).raise_for_status()
    assert make_app().get(f"{job}/groups").json() == {"groups": {"S1": "a", "S2": "b"}}
    found = app.get(f"{job}/differences", params={"group": "b"}).json()
    assert (found["samples"], found["against"], found["total"] > 0) == (["S2"], "a", True)


def test_pages_of_the_table_follow_one_another(app, tmp_path):
    path = "/jobs/" + added(app, random_results(tmp_path / "long", sequences=5))
    first, second, past = (app.get(path, params={"sort": "id", "page": page}).text for page in (1, 2, 3))
    assert f'href="{path}?sort=id&amp;page=2"' in first
    assert [f'/variants/{number}"' in text for text in (first, second) for number in (50, 51)] == [
        True,
        False,
        False,
        True,
    ]
    assert "past the last" in past


@pytest.mark.parametrize(
    "make",
    [
        lambda folder: results_of_calls(folder, [], samples=["a", "b"]),
        lambda folder: results_of_calls(folder, ["./. ./."]),
        lambda folder: results_of_calls(folder, ["0/1 0/1 0/1"]),
        lambda folder: random_results(folder, sequences=1, ploidies=[2]),
        lambda folder: random_results(folder, sequences=1, ploidies=[2, 2, 2], genotyped=False),
        lambda folder: save_results(random_table(random.Random(1), sequences=1, samples=[MARKUP, "b"]), folder),
        lambda folder: save_results(random_loci(random.Random(1), [4, 0, 1], samples=[MARKUP, "b", "c"])[0], folder),
        lambda folder: save_results(random_loci(random.Random(1), [0])[0], folder),
        lambda folder: save_results(locus_table(["ACGT"], [], depths=[[0, 9]], paralogs=[0]), folder),
    ],
    ids=[
        *("no variants", "no calls", "identical", "one sample", "no genotypes", "markup"),
        *("loci", "loci of a pool", "one paralogous locus"),
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_everything_answers_for_odd_results(app, tmp_path, make):
    results = make(tmp_path / "odd")
    job_id = added(app, results, MARKUP)
    labels = dict(zip(results.samples, [MARKUP, "b"], strict=False))
    app.put(f"/api/v1/jobs/{job_id}/groups", json={"groups": labels}).raise_for_status()
    for path in PAGES + ["/variants/1"] * bool(len(results.table)):
        page = app.get(f"/jobs/{job_id}{path.format(id=job_id)}")
        assert page.status_code == 200, path
        assert "<script>" not in page.text and "None" not in page.text and ">nan" not in page.text, path
    may_lack = ("/exports/tree.nwk", "/exports/qual.svg", "/differences", "/differences.tsv")
    if results.table.has_loci:
        may_lack += ("/spectra/1.svg", *["/exports/haplotypes.fa"] * (not any(results.table.header.ploidies)))
    else:
        may_lack += tuple(f"/exports/{name}" for name in get_args(LociExportName))
    for path in ROUTES:
        status = app.get(f"/api/v1/jobs/{job_id}{path.format(id=job_id)}").status_code
        assert status == 200 or (status == 409 and path in may_lack), path
