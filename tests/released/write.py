"""Have a release write a small data folder, and pack it with what that release answered about it.

To add a release, run this from the project's folder, with a Python that has the release's dependencies:

    git worktree add --detach ../release COMMIT
    python -m tests.released.write ../release COMMIT

Commit the new `tests/released/COMMIT.tar.xz`; test_stored.py opens every archive here. If the release stores a new
kind of thing, first make `fill` store one. Never write an archive again: it stands for the folders that people have.

An archive holds `data/` and `answers.json`. Its passwords, key and share token open nothing but that folder.
"""

import base64
import gzip
import hashlib
import json
import os
import random
import socket
import sqlite3
import subprocess
import sys
import tarfile
import tempfile
from contextlib import closing
from pathlib import Path

from tests import simulate
from tests.released.answers import ask
from tests.services import Server

PASSWORDS = {"admin": "the admin's test password", "user": "the user's test password"}
METHODS = ("haplotypes", "bubbles", "ebwt")
GROUPS = {"a": "wild", "b": "wild", "c": "mutant"}
QUESTIONS = [
    "variants",
    "variants?type=snp&sort=position",
    "summary",
    "groups",
    "differences",
    "relatedness",
    "markers?primers=none&locus_length=100&max_alike=8&min_flank=20",  # primers may change with primer3
    "exports/variants.vcf",
    "exports/variants.vcf?type=indel",
    "exports/variants.tsv",
    "exports/variants.fa",
    "exports/alignment.fa",
    "exports/distances.tsv",
    "exports/tree.nwk",
]


def simulated_files():
    """By name: a genome, three diploid samples with four SNPs and two indels, and reads that no job will use."""
    rng = random.Random(1)
    genome = simulate.genome(rng, 2000)
    sites = [(at, genome[at], simulate.other_base(rng, genome[at])) for at in (300, 600, 1100, 1700)]
    sites += [(850, genome[850:854], genome[850]), (1400, genome[1400], genome[1400] + "GATTC")]
    copies = {"a": (0, 0, 1, 0, 0, 1), "b": (0, 1, 0, 2, 1, 0), "c": (2, 2, 1, 1, 2, 2)}
    reads = {"spare": simulate.reads(rng, [genome], 1)}
    for name, counts in copies.items():
        carried = [[site for site, count in zip(sites, counts, strict=True) if count > copy] for copy in (0, 1)]
        haplotypes = [simulate.with_variants(genome, variants) for variants in carried]
        if name == "a":
            fragments = simulate.reads(rng, haplotypes, 50, length=250, error_rate=0.002)
            reads["a_R1"] = [fragment[:100] for fragment in fragments]
            reads["a_R2"] = [simulate.reverse_complement(fragment)[:100] for fragment in fragments]
        else:
            reads[name] = simulate.reads(rng, haplotypes, 40, error_rate=0.002)
    files = {"genome.fa": f">chr\n{genome}\n".encode()}
    for name, sequences in reads.items():
        text = "".join(f"@r{number}\n{read}\n+\n{'I' * len(read)}\n" for number, read in enumerate(sequences))
        files[f"{name}.fq.gz"] = gzip.compress(text.encode(), mtime=0)
    return files


def upload(client, name, content):
    """The id of the new file in the library."""
    tus = {"Tus-Resumable": "1.0.0"}
    told = {
        "Upload-Length": str(len(content)),
        "Upload-Metadata": f"filename {base64.b64encode(name.encode()).decode()}",
    }
    address = client.post("/api/v1/uploads", headers=tus | told).raise_for_status().headers["location"]
    piece = {"Upload-Offset": "0", "Content-Type": "application/offset+octet-stream"}
    client.patch(address, headers=tus | piece, content=content).raise_for_status()
    return address.rpartition("/")[2]


def fill(client):
    """Store things through the API, and give what it answers about them."""
    files = simulated_files()
    library = {name: upload(client, name, files[name]) for name in ("c.fq.gz", "spare.fq.gz")}
    reads = [(name, files[name]) for name in ("a_R1.fq.gz", "a_R2.fq.gz", "b.fq.gz")]
    ids = {}
    for method in METHODS:
        fields = {"name": f"{method} job", "external_id": f"order-{method}", "file_ids": library["c.fq.gz"]}
        ids[method] = client.wait(client.submit(reads, parameters={"method": method}, **fields))["id"]
        client.put(f"/api/v1/jobs/{ids[method]}/groups", json={"groups": GROUPS}).raise_for_status()
    reference = {"reference": ("genome.fa", files["genome.fa"])}
    placed = client.post(f"/api/v1/jobs/{ids['haplotypes']}/place", files=reference).raise_for_status()
    ids["placed"] = client.wait(placed.json()["id"])["id"]
    token = client.put(f"/api/v1/jobs/{ids['placed']}/share").raise_for_status().json()["token"]
    answers = {
        "share_token": token,
        "library": client.get("/api/v1/files").raise_for_status().json()["items"],
        "jobs": {kind: job_answers(client, job_id, ids["haplotypes"]) for kind, job_id in ids.items()},
    }
    # Housekeeping would delete it one day, and the tests would start to fail.
    assert not any(item["expires_at"] for item in [*answers["library"], *(a["job"] for a in answers["jobs"].values())])
    return answers


def job_answers(client, job_id, other_id):
    job, variants = client.job(job_id), ask(client, job_id, "variants")["items"]
    assert job["counts"]["snps"] and job["counts"]["indels"], job
    questions = [*QUESTIONS, f"comparisons/{other_id}", *(f"variants/{variant['id']}" for variant in variants)]
    downloads = {output["name"]: client.download(job_id, output["name"]) for output in job["outputs"]}
    return {
        "job": job,
        "downloads": {name: hashlib.sha256(content).hexdigest() for name, content in downloads.items()},
        "questions": {question: ask(client, job_id, question) for question in questions},
    }


def write_folder(folder):
    def admin(*arguments, typed=""):
        command = [sys.executable, "-m", "bubblecall", "admin", *arguments, "--data-dir", folder / "data"]
        return subprocess.run(command, input=typed, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()

    admin("add-user", "admin", "--admin", "--password-stdin", typed=PASSWORDS["admin"])
    admin("add-user", "user", "--password-stdin", typed=PASSWORDS["user"])
    key = admin("add-key", "user", "--label", "released key")
    server = Server(folder, accounts=True)
    try:
        server.client.headers["Authorization"] = f"Bearer {key}"
        answers = {"passwords": PASSWORDS, "key": key, **fill(server.client)}
    finally:
        server.stop()
    (folder / "answers.json").write_text(json.dumps(answers, indent=1))


def remove_traces(folder):
    """The only changes to what the release wrote."""
    # BWA notes where the reference lay when it was indexed.
    for path in folder.glob("data/indexes/**/*.dict"):
        path.write_text(path.read_text().replace(str(folder), ""))
    # The worker's deleted row names the host, and may linger in free pages.
    with closing(sqlite3.connect(folder / "data/bubblecall.sqlite3")) as database:
        database.execute("VACUUM")


def pack(folder, archive, private):
    """It refuses a file that holds any of the `private` texts."""

    def anonymous(member):
        if member.isfile():
            content = (folder / member.name).read_bytes()
            assert not (found := [text for text in private if text.encode() in content]), f"{member.name}: {found}"
        return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)

    with tarfile.open(folder / archive.name, "w:xz") as tar:
        for name in ("answers.json", "data"):
            tar.add(folder / name, name, filter=anonymous)
    archive.write_bytes((folder / archive.name).read_bytes())


def main(checkout, commit):
    archive = Path(__file__).with_name(f"{commit}.tar.xz")
    if archive.exists():
        sys.exit(f"{archive} exists already")
    # Every command that starts from here runs the release's code, with none of this shell's settings.
    for name in [name for name in os.environ if name.startswith("BUBBLECALL_") and name != "BUBBLECALL_CACHE_DIR"]:
        del os.environ[name]
    os.environ |= {"PYTHONPATH": str(checkout), "PYTHONSAFEPATH": "1"}
    used = subprocess.check_output([sys.executable, "-c", "import bubblecall; print(bubblecall.__file__)"], text=True)
    assert Path(used.strip()).parents[1] == checkout, used
    with tempfile.TemporaryDirectory() as name:
        write_folder(Path(name))
        remove_traces(Path(name))
        pack(Path(name), archive, [name, str(checkout), sys.prefix, f"{Path.home()}/", f"{socket.gethostname()}:"])
    print(f"Wrote {archive}")


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), sys.argv[2])
