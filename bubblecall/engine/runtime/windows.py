"""Fetching scratch data a *window* ahead of the tasks that need it, in few large reads instead of many small ones."""

import bisect
import threading
from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64
from bubblecall.engine.runtime.partitioning import partition_ranges

T = TypeVar("T")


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
