"""What a release stored opens, whole, in this version. write.py makes the archives."""

import hashlib
import io
import json
import os
import tarfile
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import pytest

from tests.released.answers import ask, assert_still_holds
from tests.services import Client, Server

# The first is named, so that losing it fails these tests instead of skipping them.
RELEASES = sorted({"f91d1fa", *(path.name.removesuffix(".tar.xz") for path in Path(__file__).parent.glob("*.tar.xz"))})
JOB_PAGES = ["", "/details", "/quality", "/groups", "/samples", "/markers", "/compare", "/rerun", "/place"]

each_job = pytest.mark.parametrize("kind", ["haplotypes", "bubbles", "ebwt", "placed"])


@pytest.fixture(scope="module", params=RELEASES)
def folder(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).with_name(f"{request.param}.tar.xz")) as tar:
        tar.extractall(folder, filter="data")
    return folder


@pytest.fixture(scope="module")
def released(folder):
    return json.loads((folder / "answers.json").read_text())


@pytest.fixture(scope="module")
def server(folder):
    """With its worker, whose housekeeping must not take anything released for a leftover."""
    running = Server(folder, accounts=True)
    yield running
    running.stop()


@pytest.fixture(scope="module")
def client(server, released):
    with Client(server.url, headers={"Authorization": f"Bearer {released['key']}"}) as client:
        yield client


@pytest.fixture(scope="module")
def signed_in(server, released):
    with Client(server.url) as client:
        assert sign_in(client, "user", released["passwords"]["user"]) == 303
        yield client


def sign_in(client, name, password):
    return client.post("/login", data={"name": name, "password": password}).status_code


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def report_of(client, job_id):
    return json.loads(client.download(job_id, "report.json"))


def test_passwords_sign_in_and_roles_are_kept(server, released, signed_in):
    assert signed_in.get("/api/v1/me").json()["name"] == "user"
    assert signed_in.get("/admin/users").is_client_error
    with Client(server.url) as admin:
        assert sign_in(admin, "admin", released["passwords"]["user"]) == 401
        assert sign_in(admin, "admin", released["passwords"]["admin"]) == 303
        assert admin.get("/admin/users").status_code == 200
        assert admin.get("/api/v1/jobs").json()["items"] == []


def test_the_key_is_its_owners(client, signed_in):
    assert client.get("/api/v1/me").json()["name"] == "user"
    assert "released key" in signed_in.get("/account").text


def test_the_share_link_opens_its_job(server, released):
    job_id = released["jobs"]["placed"]["job"]["id"]
    with Client(server.url, follow_redirects=True) as stranger:
        assert stranger.get(f"/api/v1/jobs/{job_id}").status_code == 401
        page = stranger.get(f"/shared/{released['share_token']}")
        assert (page.status_code, page.url.path) == (200, f"/jobs/{job_id}")


def test_a_job_is_placed_on_the_stored_reference(client, released):
    def sites(answer):
        return [[record[column] for column in ("#CHROM", "POS", "ID", "REF", "ALT")] for record in answer]

    placed = released["jobs"]["placed"]
    form = {"reference_id": (None, placed["job"]["reference"]["id"])}
    new = client.post(f"/api/v1/jobs/{placed['job']['source_id']}/place", files=form).raise_for_status().json()
    client.wait(new["id"])
    assert sites(ask(client, new["id"], "exports/variants.vcf")) == sites(placed["questions"]["exports/variants.vcf"])


@pytest.mark.parametrize("method", ["haplotypes", "bubbles", "ebwt"])
def test_a_job_runs_again(client, released, method):
    """Its calls may be better now, so they are not compared."""
    old = released["jobs"][method]["job"]
    new = client.wait(client.post(f"/api/v1/jobs/{old['id']}/rerun").raise_for_status().json()["id"])
    assert_still_holds(old["parameters"], new["parameters"], "parameters")
    assert_still_holds(old["samples"], new["samples"], "samples")
    assert new["counts"]["snps"] and new["counts"]["indels"]
    if method == "bubbles":
        assert "graph" in [stage["name"] for stage in report_of(client, new["id"])["stages"] if stage["resumed"]]


# These come after the runs, so that they also see any harm that those or the worker's chores did.


def test_uploads_are_kept(client, signed_in, folder, released):
    assert_still_holds(released["library"], client.get("/api/v1/files").json()["items"], "library")
    page = signed_in.get("/library").raise_for_status().text
    assert all(file["name"] in page for file in released["library"])
    # No route gives an upload back, so its bytes are looked for wherever they now lie.
    stored = set()
    for parent, _, names in os.walk(folder / "data"):
        for name in names:
            with suppress(OSError):  # a socket, or scratch that the worker has just removed
                stored.add(sha256(Path(parent, name).read_bytes()))
    jobs = [answers["job"] for answers in released["jobs"].values()]
    reads = [file for job in jobs for sample in job["samples"] for file in sample["files"]]
    assert {file["sha256"] for file in [*released["library"], *reads]} <= stored


@each_job
def test_a_job_and_its_downloads_are_as_they_were(client, released, kind):
    job, downloads = released["jobs"][kind]["job"], released["jobs"][kind]["downloads"]
    assert_still_holds(job, client.job(job["id"]), "job")
    assert job["id"] in [listed["id"] for listed in client.get("/api/v1/jobs").json()["items"]]
    assert {name: sha256(client.download(job["id"], name)) for name in downloads} == downloads


@each_job
def test_variants_analyses_and_exports_are_as_they_were(client, released, kind):
    answers = released["jobs"][kind]
    for question, answer in answers["questions"].items():
        assert_still_holds(answer, ask(client, answers["job"]["id"], question), question)


@each_job
def test_plots_and_the_workbook_are_made(client, released, kind):
    def get(path):
        return client.get(f"/api/v1/jobs/{answers['job']['id']}/{path}").raise_for_status().content

    answers = released["jobs"][kind]
    for plot in ("heat-map", "tree", "pca", "phi", "indel-sizes"):
        assert ElementTree.fromstring(get(f"exports/{plot}.svg")).tag.endswith("svg")
    sheet = openpyxl.load_workbook(io.BytesIO(get("exports/variants.xlsx"))).active
    assert sheet.max_row == 1 + answers["job"]["counts"]["variants"]


@each_job
def test_pages_render(signed_in, released, kind):
    job, variants = released["jobs"][kind]["job"], released["jobs"][kind]["questions"]["variants"]["items"]
    pages = [*JOB_PAGES, *(f"/variants/{variant['id']}" for variant in variants)]
    for path in ["/jobs", *(f"/jobs/{job['id']}{page}" for page in pages)]:
        response = signed_in.get(path)
        assert (response.status_code, job["name"] in response.text) == (200, True), path
