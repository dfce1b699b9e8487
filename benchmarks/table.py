"""Browsing a very large result: `python -m benchmarks.table`. It starts a `bubblecall serve` of its own.

It makes up 2 million placed variants, then times pages of the table over HTTP, and watches the web process's memory
during downloads. It needs the development dependencies, and 2 GB in TMPDIR.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import get_args

import httpx
import numpy as np
import psutil

from benchmarks.service import JOBS, serving
from bubblecall.analysis.browsing.query import SortKey
from bubblecall.analysis.results.index import write_index
from bubblecall.engine import Parameters, Report
from bubblecall.engine.lowlevel.arrays import U8, Array
from bubblecall.engine.model import placement as stored
from bubblecall.engine.model.report import SampleReport
from bubblecall.engine.model.table import MISSING, TableHeader, VariantTable
from bubblecall.settings import Settings
from bubblecall.store import Store
from bubblecall.store.models import LOCAL_USER_ID, Job, JobState

FLANK = 70
LENGTH = 2 * (FLANK + 30) + 1
CHROMOSOMES, CHROMOSOME_LENGTH = 20, 130_000_000
LIMIT_MS = 300
REPEATS = 3
_LETTERS = np.frombuffer(b"ACGT", np.uint8)
_EVERY_FILTER = (
    "type=snp&status=pass&min_phi=0.01&max_phi=1&min_qual=1&min_depth=1&max_depth=500&min_base_quality=10"
    "&min_call_rate=0.5&min_frequency=0&max_frequency=0.5&min_flank=30&isolation=isolated&complexity=high&alleles=two"
)


def made_up_table(rng: np.random.Generator, sites: int, samples: int) -> VariantTable:
    """SNPs with a sequence each, as the bubbles method gives, but with QUAL and filters too."""

    def pairs(first: int, second: int) -> Array:
        return np.tile(np.array([first, second], np.int32), (sites, 1))

    codes = rng.integers(0, 4, (sites, LENGTH), np.uint8)
    own = codes[:, LENGTH // 2]
    genotypes = np.sort(rng.integers(0, 2, (sites, samples, 2), np.int8))
    second = genotypes.sum(axis=2)
    depth = rng.poisson(15 * np.stack([2 - second, second], axis=1)).reshape(-1, samples).astype(np.int32)
    return VariantTable(
        TableHeader("bubbles", 31, [f"mouse_{n + 1}" for n in range(samples)], [2] * samples, True, "bubble_"),
        sequence_text=_LETTERS[codes.ravel()],
        sequence_starts=np.arange(sites + 1) * LENGTH,
        sequence=np.arange(sites, dtype=np.int32),
        position=np.full(sites, LENGTH // 2, np.int32),
        number=(rng.permutation(sites) + 1).astype(np.int32),
        part=np.zeros(sites, np.int32),
        phi=np.minimum(1, 1.3 * rng.random(sites, np.float32)),
        qual=900 * rng.random(sites, np.float32),
        filters=(rng.random(sites) < 0.05).astype(np.uint16),
        low_complexity=rng.random(sites) < 0.02,
        core=pairs(FLANK, LENGTH - FLANK),
        flanks=pairs(FLANK, FLANK),
        unitig_lengths=pairs(FLANK, FLANK),
        contig_lengths=pairs(MISSING, MISSING),
        first_allele=np.arange(sites + 1) * 2,
        first_likelihood=np.arange(sites + 1) * 3,
        genotypes=genotypes,
        genotype_quality=np.full((sites, samples), 60, np.uint8),
        phase_set=np.zeros((sites, samples), np.int32),
        allele_text=_LETTERS[np.stack([own, own ^ rng.integers(1, 4, sites, np.uint8)], axis=1).ravel()],
        allele_starts=np.arange(2 * sites + 1),
        repeat=np.zeros(2 * sites, np.int32),
        depth=depth,
        quality=rng.integers(25, 41, depth.shape, np.uint8),
        likelihoods=rng.integers(0, 900, (3 * sites, samples), np.int32),
    )


def made_up_placement(rng: np.random.Generator, table: VariantTable) -> stored.Placement:
    sites, names = len(table), [f"chr{n + 1}" for n in range(CHROMOSOMES)]
    letters: U8 = table.allele_text.reshape(-1, 2)[:, [0, 0, 1]].ravel()
    return stored.Placement(
        stored.PlacementHeader(names, [CHROMOSOME_LENGTH] * CHROMOSOMES, table.header.sequence_prefix),
        status=np.full(sites, stored.UNIQUE, np.int8),
        contig=rng.integers(0, CHROMOSOMES, sites, np.int32),
        position=rng.integers(0, CHROMOSOME_LENGTH, sites, np.int32),
        reverse=np.zeros(sites, np.bool_),
        reference_allele=np.zeros(sites, np.int8),
        first_other=np.zeros(sites + 1, np.int64),
        allele_text=letters,
        allele_starts=np.arange(len(letters) + 1),
        others=np.empty((0, 3), np.int32),
    )


def add_job(data_dir: Path, sites: int, samples: int) -> tuple[str, str]:
    """A finished job's id, and a sequence to search it for."""
    rng = np.random.default_rng(1)
    table, store = made_up_table(rng, sites, samples), Store(Settings(data_dir=data_dir))
    unread = {"ploidy": 2, "assembly": False, "files": [], "min_count": 3, "kmer_depth": None, "spectrum": []}
    report = Report(
        parameters=Parameters(method="bubbles"),
        samples=[
            SampleReport(name=name, group=f"strain_{n % 2}", **unread) for n, name in enumerate(table.header.samples)
        ],
        counts={"variants": sites, "snps": sites, "indels": 0},
        warnings=[],
        files=[],
        stages=[],
    )
    job = Job(owner_id=LOCAL_USER_ID, name="Made up", parameters={"method": "bubbles"}, samples=[])
    job.state, job.attempt, job.counts = JobState.SUCCEEDED, 1, report.counts
    store.migrate()
    with store.write() as session:
        session.add(job)
    folder = store.folders.results(job)
    table.save(folder / "table")
    made_up_placement(rng, table).save(folder / "table")
    (folder / "report.json").write_text(report.model_dump_json())
    started = time.process_time()
    write_index(folder)
    seconds = time.process_time() - started
    print(f"{sites:,} variants in {samples} samples; indexing them, once per job, took {seconds:.1f} CPU-s")
    return job.id, table.sequence_text[LENGTH * (sites // 2) :][:4000].tobytes().decode()


def timed(client: httpx.Client, web: psutil.Process, path: str) -> tuple[float, float]:
    """The milliseconds that the client waited, and that the web process computed."""
    started, used = time.perf_counter(), sum(web.cpu_times()[:2])
    client.get(path).raise_for_status()
    return 1000 * (time.perf_counter() - started), 1000 * (sum(web.cpu_times()[:2]) - used)


def time_table(client: httpx.Client, web: psutil.Process, job_id: str, sequence: str, sites: int) -> float:
    """The slowest page's median time. No table page is cached, so each request does all its work."""
    middle = f"page={sites // 100}"
    queries = {
        "first page": "",
        **{f"sorted by {key}, middle page": f"sort={key}&{middle}" for key in get_args(SortKey)},
        "every filter, sorted by QUAL": f"{_EVERY_FILTER}&sort=qual&page=1000",
        "a region, sorted by position": "region=chr7:1000000-90000000&sort=position",
        "search by ID": f"search={sites // 3}",
        "search by 24 bases": f"search={sequence[90:114]}",
        "search by 4,000 bases": f"search={sequence}",
    }
    slowest = 0.0
    print(f"{'Table page':42}{'ms':>6}{'CPU ms':>8}")
    for label, query in queries.items():
        runs = [timed(client, web, f"/jobs/{job_id}?{query}") for _ in range(REPEATS)]
        waited, computed = map(statistics.median, zip(*runs, strict=True))
        print(f"{label:42}{waited:6.0f}{computed:8.0f}")
        slowest = max(slowest, waited)
    return slowest


def time_analyses(client: httpx.Client, web: psutil.Process, job_id: str) -> None:
    print(f"{'Other page':28}{'first, ms':>10}{'CPU ms':>8}{'again, ms':>11}")
    for name in ("variants/1", "quality", "groups", "samples", "markers", f"compare?other={job_id}"):
        (waited, computed), (again, _) = (timed(client, web, f"/jobs/{job_id}/{name}") for _ in range(2))
        print(f"{name.partition('?')[0]:28}{waited:10.0f}{computed:8.0f}{again:11.0f}")


def watch_downloads(client: httpx.Client, web: psutil.Process, job_id: str) -> None:
    """Mapped memory is the system's cache of the table's files and of libraries, which it can take back."""
    print(f"{'Download':28}{'MB':>6}{'seconds':>9}{'peak private MB':>17}{'peak mapped MB':>16}")
    for name in ("variants.vcf", "variants.fa", "variants.tsv", "alignment.fa"):
        for share, query in (("a tenth", "max_phi=0.13"), ("all", "")):
            size, memory, started = 0, [web.memory_info()], time.perf_counter()
            with client.stream("GET", f"{JOBS}/{job_id}/exports/{name}?{query}") as response:
                for chunk in response.raise_for_status().iter_raw(1 << 20):
                    size += len(chunk)
                    memory.append(web.memory_info())
            label, seconds = f"{name}, {share}", time.perf_counter() - started
            private, mapped = max(used.rss - used.shared for used in memory), max(used.shared for used in memory)
            print(f"{label:28}{size / 1e6:6.0f}{seconds:9.1f}{private / 1e6:17.0f}{mapped / 1e6:16.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", type=int, default=2_000_000)
    parser.add_argument("--samples", type=int, default=2)
    parser.add_argument("--no-downloads", action="store_true", help="they take most of the time")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        job_id, sequence = add_job(Path(folder) / "data", options.variants, options.samples)
        with serving(Path(folder), [sys.executable, "-m", "bubblecall"]) as (client, serve):
            [web] = [child for child in serve.children() if "web" in child.cmdline()]
            slowest = time_table(client, web, job_id, sequence, options.variants)
            if not options.no_downloads:
                watch_downloads(client, web, job_id)
            time_analyses(client, web, job_id)
    print(f"The slowest table page took {slowest:.0f} ms; the limit is {LIMIT_MS}.")
    sys.exit(slowest >= LIMIT_MS)


if __name__ == "__main__":
    main()
