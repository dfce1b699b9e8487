"""Deliveries by the API and by import, and what the library notices."""

import gzip
import hashlib
import json
import shutil
from pathlib import Path

import pytest

from bubblecall.worker.imports import run_imports
from tests import strains
from tests.access.people import library_file, refusal, upload
from tests.deliveries import LAYOUTS, write_layout
from tests.engine.reads.test_archives import tarred


def files_of(job):
    return {each["name"]: sorted(file["member"] or file["name"] for file in each["files"]) for each in job["samples"]}


def in_folder(expected, folder=""):
    return {sample: sorted(folder + path for path in paths) for sample, paths in expected.items()}


@pytest.mark.parametrize("name", LAYOUTS)
def test_each_layout_gives_its_samples_as_files_as_an_archive_and_by_import(make_app, tmp_path, name):
    expected, set_aside = write_layout(folder := tmp_path / "share/run", name)
    client = make_app(import_folders={"sequencer": str(folder.parent)})
    store = client.app.state.service.store

    sent = [(f"run/{path.relative_to(folder)}", path.read_bytes()) for path in folder.rglob("*.f*q*")]
    job = client.job(client.submit(sent))
    assert files_of(job) == in_folder(expected, "run/") and job["state"] == "queued"
    assert all(path in json.dumps(job["warnings"]) for path in set_aside)
    assert len(list(store.folders.files.iterdir())) == len(sent) - len(set_aside)

    archive = Path(shutil.make_archive(tmp_path / "run", "gztar", folder))
    assert files_of(client.job(client.submit([archive]))) == in_folder(expected)

    (folder / "report.html").touch()
    imported = client.post("/api/v1/imports/sequencer", json={"paths": ["run"]}).json()["items"]
    run_imports(store)
    assert len(imported) == len(sent)
    job = client.job(client.submit([], file_ids=[file["id"] for file in imported]))
    assert files_of(job) == in_folder(expected, "run/")


def test_a_path_on_the_senders_disk_is_no_folder(make_app):
    client = make_app()
    job = client.job(client.submit([("/home/ada/x/a_R1.fq", b""), ("/home/ada/y/a_R2.fq", b"")]))
    assert files_of(job) == {"a": ["a_R1.fq", "a_R2.fq"]}


def test_a_cut_archive_makes_no_job(make_app):
    response = make_app().post_job([("run.tar", tarred(dict(strains.CLEAN))[:3000])])
    assert refusal(response) == (422, "invalid") and "run.tar: the archive is damaged or truncated" in response.text


def test_an_archive_with_a_sheet_of_labels_is_called_and_any_column_gives_groups(client):
    sheet = ("labels.csv", b"sample,sex,site\na,F,north\nb,M,north\n")
    job = client.wait(client.submit([("run.tar", tarred(dict(strains.CLEAN)))], sheet=sheet, group_by="site"))
    assert job["counts"]["snps"] == 3 and job["samples"][0]["metadata"] == {"sex": "F", "site": "north"}
    groups = f"/api/v1/jobs/{job['id']}/groups"
    assert client.get(groups).json()["groups"] == {"a": "north", "b": "north"}
    assert client.get(groups, params={"column": "sex"}).json()["groups"] == {"a": "F", "b": "M"}
    assert refusal(client.get(groups, params={"column": "age"})) == (409, "unanswerable")
    again = client.wait(client.post(f"/api/v1/jobs/{job['id']}/rerun").json()["id"])
    assert again["samples"] == job["samples"]


def test_the_library_marks_a_file_that_a_job_found_damaged_until_one_reads_it(client):
    (name, reads), other = strains.CLEAN
    cut, good = upload(client, "cut.fq.gz", gzip.compress(reads)[:-900]), upload(client, *other)
    assert client.wait(client.submit([], file_ids=[cut, good]), "failed")["error"]["damaged"]
    assert "truncated" in library_file(client, cut)["damage"] and library_file(client, good)["damage"] is None
    assert "Damaged" in client.get("/library", params={"name": "cut.fq.gz"}).text

    client.wait(client.submit([("MD5.txt", f"{'0' * 32}  {other[0]}".encode())], file_ids=good), "failed")
    assert "but the delivery lists" in library_file(client, good)["damage"]
    client.wait(client.submit([(name, reads)], file_ids=good))
    assert library_file(client, good)["damage"] is None

    short = upload(client, "short.fa", b">r\nACGT\n")
    assert not client.wait(client.submit([], file_ids=short), "failed")["error"]["damaged"]
    assert library_file(client, short)["damage"] is None


def test_the_library_notices_a_file_that_it_holds(make_app):
    client, content = make_app(), b">r\nACGT\n"
    first, second = upload(client, "a.fa", content), upload(client, "copy.fa", content)
    assert [library_file(client, each)["same_as"] for each in (first, second)] == [None, first]
    assert "The same bytes as a.fa" in client.get("/library").text
    about = {"name": "a.fa", "size": len(content), "sha256": hashlib.sha256(content).hexdigest()}
    [held] = client.post("/api/v1/files", json={"files": [about]}).json()["items"]
    assert (held["id"], held["state"]) == (first, "ready")
