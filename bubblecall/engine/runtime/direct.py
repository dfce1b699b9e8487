"""Moving a large run's scratch data straight to and from the disk, in the background.

Once scratch outgrows a fraction of the machine's memory, the kernel writes it out anyway. Caching it as well
costs processor time for every page, and pushes out what others have cached. This changes speed, never results.
"""

import os
import queue
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, Array, aligned, starts_of
from bubblecall.engine.lowlevel.intrinsics import pread
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.runtime.checkpoints import temporary_folder
from bubblecall.engine.runtime.disk import CACHED_DISK, Disk, ExtentReader
from bubblecall.engine.runtime.files import Appender, opened, write_from
from bubblecall.engine.runtime.machine import machine_memory
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.windows import Windows

_WINDOW_BYTES = 8 * MIB  # of stored reads that are fetched at once; a thread holds up to three

_O_DIRECT = getattr(os, "O_DIRECT", 0)
_SECTOR = 4096  # direct transfers start and stop at multiples of it, in the file and in memory
_BUFFER_BYTES, _BUFFERS = 2 * MIB, 32
_TRANSFERS = 4  # under way at once
_FETCH_BYTES = 8 * MIB  # of one transfer's extents
_DIRTY_SHARE = 0.2  # of memory; beyond it Linux makes writers wait for the disk
_CACHEABLE_SHARE = 0.8
_THREAD_BYTES_PER_SECOND = 250e6  # about what one thread spills


class DirectDisk(Disk):
    def __init__(self) -> None:
        self._pool = ThreadPoolExecutor(_TRANSFERS)
        self._free: queue.SimpleQueue[U8] = queue.SimpleQueue()
        room = aligned(_BUFFERS * _BUFFER_BYTES, _SECTOR)
        room.fill(0)  # so that the budget sees it
        for buffer in room.reshape(_BUFFERS, -1):
            self._free.put(buffer)

    def speed(self, folder: Path) -> float:
        """In bytes a second; 0 if the file system has no direct transfers."""
        sample, began = np.random.default_rng(0).integers(256, size=MIB, dtype=np.uint8), time.perf_counter()
        with temporary_folder(folder) as trial:
            try:
                with self.appending(trial / "sample") as file:
                    for _ in range(2 * _BUFFERS):
                        file.append(sample)
            except OSError:
                return 0.0
            return 2 * _BUFFERS * MIB / (time.perf_counter() - began)

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)

    @contextmanager
    def appending(self, path: Path) -> Iterator[Appender]:
        with opened(path, os.O_WRONLY | os.O_CREAT | _O_DIRECT) as descriptor:
            file = _DirectAppender(descriptor, self)
            try:
                yield file
            finally:
                wait(file.writes)  # they must not outlive the descriptor
            for write in file.writes:
                write.result()

    def extent_reader(self, path: Path, offsets: I64, sizes: I64) -> ExtentReader:
        windows = Windows(sizes, _WINDOW_BYTES, lambda extents: self.fetch(path, offsets[extents], sizes[extents]))

        def read(extent: int, buffer: U8) -> None:
            fetch, number = windows.take(extent)
            buffer[:] = fetch.result()[fetch.places[number] :][: len(buffer)]

        return read

    def write(self, descriptor: int, data: U8, offset: int) -> Future[None]:
        """A copy of at most a buffer's bytes, padded to whole sectors. It waits while all buffers are in use."""
        buffer = self._free.get()
        buffer[: len(data)] = data
        written = self._pool.submit(write_from, descriptor, buffer[: _whole_sectors(len(data))], offset)
        written.add_done_callback(lambda _: self._free.put(buffer))
        return written

    def fetch(self, path: Path, offsets: I64, sizes: I64) -> "Fetch":
        """Start reading these extents of a file."""
        firsts = offsets // _SECTOR * _SECTOR
        places = starts_of(np.where(sizes > 0, _whole_sectors(offsets + sizes) - firsts, 0))
        held, needed = aligned(int(places[-1]), _SECTOR), offsets + sizes - firsts

        def read(first: int, stop: int) -> None:
            with opened(path, os.O_RDONLY | _O_DIRECT) as descriptor:
                if not _read_extents(descriptor, firsts, needed, places, held, first, stop):
                    raise OSError(f"cannot read back the scratch file {path}")

        step = max(len(sizes) * _FETCH_BYTES // max(len(held), 1), 1)
        reads = [self._pool.submit(read, first, min(first + step, len(sizes))) for first in range(0, len(sizes), step)]
        return Fetch(held, places[:-1] + offsets - firsts, reads)


def choose_disk(folder: Path, scratch_bytes: int, budget: Budget) -> Disk:
    """Where the cache could hold the data, going past it pays only if the disk keeps up with the threads."""
    share, windows = scratch_bytes / machine_memory(), 3 * _WINDOW_BYTES * budget.threads
    if not _O_DIRECT or share < _DIRTY_SHARE or budget.spare() < 8 * (_BUFFERS * _BUFFER_BYTES + windows):
        return CACHED_DISK
    disk = DirectDisk()
    if disk.speed(folder) > (share < _CACHEABLE_SHARE) * budget.threads * _THREAD_BYTES_PER_SECOND:
        budget.set_aside += windows
        return disk
    disk.close()
    return CACHED_DISK


class Fetch:
    def __init__(self, held: U8, places: I64, reads: list[Future[None]]) -> None:
        self._held, self._reads = held, reads
        self.places = places  # of each extent in the bytes

    def result(self) -> U8:
        for read in self._reads:
            read.result()
        return self._held


class _DirectAppender(Appender):
    def __init__(self, descriptor: int, disk: DirectDisk) -> None:
        super().__init__(descriptor)
        self._disk = disk
        self.writes: deque[Future[None]] = deque()

    def append(self, array: Array) -> int:
        """A failure is raised by a later call, or at the end."""
        data, start = array.reshape(-1).view(np.uint8), self._reserve(_whole_sectors(array.nbytes))
        for at in range(0, len(data), _BUFFER_BYTES):
            self.writes.append(self._disk.write(self._descriptor, data[at : at + _BUFFER_BYTES], start + at))
        with self._lock:
            while self.writes and self.writes[0].done():
                self.writes.popleft().result()
        return start


def _whole_sectors(size: Any) -> Any:
    return -(-size // _SECTOR) * _SECTOR


@kernel
def _read_extents(descriptor: int, offsets: I64, needed: I64, places: I64, held: U8, first: int, stop: int) -> bool:
    """The file may end inside an extent's last sector."""
    for i in range(first, stop):
        size = places[i + 1] - places[i]
        if size and pread(descriptor, held, places[i], size, offsets[i]) < needed[i]:
            return False
    return True


def compile_fetching() -> None:
    none = np.empty(0, np.int64)
    _read_extents(0, none, none, none, np.empty(0, np.uint8), 0, 0)
