"""The time and memory of a whole process, children included."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import psutil

_NOTABLE_STEAL = 0.03  # of a run's CPU time


class RunFailedError(Exception):
    """A measured command did not succeed."""


@dataclass(frozen=True)
class Measured:
    folder: Path  # where it ran
    seconds: float
    cpu_seconds: float = float("nan")
    peak_mb: float = float("nan")  # resident, of the largest process
    written_mb: float = float("nan")
    stolen_seconds: float = 0.0  # that a virtual machine's host gave to others meanwhile
    stopped: bool = False  # at its deadline, so `seconds` is a lower bound

    @property
    def disturbed(self) -> bool:
        return self.stolen_seconds > _NOTABLE_STEAL * self.cpu_seconds

    def __str__(self) -> str:
        if self.stopped:
            return f"stopped after {self.seconds:.0f} s"
        stolen = f", {self.stolen_seconds:.1f} CPU-s taken by the host" if self.disturbed else ""
        return f"{self.seconds:.2f} s, {self.cpu_seconds:.1f} CPU-s, {self.peak_mb:.0f} MB{stolen}"


def measure(
    command: Sequence[str | Path], folder: Path, *, deadline: float | None = None, **environment: str
) -> Measured:
    """GNU time starts the command, because a child of this process would inherit its peak memory."""
    folder.mkdir(parents=True, exist_ok=True)
    timed = ["time", "-o", "time.txt", "-f", "%U %S %M %O", *command]
    with (folder / "log.txt").open("w") as log:
        stolen_before, started = _stolen_seconds(), time.perf_counter()
        process = subprocess.Popen(
            timed, cwd=folder, env=os.environ | environment, stdout=log, stderr=log, start_new_session=True
        )
        # Popen.wait with a timeout polls, which would add up to 50 ms to every run.
        timer = threading.Timer(deadline or threading.TIMEOUT_MAX, os.killpg, [process.pid, signal.SIGKILL])
        timer.start()
        try:
            process.wait()
            seconds = time.perf_counter() - started
        finally:
            timer.cancel()
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)
    if deadline and seconds >= deadline:
        return Measured(folder, seconds, stopped=True)
    if process.returncode:
        last_lines = (folder / "log.txt").read_text(errors="replace").strip().splitlines()[-2:]
        raise RunFailedError(f"{folder.name} exited with {process.returncode}: {' '.join(last_lines)}")
    user, system, peak_kb, blocks = map(float, (folder / "time.txt").read_text().split())
    return Measured(folder, seconds, user + system, peak_kb / 1024, blocks / 2048, _stolen_seconds() - stolen_before)


def _stolen_seconds() -> float:
    return float(getattr(psutil.cpu_times(), "steal", 0.0))
