"""A LIMS at work on a real service, by the examples in docs/lims.md as they stand."""

import base64
import gzip
import hashlib
import os
import random
import subprocess
import sys

import pytest
from standardwebhooks import Webhook as Verifier

from tests import simulate, tools
from tests.access.people import library_file
from tests.manual import recipes
from tests.services import DEADLINE, wait_until


def example(heading):
    return "".join(recipes("lims.md", heading))


def calls(vcf):
    return [line for line in vcf.read_text().splitlines() if not line.startswith("#")]


@pytest.fixture
def folder(tmp_path):
    """With two samples that differ in one SNP."""
    rng = random.Random(1)
    genome = simulate.genome(rng, 1000)
    mutant = simulate.with_variants(genome, [(500, genome[500], simulate.other_base(rng, genome[500]))])
    for name, haplotype in {"a": genome, "b": mutant}.items():
        plain = simulate.write_fastq(tmp_path / f"{name}.fq", simulate.reads(rng, [haplotype], 30))
        (tmp_path / f"{name}.fq.gz").write_bytes(gzip.compress(plain.read_bytes()))
    return tmp_path


def run(command, institute, user, folder):
    given = {"BUBBLECALL_URL": institute.server.url, "BUBBLECALL_KEY": institute.key(user), "no_proxy": "*"}
    done = subprocess.run(command, cwd=folder, env=os.environ | given, capture_output=True, text=True, timeout=DEADLINE)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_curl_walk_through(institute, folder):
    tools.program("curl"), tools.program("jq")
    script = example("A walk-through with curl")
    printed = run([tools.program("bash"), "-euo", "pipefail", "-c", script], institute, "curl", folder)
    assert "a.fq.gz: OK" in printed and "variants.vcf: OK" in printed
    assert len(calls(folder / "variants.vcf")) == 1
    assert institute.script("curl").get("/api/v1/me").json()["used_bytes"] == 0


def test_the_python_client_with_an_import_a_webhook_and_ranges(institute, folder, receiver):
    lims = institute.script("python")
    hook = lims.post("/api/v1/webhooks", json={"url": receiver.url}).json()
    (institute.share / "a.fq.gz").write_bytes((folder / "a.fq.gz").read_bytes())
    [imported] = lims.post("/api/v1/imports/sequencer", json={"paths": ["a.fq.gz"]}).json()["items"]
    wait_until(lambda: library_file(lims, imported["id"])["state"] == "ready", "the import")

    command = [sys.executable, "-c", example("A client in Python"), "order-7", "a.fq.gz", "b.fq.gz"]
    first, again = (run(command, institute, "python", folder) for _ in range(2))
    job = lims.job(first.split()[0])
    assert first == again and len(calls(folder / "variants.vcf")) == 1
    assert job["samples"][0]["files"][0]["id"] == imported["id"] and lims.get("/api/v1/files").json()["total"] == 2

    [(_, headers, body)] = wait_until(lambda: receiver.messages, "the webhook")
    message = Verifier(hook["secret"]).verify(body, headers)
    assert message["type"] == "job.succeeded" and message["data"] == {name: job[name] for name in message["data"]}

    vcf, url = (folder / "variants.vcf").read_bytes(), f"/api/v1/jobs/{job['id']}/files/variants.vcf"
    digest = hashlib.sha256(vcf)
    part = lims.get(url, headers={"Range": "bytes=10-", "If-Range": f'"{digest.hexdigest()}"'})
    assert (part.status_code, part.content) == (206, vcf[10:])
    assert part.headers["repr-digest"] == f"sha-256=:{base64.b64encode(digest.digest()).decode()}:"
    assert lims.get(url, headers={"Range": "bytes=10-", "If-Range": '"another"'}).content == vcf
