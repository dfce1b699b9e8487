"""A job that tests can catch midway, and the results that it must give."""

import functools
import json
import random
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from tests import simulate
from tests.services import DEADLINE, is_alive, wait_until

SNPS = 20
GENOME = simulate.genome(random.Random(5), 500 * (SNPS + 1))
POSITIONS = range(500, len(GENOME), 500)


@functools.cache
def read_files():
    rng = random.Random(6)
    other = simulate.with_variants(GENOME, [(at, GENOME[at], simulate.other_base(rng, GENOME[at])) for at in POSITIONS])
    with tempfile.TemporaryDirectory() as folder:
        return [
            (name, simulate.write_fastq(Path(folder, name), simulate.reads(rng, haplotypes, 30)).read_bytes())
            for name, haplotypes in [("a.fq", [GENOME]), ("b.fq", [other]), ("c.fq", [GENOME, other])]
        ]


def submit(client, **parameters):
    return client.submit(read_files(), parameters=parameters)


def checksums(job):
    """Of all results but the report, which has timings."""
    assert job["counts"]["snps"] == SNPS
    return {file["name"]: file["sha256"] for file in job["outputs"] if file["name"] != "report.json"}


def resumed_stages(client, job_id):
    return [stage["name"] for stage in json.loads(client.download(job_id, "report.json"))["stages"] if stage["resumed"]]


def freeze_engine(command, title):
    """Stop the command's engine process with this title, such as `call:<job id>`, as soon as it appears."""

    def frozen():
        for process in command.descendants(title):
            with suppress(psutil.NoSuchProcess):
                process.suspend()
                return process

    return wait_until(frozen, f"the engine for {title}")


def freeze_midway(command, data_dir, job_id):
    """Let a job's engine run in short steps until it has read its files, and leave it stopped there."""
    engine, deadline = freeze_engine(command, f"call:{job_id}"), time.monotonic() + DEADLINE

    def made(name):
        return len(list(data_dir.glob(f"jobs/{job_id}/scratch/*/{name}-*/checkpoint.json")))

    # A file's super-k-mers come a moment after its reads, and are deleted some time after the thresholds are chosen.
    while made("superkmers") < len(read_files()) and not made("thresholds"):
        assert time.monotonic() < deadline
        engine.resume()
        time.sleep(0.02)
        engine.suspend()
    return engine


def wait_until_gone(processes):
    wait_until(lambda: not any(map(is_alive, processes)), "processes to end")
