"""The example job through a real service, from its submission to its results page."""

import json
import re
import subprocess
import time
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from benchmarks.bench import BUBBLECALL
from benchmarks.measure import RunFailedError

_PATIENCE_SECONDS = 120
_POLL_SECONDS = 0.05


def example_seconds(folder: Path, repeats: int) -> list[float]:
    """An untimed job goes first, during which the worker starts."""
    folder.mkdir(parents=True, exist_ok=True)
    log = folder / "log.txt"
    command = [*BUBBLECALL, "serve", "--port", "0", "--data-dir", str(folder / "data")]
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as service:
        try:
            started = time.monotonic()
            while not (address := re.search(r"http://127\.0\.0\.1:\d+", log.read_text())):
                _pause(started, f"the service did not start; see {log}")
            return [_one_job(address[0]) for _ in range(repeats + 1)][1:]
        finally:
            service.terminate()


def _one_job(address: str) -> float:
    def fetch(path: str, method: str = "GET") -> bytes:
        with build_opener(ProxyHandler({})).open(Request(address + path, method=method)) as response:
            return bytes(response.read())

    started = time.monotonic()
    job = json.loads(fetch("/api/v1/jobs/example", "POST"))
    while job["state"] in ("queued", "running"):
        _pause(started, "the example job did not end")
        job = json.loads(fetch(f"/api/v1/jobs/{job['id']}"))
    if job["state"] != "succeeded":
        raise RunFailedError(f"the example job {job['state']}: {job['error']}")
    fetch(f"/jobs/{job['id']}")
    return time.monotonic() - started


def _pause(started: float, complaint: str) -> None:
    if time.monotonic() - started > _PATIENCE_SECONDS:
        raise RunFailedError(complaint)
    time.sleep(_POLL_SECONDS)
