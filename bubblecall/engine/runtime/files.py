"""Arrays to and from any place in a file, for several threads at once."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import Array


@contextmanager
def opened(path: Path | str, flags: int = os.O_RDONLY) -> Iterator[int]:
    descriptor = os.open(path, flags, 0o666)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def read_into(descriptor: int, array: Array, offset: int) -> None:
    rest = array.reshape(-1).view(np.uint8).data
    while rest:
        if not (size := os.preadv(descriptor, [rest], offset)):
            raise OSError("a scratch file is shorter than it was written")
        rest, offset = rest[size:], offset + size


def write_from(descriptor: int, array: Array, offset: int) -> None:
    rest = array.reshape(-1).view(np.uint8).data
    while rest:
        size = os.pwrite(descriptor, rest, offset)
        rest, offset = rest[size:], offset + size


class Appender:
    """A file that several threads add to."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._size, self._lock = descriptor, 0, threading.Lock()

    def append(self, array: Array) -> int:
        """Return the offset, in bytes, at which the array stands."""
        start = self._reserve(array.nbytes)
        write_from(self._descriptor, array, start)
        return start

    def _reserve(self, size: int) -> int:
        with self._lock:
            self._size += size
            return self._size - size


def link_or_copy(source: Path | str, target: Path | str) -> None:
    """A hard link is safe, because results are replaced and never rewritten."""
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
