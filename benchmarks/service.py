"""The service under load: `python -m benchmarks.service`. It starts a `bubblecall serve` of its own.

It measures the example's time to results, the web process's memory during a large upload, and the latency that
polling clients see while a job runs. It needs curl, and the development dependencies.
"""

import argparse
import asyncio
import itertools
import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import psutil

JOBS = "/api/v1/jobs"


@contextmanager
def serving(folder: Path, command: list[str]) -> Iterator[tuple[httpx.Client, psutil.Process]]:
    """Run `command serve` with its data in `folder`."""
    log = folder / "serve.log"
    with log.open("w") as output:
        arguments = ["serve", "--port", "0", "--data-dir", str(folder / "data")]
        process = subprocess.Popen([*command, *arguments], stdout=output, stderr=output, cwd=folder)
    try:
        while not (url := re.search(r"Bubblecall is at (\S+)", log.read_text())):
            if process.poll() is not None:
                sys.exit(log.read_text())
            time.sleep(0.1)
        with httpx.Client(base_url=url[1], timeout=600, trust_env=False) as client:
            yield client, psutil.Process(process.pid)
    finally:
        process.terminate()
        process.wait()


def finished(client: httpx.Client, job: dict[str, Any]) -> dict[str, Any]:
    while not job["finished_at"]:
        time.sleep(0.05)
        job = client.get(f"{JOBS}/{job['id']}").raise_for_status().json()
    if job["state"] != "succeeded":
        sys.exit(f"A job {job['state']}: {job['error']}")
    return job


def run_example(client: httpx.Client) -> dict[str, Any]:
    job = finished(client, client.post(f"{JOBS}/example").raise_for_status().json())
    client.get(f"/jobs/{job['id']}", follow_redirects=True).raise_for_status()
    return job


def time_example(client: httpx.Client) -> None:
    seconds = []
    for _ in range(6):  # the first may compile
        started = time.perf_counter()
        run_example(client)
        seconds.append(time.perf_counter() - started)
    print(f"Example, submission to results page: median {statistics.median(seconds[1:]):.2f} s of 5 runs")


def upload(client: httpx.Client, files: list[Path]) -> dict[str, Any]:
    fields = [word for file in files for word in ("-F", f"reads=@{file}")]
    command = ["curl", "-sS", "--fail-with-body", "--noproxy", "*", *fields, str(client.base_url.join(JOBS))]
    job: dict[str, Any] = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    return job


def measure_upload(client: httpx.Client, serve: psutil.Process, folder: Path, gigabytes: float) -> None:
    [web] = [child for child in serve.children() if "web" in child.cmdline()]
    file = folder / "large.fq"
    with file.open("wb") as sparse:  # the service stores an upload as it is, whatever it holds
        sparse.truncate(size := int(gigabytes * 1e9))
    before = peak = web.memory_info().rss
    started = time.perf_counter()
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(upload, client, [file])
        while not sending.done():
            peak = max(peak, web.memory_info().rss)
            time.sleep(0.02)
    seconds, job = time.perf_counter() - started, sending.result()
    assert job["samples"][0]["files"][0]["size"] == size
    client.delete(f"{JOBS}/{job['id']}").raise_for_status()
    print(
        f"Upload of {gigabytes:g} GB: {size / 1e6 / seconds:.0f} MB/s; "
        f"the web process grew by {(peak - before) / 1e6:.0f} MB from {before / 1e6:.0f} MB"
    )


async def poll(url: httpx.URL, paths: list[str], first: int, options: argparse.Namespace) -> list[tuple[float, bool]]:
    """One client's requests: the seconds that each took, and whether it succeeded."""
    answers = []
    async with httpx.AsyncClient(base_url=url, timeout=30, trust_env=False, verify=False) as client:
        await asyncio.sleep(options.pause * first / options.clients)
        deadline = time.monotonic() + options.seconds
        for path in itertools.islice(itertools.cycle(paths), first, None):
            started = time.perf_counter()
            try:
                succeeded = (await client.get(path)).is_success
            except httpx.HTTPError:
                succeeded = False
            answers.append((time.perf_counter() - started, succeeded))
            if time.monotonic() > deadline:
                break
            await asyncio.sleep(options.pause)
    return answers


def measure_polling(client: httpx.Client, options: argparse.Namespace) -> bool:
    first = upload(client, options.reads) if options.reads else client.post(f"{JOBS}/example").json()
    done = finished(client, first)
    # A job takes over a second, so these keep the worker busy. Another k makes each build its graph.
    changes = {"parameters": {"kmer_size": 29}}
    busy = [client.post(f"{JOBS}/{done['id']}/rerun", json=changes).json() for _ in range(2 * options.seconds)]
    variants = done["counts"]["variants"]
    paths = [
        path
        for page in range(10)
        for path in (f"{JOBS}/{busy[0]['id']}", JOBS, f"{JOBS}/{done['id']}/variants?offset={page * variants // 10}")
    ]

    async def crowd() -> list[list[tuple[float, bool]]]:
        return await asyncio.gather(*(poll(client.base_url, paths, n, options) for n in range(options.clients)))

    answers = [answer for one in asyncio.run(crowd()) for answer in one]
    assert not client.get(f"{JOBS}/{busy[-1]['id']}").json()["finished_at"], "the worker ran out of jobs"
    errors = sum(not succeeded for _, succeeded in answers)
    percentiles = statistics.quantiles([1000 * seconds for seconds, _ in answers], n=100)
    print(
        f"{options.clients} clients polling and paging {variants:,} variants while jobs run: {len(answers):,} requests, "
        f"{errors} errors, median {percentiles[49]:.0f} ms, p95 {percentiles[94]:.0f} ms"
    )
    return not errors


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reads", nargs="*", type=Path, help="for the jobs that run during polling; else the example")
    parser.add_argument("--gigabytes", type=float, default=5, help="size of the upload; TMPDIR needs the room")
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=30, help="of polling")
    parser.add_argument("--pause", type=float, default=0.5, help="seconds between one client's requests")
    options = parser.parse_args()
    command = [sys.executable, "-m", "bubblecall"]
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder), command) as (client, serve):
        time_example(client)
        measure_upload(client, serve, Path(folder), options.gigabytes)
        if not measure_polling(client, options):
            sys.exit(1)


if __name__ == "__main__":
    main()
