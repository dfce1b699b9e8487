"""Where things lie in the data folder. Every name on disk is an id, never a user's text."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from bubblecall.engine.lowlevel.locks import lock
from bubblecall.store.errors import StoreError
from bubblecall.store.models import Job


@dataclass(frozen=True)
class Folders:
    root: Path

    @property
    def files(self) -> Path:
        return self.root / "files"

    @property
    def jobs(self) -> Path:
        return self.root / "jobs"

    @property
    def incoming(self) -> Path:
        """One folder for each request that is still uploading."""
        return self.root / "incoming"

    @property
    def indexes(self) -> Path:
        """One folder for each reference, named by its checksum, so that uploading it again costs no new index."""
        return self.root / "indexes"

    @property
    def set_aside(self) -> Path:
        return self.root / "set-aside"

    @property
    def database(self) -> Path:
        """Unless the settings name another."""
        return self.root / "bubblecall.sqlite3"

    @property
    def marker(self) -> Path:
        """Names the database that the folder belongs with."""
        return self.root / "installation.json"

    @contextmanager
    def in_use(self, *, alone: bool = False) -> Iterator[None]:
        """Every process that uses the folder holds this. Only a restore needs to be alone."""
        with (self.root / "in-use.lock").open("a+b") as file:
            try:
                lock(file, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB, "BUBBLECALL_DATA_DIR")
            except BlockingIOError:
                stop = "is in use. Stop every web and worker process first"
                raise StoreError(f"{self.root} {stop if alone else 'is being restored from a backup'}") from None
            yield

    def holds_data(self) -> bool:
        return self.marker.exists() or any(self.files.iterdir()) or any(self.jobs.iterdir())

    def create(self) -> None:
        self.root.mkdir(mode=0o700, parents=True, exist_ok=True)
        for folder in (self.files, self.jobs, self.incoming, self.indexes):
            folder.mkdir(exist_ok=True)

    def file(self, file_id: str) -> Path:
        return self.files / file_id

    def job(self, job_id: str) -> Path:
        return self.jobs / job_id

    def scratch(self, job_id: str) -> Path:
        """Shared by all attempts, so that each resumes from the checkpoints of the last."""
        return self.job(job_id) / "scratch"

    def graph(self, job_id: str) -> Path:
        return self.job(job_id) / "graph"

    def labels(self, job_id: str) -> Path:
        """The group labels that were last saved. No other file of a finished job ever changes."""
        return self.job(job_id) / "groups.json"

    def results(self, job: Job) -> Path:
        return self.attempt_results(job.id, job.attempt)

    def attempt_results(self, job_id: str, attempt: int) -> Path:
        """Each attempt has its own, so a stale one cannot touch what a later one published."""
        return self.job(job_id) / f"results-{attempt}"


def sync(path: Path) -> None:
    """Make a file, or a folder's list of names, survive a power cut."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
