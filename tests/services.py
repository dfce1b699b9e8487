"""Start the real service for a test, and use it as a client does."""

import json
import os
import re
import subprocess
import sys
import time
from contextlib import suppress

import httpx
import psutil

from bubblecall.settings import Settings
from bubblecall.store import Store

DEADLINE = 300  # seconds; generous, because the machine may be loaded


def wait_until(condition, what="the condition", seconds=DEADLINE):
    """The first true value that `condition` gives."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.05)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


class Command:
    """A running `bubblecall` command. Settings are given by their names, such as `lease_seconds=4`."""

    def __init__(self, arguments, log_path, **settings):
        inherited = {k: v for k, v in os.environ.items() if k == "BUBBLECALL_CACHE_DIR" or "BUBBLECALL_" not in k}
        environment = inherited | {f"BUBBLECALL_{name.upper()}": str(value) for name, value in settings.items()}
        self.log_path = log_path
        with log_path.open("wb") as log:
            command = [sys.executable, "-m", "bubblecall", *arguments]
            self.process = subprocess.Popen(command, env=environment, stdout=log, stderr=log)

    @property
    def log(self):
        return self.log_path.read_text()

    def wait_for_log(self, pattern):
        def found():
            assert self.process.poll() is None, self.log
            return re.search(pattern, self.log)

        return wait_until(found, f"{pattern!r} in {self.log_path}")

    def descendants(self, word=""):
        """Its live descendants that have `word` in an argument."""
        found = []
        for process in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.Error):
                if is_alive(process) and any(word in argument for argument in process.cmdline()):
                    found.append(process)
        return found

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()


class Client(httpx.Client):
    """An HTTP client that also knows how to submit a job and wait for it."""

    def __init__(self, url, **options):
        super().__init__(base_url=url, timeout=DEADLINE, trust_env=False, **options)

    def post_job(self, reads, *, parameters=None, sheet=None, **fields):
        """`reads` and `sheet` are paths, or pairs of a name and bytes."""
        parts = [("reads", file) for file in reads] + ([("samples", sheet)] if sheet else [])
        files = [(field, file if isinstance(file, tuple) else (file.name, file.read_bytes())) for field, file in parts]
        files.append(("parameters", (None, json.dumps(parameters or {}))))
        return self.post("/api/v1/jobs", files=files, data=fields)

    def submit(self, reads, **options):
        """The new job's id."""
        response = self.post_job(reads, **options)
        assert response.status_code == 202, response.text
        return response.json()["id"]

    def job(self, job_id):
        return self.get(f"/api/v1/jobs/{job_id}").raise_for_status().json()

    def wait(self, job_id, state="succeeded"):
        """The job, once it has ended, which must be in `state`."""
        job = wait_until(lambda: (job := self.job(job_id))["finished_at"] and job, f"job {job_id} to end")
        assert job["state"] == state, job["error"]
        return job

    def run_example(self):
        return self.wait(self.post("/api/v1/jobs/example").raise_for_status().json()["id"])

    def download(self, job_id, name):
        return self.get(f"/api/v1/jobs/{job_id}/files/{name}").raise_for_status().content


class Server(Command):
    """`bubblecall serve` (or `web`) on a free port, with its data in `folder`/data."""

    def __init__(self, folder, command="serve", port=0, **settings):
        self.settings = {"data_dir": folder / "data", **settings}
        log_path = folder / f"{command}-{time.monotonic_ns()}.log"
        super().__init__([command, "--port", str(port)], log_path, **self.settings)
        try:
            self.url = self.wait_for_log(r"Bubblecall is at (http://[\d.]+:\d+)")[1]
        except BaseException:
            self.process.kill()
            raise
        self.client = Client(self.url)

    def open_store(self):
        """The server's database and data folder."""
        return Store(Settings(**self.settings))

    def stop(self):
        self.client.close()
        return super().stop()
