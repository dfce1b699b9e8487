"""Run one order in an engine process, and watch over it."""

import json
import logging
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from sqlalchemy.exc import DBAPIError

from bubblecall.engine import Progress
from bubblecall.settings import Settings
from bubblecall.store.lifecycle import WORKER_LOST, Failure
from bubblecall.worker.process_group import ProcessGroup, stop

log = logging.getLogger(__name__)

TERM_GRACE_SECONDS = 2
_PROGRESS_SECONDS = 0.25  # the least time between two reports of progress

# Gets the latest progress, and answers whether the work is still wanted.
Heartbeat = Callable[[Progress | None], bool]


class Unwanted(Exception):
    """The heartbeat said to stop."""


class EngineFailed(Exception):
    def __init__(self, failure: Failure, *, retry: bool) -> None:
        super().__init__(failure.message)
        self.failure, self.retry = failure, retry


def run_engine(title: str, order: dict[str, Any], heartbeat: Heartbeat, settings: Settings) -> Any:
    """The order's result. Nothing that it started is left running afterwards. `title` is for `ps` to show."""
    # Without heartbeats the job goes to another worker after the lease, so the engine must be gone by then.
    patience = 0.9 * settings.lease_seconds
    with ProcessGroup(patience) as group:
        process = group.start(
            [sys.executable, "-P", "-m", "bubblecall.worker.engine_process", title],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        assert process.stdin and process.stdout
        with suppress(BrokenPipeError), process.stdin:
            process.stdin.write(json.dumps(order, default=os.fspath).encode())
        progress, tried_at, renewed_at = None, 0.0, time.monotonic()
        with process.stdout:
            for reply in _replies(process.stdout.fileno(), _PROGRESS_SECONDS):
                if "result" in reply:
                    return reply["result"]
                if "failure" in reply:
                    raise _reported_failure(reply)
                if "progress" in reply:
                    progress = Progress(*reply["progress"])
                if time.monotonic() - tried_at < (_PROGRESS_SECONDS if reply else settings.heartbeat_seconds):
                    continue
                tried_at = time.monotonic()
                try:
                    wanted = heartbeat(progress)
                except DBAPIError as error:  # a database that is back within the lease costs nothing
                    log.warning("Could not write a heartbeat: %s", error.orig)
                    continue
                if not wanted:
                    stop(process, TERM_GRACE_SECONDS)
                    raise Unwanted
                renewed_at = tried_at
                group.keep_alive()
        lapsed = time.monotonic() - renewed_at >= patience
        raise EngineFailed(WORKER_LOST if lapsed else _cause_of_death(process.wait()), retry=True)


def _replies(pipe: int, timeout: float) -> Iterator[dict[str, Any]]:
    """The replies until the pipe closes, with an empty one after each `timeout` of silence."""
    pending = b""
    while True:
        if not select.select([pipe], [], [], timeout)[0]:
            yield {}
        elif data := os.read(pipe, 1 << 16):
            *lines, pending = (pending + data).split(b"\n")
            yield from map(json.loads, lines)
        else:
            return


def _reported_failure(reply: dict[str, Any]) -> EngineFailed:
    retry = reply["failure"].pop("retry")
    failure = Failure(**reply["failure"])
    if failure.kind == "internal":
        log.error("The engine failed:\n%s", reply["traceback"])
    return EngineFailed(failure, retry=retry)


def _cause_of_death(status: int) -> Failure:
    if status == -signal.SIGKILL:
        return Failure("memory", "The system killed the job, which it does when the machine is out of memory.")
    if status == -signal.SIGBUS:
        return Failure("disk", "The job could not use a mapped file, which happens when the disk is full.")
    how = f"signal {-status} ({signal.strsignal(-status)})" if status < 0 else f"exit status {status}"
    return Failure("internal", f"The engine crashed with {how}.")
