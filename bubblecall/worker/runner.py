"""One attempt at a job, from the claim to the recorded outcome."""

import hashlib
import logging
import os
import shutil
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bubblecall.engine import Progress
from bubblecall.store import Store, lifecycle
from bubblecall.store.folders import sync
from bubblecall.store.lifecycle import Attempt, Failure, Results
from bubblecall.store.models import Job, new_id
from bubblecall.store.removal import tidy_job
from bubblecall.worker.engine_process import explain
from bubblecall.worker.requests import call_request, finished_source, place_request
from bubblecall.worker.supervisor import EngineFailed, Unwanted, run_engine

log = logging.getLogger(__name__)


class Runner:
    def __init__(self, store: Store, stopping: threading.Event) -> None:
        self.store, self.stopping = store, stopping

    @contextmanager
    def recording_failure(self, job: Job) -> Iterator[None]:
        """Whatever stops the work inside is recorded as the attempt's outcome, and not raised."""
        attempt = Attempt(job.id, job.attempt)
        try:
            yield
        except Unwanted:
            lifecycle.hand_back(self.store, attempt)
        except EngineFailed as error:
            if self.stopping.is_set() and error.retry:  # a service manager may signal the engine too
                lifecycle.hand_back(self.store, attempt)
            else:
                lifecycle.fail(self.store, attempt, error.failure, retry=error.retry)
        except Exception as error:
            log.exception("The attempt at job %s failed", job.id, extra={"job": job.id})
            cause = explain(error)
            lifecycle.fail(self.store, attempt, Failure(cause["kind"], cause["message"]), retry=True)
        tidy_job(self.store, job.id)

    def prepare(self, job: Job) -> None:
        """Clear away earlier attempts' results, and offer a rerun its source's graph."""
        folders = self.store.folders
        folders.job(job.id).mkdir(exist_ok=True)
        for earlier in range(1, job.attempt):  # never a later one's: this attempt may be stale already
            shutil.rmtree(folders.attempt_results(job.id, earlier), ignore_errors=True)
        if (source := finished_source(self.store, job)) and not folders.graph(job.id).exists():
            # The engine builds the graph if this fails, and replaces it if it does not match.
            with suppress(OSError):
                _link_folder(folders.graph(source.id), folders.graph(job.id))

    def run(self, job: Job, action: str, **arguments: Any) -> Any:
        """Have an engine process do one of its actions, by default on the job's CallRequest."""
        order = {"action": action, "request": call_request(self.store, job), **arguments}
        return run_engine(f"{action}:{job.id}", order, lambda at: self._heartbeat(job, at), self.store.settings)

    def finish(self, job: Job) -> None:
        """Make the results, from whatever checkpoints there are, and publish them."""
        placement = place_request(self.store, job)
        result = self.run(job, "place", request=placement) if placement else self.run(job, "call")
        folders = self.store.folders
        with ThreadPoolExecutor(1) as pool:  # large results take long enough to need heartbeats
            sealing = pool.submit(_seal, folders.results(job), [*result["files"], "report.json"])
            while wait([sealing], self.store.settings.heartbeat_seconds).not_done:
                self._heartbeat(job, None)
        size = sum(path.stat().st_size for path in folders.job(job.id).rglob("*") if path.is_file())
        results = Results(result["counts"], result["warnings"], sealing.result(), size)
        lifecycle.succeed(self.store, Attempt(job.id, job.attempt), results)

    def _heartbeat(self, job: Job, progress: Progress | None) -> bool:
        where = (progress.stage, progress.fraction) if progress else (None, 0.0)
        return lifecycle.heartbeat(self.store, Attempt(job.id, job.attempt), *where) and not self.stopping.is_set()


def _link_folder(source: Path, target: Path) -> None:
    """Share a folder's files through hard links, so that either job can be deleted first."""
    partial = target.with_name(f"{target.name}-{new_id()}")
    shutil.copytree(source, partial, copy_function=os.link)
    partial.rename(target)


def _seal(folder: Path, names: list[str]) -> list[dict[str, Any]]:
    """Flush the results to disk, and list the downloads with their checksums."""
    for path in [*folder.rglob("*"), folder, folder.parent]:
        sync(path)
    outputs = []
    for name in dict.fromkeys(names):
        with (folder / name).open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        outputs.append({"name": name, "size": (folder / name).stat().st_size, "sha256": digest})
    return outputs
