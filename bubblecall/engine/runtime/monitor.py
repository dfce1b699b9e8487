"""Progress, and the time and memory of each stage."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from bubblecall.engine.model.progress import Progress, ProgressListener
from bubblecall.engine.model.report import StageReport
from bubblecall.engine.runtime.memory import peak_resident_bytes, resident_bytes, return_freed_memory

# The part of a typical run that each stage takes.
_SPANS = {
    "reads": (0.0, 0.45),
    "kmers": (0.45, 0.7),
    "graph": (0.7, 0.76),
    "variants": (0.76, 0.82),
    "evidence": (0.82, 0.93),
    "genotypes": (0.93, 0.98),
    "outputs": (0.98, 1.0),
}
_LEAST_STEP = 0.002
_SAMPLING_SECONDS = (0.02, 0.25)  # at first, and at most: each sample takes the GIL from the threads that work


class Stage:
    def __init__(self, name: str, listener: ProgressListener | None, start: float, stop: float) -> None:
        self.resumed = False
        self._name, self._listener, self._lock = name, listener, threading.Lock()
        self._start, self._stop = start, max(start, stop)
        self._done, self.told = 0.0, -1.0

    def advance(self, share: float) -> None:
        """Another `share` of the stage is done. Any thread may say so."""
        with self._lock:
            self._done = min(self._done + share, 1.0)
            fraction = self._start + self._done * (self._stop - self._start)
            if fraction >= self.told + _LEAST_STEP:
                self.told = fraction
                if self._listener:
                    self._listener(Progress(self._name, fraction))


class Monitor:
    def __init__(self, listener: ProgressListener | None) -> None:
        self.reports: list[StageReport] = []
        self._listener, self._fraction = listener, 0.0

    @contextmanager
    def stage(self, name: str, span: tuple[float, float] | None = None) -> Iterator[Stage]:
        """Stages do not nest. `span` is the part of the run that it takes, if that is not the typical one."""
        start, stop = span or _SPANS.get(name, (0.0, 0.0))
        stage = Stage(name, self._listener, max(self._fraction, start), stop)
        stage.advance(0)
        began, cpu_began = time.perf_counter(), time.process_time()
        with _watching_memory() as peaks:
            yield stage
        return_freed_memory()
        self._fraction = stage.told
        self.reports.append(
            StageReport(
                name=name,
                seconds=round(time.perf_counter() - began, 3),
                cpu_seconds=round(time.process_time() - cpu_began, 3),
                peak_memory_bytes=max(peaks),
                resumed=stage.resumed,
            )
        )

    def resumed(self, name: str) -> None:
        with self.stage(name) as stage:
            stage.resumed = True


@contextmanager
def _watching_memory() -> Iterator[list[int]]:
    """Exact where the stage sets the process's record, which the kernel keeps; sampled otherwise."""
    peaks, record, over = [resident_bytes()], peak_resident_bytes(), threading.Event()

    def sample() -> None:
        pause, longest = _SAMPLING_SECONDS
        while not over.wait(pause):
            peaks[0], pause = max(peaks[0], resident_bytes()), min(1.2 * pause, longest)

    sampler = threading.Thread(target=sample, daemon=True)
    sampler.start()
    try:
        yield peaks
    finally:
        over.set()
        sampler.join()
        peaks.append(peak_resident_bytes() if peak_resident_bytes() > record else resident_bytes())
