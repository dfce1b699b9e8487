"""Lanes with barcodes, through the command line and the service."""

import json

import pytest
from typer.testing import CliRunner

from bubblecall.app.cli import app
from tests.lanes import STUDY_BARCODES, STUDY_SNPS, write_study


@pytest.fixture(scope="module")
def sheet(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("lane"))[0]


@pytest.fixture
def lane(sheet):
    return [sheet.parent / "lane_R1.fq", sheet.parent / "lane_R2.fq"]


def listed(*barcodes):
    samples = [
        {"name": f"s{number}", "files": [{"file": key, "barcode": barcode} for key in (0, "lane_R2.fq")]}
        for number, barcode in enumerate(barcodes)
    ]
    return "samples.json", json.dumps(samples).encode()


def test_the_command_shows_the_barcodes_and_their_reads(sheet, tmp_path):
    result = CliRunner().invoke(app, ["call", "--out", str(tmp_path), "--samples", str(sheet)], catch_exceptions=False)
    said = " ".join(result.stderr.split())
    assert "wild lane_R1.fq, lane_R2.fq (barcode ACGTA+GATC)" in said
    assert "by 3 barcodes, with 1,000 to 1,000 reads each. Of its 3,400 reads, 400 fit no barcode" in said
    assert f"Found {STUDY_SNPS} SNPs" in said
    summary = " ".join(CliRunner().invoke(app, ["results", "summary", str(tmp_path)]).stdout.split())
    assert "mutant TTGCACG+CTAGGA 1000 0" in summary
    assert "unknown_barcode reads CCCAA" in summary
    assert "88.2% of 3,400 reads were assigned to a sample" in summary


def test_a_job_and_its_rerun_split_the_lane(client, sheet, lane):
    job = client.wait(client.submit(lane, sheet=sheet))
    rerun = client.post(f"/api/v1/jobs/{job['id']}/rerun", json={"parameters": {"max_indel": 10}})
    for each in (job, client.wait(rerun.raise_for_status().json()["id"])):
        assert {sample["name"]: sample["files"][1]["barcode"] for sample in each["samples"]} == STUDY_BARCODES
        (report,) = json.loads(client.download(each["id"], "report.json"))["lanes"]
        assert report["files"] == ["lane_R1.fq", "lane_R2.fq"]
        assert [barcode["reads"] for barcode in report["barcodes"]] == [1000] * 3
        assert each["counts"]["snps"] == STUDY_SNPS
        assert client.get(f"/api/v1/jobs/{each['id']}/summary").json()["lanes"] == [report]


def test_a_json_list_gives_barcodes_to_files_that_are_here_already(make_app, lane):
    client = make_app()
    file_ids = [sample["id"] for sample in client.job(client.submit(lane))["samples"][0]["files"]]
    job = client.job(client.submit([], sheet=listed("acgta-gatc", "GGATCC+GATC"), file_ids=file_ids))
    assert [[(file["id"], file["barcode"]) for file in sample["files"]] for sample in job["samples"]] == [
        [(file_id, barcode) for file_id in file_ids] for barcode in ("ACGTA+GATC", "GGATCC+GATC")
    ]


@pytest.mark.parametrize(
    ("barcodes", "cause"), [(["ACGT", "bc02"], "the barcode is 'bc02'"), (["ACGT", "ACGT"], "to both 's0' and 's1'")]
)
def test_faulty_barcodes_in_a_json_list_are_refused(make_app, lane, barcodes, cause):
    response = make_app().post_job(lane, sheet=listed(*barcodes))
    assert response.status_code == 422
    assert cause in response.text


def test_other_barcodes_make_another_request_under_an_idempotency_key(make_app, lane):
    client = make_app()
    client.headers["Idempotency-Key"] = "once"
    assert client.submit(lane, sheet=listed("ACGT", "TTAG")) == client.submit(lane, sheet=listed("ACGT", "TTAG"))
    assert "idempotency_mismatch" in client.post_job(lane, sheet=listed("TTAG", "ACGT")).text
