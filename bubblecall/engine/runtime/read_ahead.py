"""Fetching scratch data a *window* ahead of the tasks that need it, in few large reads instead of many small ones."""

import bisect
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Generic, TypeVar

import numpy as np

from bubblecall.engine.arrays import I64, starts_of
from bubblecall.engine.runtime.direct import DirectDisk
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.spill import PartitionReader, partition_ranges

T = TypeVar("T")

_HELD_WINDOWS = 3  # the one that the slowest thread is on, the current one and the next
_MOST_HELD_BYTES = 2048 * MIB
_EXTENT_BYTES = 128 << 10  # larger reads are little faster
_PADDING_BYTES = 8 << 10  # at most, around an extent


class Windows(Generic[T]):
    """Tasks are numbered from 0. Each is taken once, and about in order."""

    def __init__(self, task_bytes: I64, window_bytes: int, fetch: Callable[[range], T]) -> None:
        """`fetch` starts on the data of some tasks."""
        self._windows = partition_ranges(np.maximum(task_bytes, 1), window_bytes)
        self._fetch, self._lock = fetch, threading.Lock()
        self._fetched: dict[int, T] = {}
        self._started, self._untaken = 0, [len(window) for window in self._windows]

    def take(self, task: int) -> tuple[T, int]:
        """The task's window, and its number in there. A window is freed when its last user lets go of it."""
        number = bisect.bisect_right(self._windows, task, key=lambda window: window.start) - 1
        with self._lock:
            while self._started < min(number + 2, len(self._windows)):
                self._fetched[self._started] = self._fetch(self._windows[self._started])
                self._started += 1
            self._untaken[number] -= 1
            fetched = self._fetched[number] if self._untaken[number] else self._fetched.pop(number)
        return fetched, task - self._windows[number].start


class PartitionFetcher:
    """Gives each task readers of the same records as these, which have its partitions in memory if that is quicker."""

    def __init__(self, disk: DirectDisk | None, readers: Sequence[PartitionReader], window_bytes: int) -> None:
        self._disk, self._readers, self._window_bytes = disk, readers, window_bytes

    @classmethod
    @contextmanager
    def within(
        cls, disk: DirectDisk | None, readers: Sequence[PartitionReader], budget: Budget, users: int = 1
    ) -> Iterator["PartitionFetcher"]:
        """Sets aside the memory for so many lists of tasks at once."""
        chunks = sum(len(reader.offsets) for reader in readers)
        room = min(budget.spare() // 3, _MOST_HELD_BYTES) // (_HELD_WINDOWS * users)
        window = min(chunks * _EXTENT_BYTES, room - chunks * _PADDING_BYTES) if disk else 0
        held = _HELD_WINDOWS * users * (window + chunks * _PADDING_BYTES) if window > 0 else 0
        budget.set_aside += held
        try:
            yield cls(disk if window > 0 else None, readers, window)
        finally:
            budget.set_aside -= held

    def for_tasks(self, tasks: Sequence[range]) -> Callable[[int], Sequence[PartitionReader]]:
        """Tasks are runs of partitions, in order."""
        disk, readers = self._disk, self._readers
        if disk is None:
            return lambda _: readers
        ends = starts_of(np.sum([reader.sizes() * reader.record_bytes for reader in readers], axis=0))

        def fetch(numbers: range) -> Sequence[PartitionReader]:
            partitions = range(tasks[numbers.start].start, tasks[numbers.stop - 1].stop)
            fits = ends[partitions.stop] - ends[partitions.start] <= self._window_bytes  # a skewed one may not
            return [reader.fetched(partitions, disk) for reader in readers] if fits else readers

        windows = Windows(np.array([ends[task.stop] - ends[task.start] for task in tasks]), self._window_bytes, fetch)
        return lambda number: windows.take(number)[0]
