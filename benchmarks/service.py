"""The service under load: `python -m benchmarks.service`. It starts a `bubblecall serve` of its own, with accounts.

It measures the example's time to results, the web process's memory during large uploads, and the latency that
polling clients see while a job runs. It needs curl, and the development dependencies.
"""

import argparse
import asyncio
import itertools
import json
import os
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import httpx
import psutil

JOBS = "/api/v1/jobs"
MAX_GROWTH = 100e6  # bytes that an upload may add to the web process
MAX_P95_MS = 500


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


def new_key(folder: Path, command: list[str]) -> str:
    admin, data = [*command, "admin"], ["--data-dir", str(folder / "data")]
    subprocess.run([*admin, "add-user", "load", "--no-password", *data], capture_output=True, check=True)
    return subprocess.check_output([*admin, "add-key", "load", *data], text=True).strip()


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


def curl(client: httpx.Client, path: str, headers: dict[str, str], *arguments: str) -> bytes:
    headers = headers | {"Authorization": client.headers["Authorization"]}
    options = [word for name, value in headers.items() for word in ("-H", f"{name}: {value}")]
    url = str(client.base_url.join(path))
    return subprocess.check_output(["curl", "-sS", "--fail-with-body", "--noproxy", "*", *options, *arguments, url])


def upload(client: httpx.Client, files: list[Path]) -> dict[str, Any]:
    fields = [word for file in files for word in ("-F", f"reads=@{file}")]
    job: dict[str, Any] = json.loads(curl(client, JOBS, {}, *fields))
    return job


def send_by_form(client: httpx.Client, file: Path) -> str:
    """The path that deletes what was sent."""
    job = upload(client, [file])
    assert job["samples"][0]["files"][0]["size"] == file.stat().st_size
    return f"{JOBS}/{job['id']}"


def send_by_tus(client: httpx.Client, file: Path) -> str:
    """In one request, which is the hardest case for memory."""
    tus = {"Tus-Resumable": "1.0.0"}
    created = client.post("/api/v1/uploads", headers=tus | {"Upload-Length": str(file.stat().st_size)})
    location = created.raise_for_status().headers["Location"]
    piece = {"Upload-Offset": "0", "Content-Type": "application/offset+octet-stream"}
    curl(client, location, tus | piece, "-X", "PATCH", "-T", str(file))
    stored = location.replace("/uploads/", "/files/")
    assert client.get(stored).json()["state"] == "ready"
    return stored


def cpu_seconds(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def measure_upload(
    client: httpx.Client, web: psutil.Process, file: Path, way: str, send: Callable[[httpx.Client, Path], str]
) -> bool:
    before = peak = web.memory_info().rss
    started, cpu_before = time.perf_counter(), cpu_seconds(web)
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(send, client, file)
        while not sending.done():
            peak = max(peak, web.memory_info().rss)
            time.sleep(0.02)
    seconds, cpu, size = time.perf_counter() - started, cpu_seconds(web) - cpu_before, file.stat().st_size
    client.delete(sending.result()).raise_for_status()
    print(
        f"Upload of {size / 1e9:g} GB by {way}: {size / 1e6 / seconds:.0f} MB/s; "
        f"the web process took {cpu:.1f} CPU-s and grew by {(peak - before) / 1e6:.0f} MB from {before / 1e6:.0f} MB"
    )
    return peak - before < MAX_GROWTH


def measure_uploads(client: httpx.Client, web: psutil.Process, folder: Path, gigabytes: float) -> list[bool]:
    file = folder / "large.fq"
    with file.open("wb") as sparse:  # the service stores an upload as it is, whatever it holds
        sparse.truncate(int(gigabytes * 1e9))
    return [
        measure_upload(client, web, file, way, send) for way, send in [("tus", send_by_tus), ("form", send_by_form)]
    ]


async def poll(
    like: httpx.Client, paths: list[str], first: int, options: argparse.Namespace
) -> list[tuple[float, bool]]:
    """One client's requests: the seconds that each took, and whether it succeeded."""
    answers = []
    async with httpx.AsyncClient(
        base_url=like.base_url, headers=like.headers, timeout=30, trust_env=False, verify=False
    ) as client:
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


def measure_polling(client: httpx.Client, web: psutil.Process, options: argparse.Namespace) -> bool:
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
        return await asyncio.gather(*(poll(client, paths, n, options) for n in range(options.clients)))

    cpu_before = cpu_seconds(web)
    answers = [answer for one in asyncio.run(crowd()) for answer in one]
    cpu_ms = 1000 * (cpu_seconds(web) - cpu_before) / len(answers)
    assert not client.get(f"{JOBS}/{busy[-1]['id']}").json()["finished_at"], "the worker ran out of jobs"
    errors = sum(not succeeded for _, succeeded in answers)
    percentiles = statistics.quantiles([1000 * seconds for seconds, _ in answers], n=100)
    print(
        f"{options.clients} clients polling and paging {variants:,} variants during jobs: {len(answers):,} requests, "
        f"{errors} errors, median {percentiles[49]:.0f} ms, p95 {percentiles[94]:.0f} ms; "
        f"the web process took {cpu_ms:.1f} CPU-ms for each"
    )
    return not errors and percentiles[94] < MAX_P95_MS


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reads", nargs="*", type=Path, help="for the jobs that run during polling; else the example")
    parser.add_argument("--gigabytes", type=float, default=5, help="size of the upload; TMPDIR needs the room")
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--seconds", type=int, default=30, help="of polling")
    parser.add_argument("--pause", type=float, default=0.5, help="seconds between one client's requests")
    options = parser.parse_args()
    command = [sys.executable, "-m", "bubblecall"]
    os.environ["BUBBLECALL_ACCOUNTS"] = "true"  # so that each request pays for its authentication
    with tempfile.TemporaryDirectory() as folder, serving(Path(folder), command) as (client, serve):
        client.headers["Authorization"] = f"Bearer {new_key(Path(folder), command)}"
        time_example(client)
        [web] = [child for child in serve.children() if "web" in child.cmdline()]
        met = [*measure_uploads(client, web, Path(folder), options.gigabytes), measure_polling(client, web, options)]
        if not all(met):
            sys.exit(1)


if __name__ == "__main__":
    main()
