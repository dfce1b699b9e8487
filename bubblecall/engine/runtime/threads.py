"""Running kernels on several threads. They release the GIL, so plain threads are enough."""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass, field
from typing import Generic, TypeVar

T = TypeVar("T")
R = TypeVar("R")
B = TypeVar("B")

_SLICE_ITEMS = 1 << 15  # about a millisecond's work, if an item takes a cache miss


class Team:
    """Threads that stop together when one of them fails."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.stopped = False

    def run(self, work: Callable[[], None]) -> None:
        """Run `work` on every thread. It should return soon after `stopped` is set."""
        failures: list[BaseException] = []

        def guarded() -> None:
            try:
                work()
            except BaseException as failure:
                failures.append(failure)
                self.stopped = True

        threads = [threading.Thread(target=guarded, daemon=True) for _ in range(self.size)]
        for thread in threads:
            thread.start()
        try:
            for thread in threads:
                thread.join()
        except BaseException:
            self.stopped = True
            for thread in threads:
                thread.join(timeout=5)  # one that is blocked on a pipe is left behind
            raise
        if failures:
            raise failures[0]

    def map(self, work: Callable[[T, B], R], tasks: Sequence[T], buffers: Callable[[], B]) -> list[R]:
        """`work(task, buffers)` for each task, in order. Each thread makes its own `buffers()` once."""
        results: dict[int, R] = {}
        pending = iter(range(len(tasks)))

        def take_tasks() -> None:
            own = None
            for number in self.until_stopped(pending):
                own = own or (buffers(),)
                results[number] = work(tasks[number], own[0])

        self.run(take_tasks)
        return [results[number] for number in range(len(tasks))]

    def each_slice(self, work: Callable[[int, int], R], count: int, most: int | None = None) -> list[R]:
        """`work(first, stop)` for slices of `count` items, in order. A single slice is not worth starting threads."""
        most = most or _SLICE_ITEMS
        if count <= most:
            return [work(0, count)]
        return self.map(lambda first, _: work(first, min(first + most, count)), range(0, count, most), lambda: None)

    def share(self, jobs: Iterable[AbstractContextManager[Callable[[B], None]]], buffers: Callable[[], B]) -> None:
        """Work through jobs that several threads can do together, such as files.

        Entering a job gives a function that works until nothing of the job is left to take. A thread starts
        a job of its own while there are any, and then helps with the least crowded. The last to leave a job
        exits it, so no more are open than there are threads.
        """
        board = _Board(iter(jobs))

        def take_jobs() -> None:
            own = buffers()
            while not self.stopped and (job := board.join()):
                job.work(own)
                if not self.stopped:
                    board.leave(job)

        with ExitStack() as unfinished:
            try:
                self.run(take_jobs)
            finally:
                for job in board.open:
                    unfinished.push(job.exits)

    def until_stopped(self, items: Iterable[T]) -> Iterator[T]:
        for item in items:
            if self.stopped:
                return
            yield item


@dataclass(eq=False)
class _OpenJob(Generic[B]):
    work: Callable[[B], None]
    exits: ExitStack
    workers: int = 0
    drained: bool = False


@dataclass
class _Board(Generic[B]):
    waiting: Iterator[AbstractContextManager[Callable[[B], None]]]
    open: list[_OpenJob[B]] = field(default_factory=list)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def join(self) -> _OpenJob[B] | None:
        with self.lock:
            if (new := next(self.waiting, None)) is not None:
                exits = ExitStack()
                self.open.append(_OpenJob(exits.enter_context(new), exits))
            job = min((job for job in self.open if not job.drained), key=lambda job: job.workers, default=None)
            if job:
                job.workers += 1
            return job

    def leave(self, job: _OpenJob[B]) -> None:
        with self.lock:
            job.drained = True
            job.workers -= 1
            if job.workers:
                return
            self.open.remove(job)
        job.exits.close()
