"""Reading mapped columns in bounded memory. A page that was touched stays resident until it is given back."""

import mmap
from collections.abc import Iterator

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8, Array

_RESIDENT_BYTES = 16 << 20  # per column
_FAULT_BYTES = 2 << 20  # the system may map this much around each byte that is touched
_PIECE_BYTES = 1 << 20


def release(column: Array) -> None:
    """Give back the pages of a large column, if it is mapped from a file."""
    if column.nbytes > _RESIDENT_BYTES and isinstance(column.base, mmap.mmap):
        column.base.madvise(mmap.MADV_DONTNEED)


def gather(column: Array, rows: Array) -> Array:
    """`column[rows]`, as a plain array."""
    plain = np.asarray(column)
    if column.nbytes <= _RESIDENT_BYTES or not len(rows):
        return plain.take(rows, axis=0)
    windows = rows // max(1, _RESIDENT_BYTES // column.strides[0])
    found = np.empty(rows.shape + column.shape[1:], column.dtype)
    for window in np.flatnonzero(np.bincount(windows.ravel())):
        inside = windows == window
        found[inside] = plain.take(rows[inside], axis=0)
        release(column)
    return found


class TextReader:
    """Slices of a column of text."""

    def __init__(self, column: U8) -> None:
        self._column, self._view = column, memoryview(np.ascontiguousarray(column).data)
        self._touched: set[int] = set()

    def read(self, start: int, stop: int) -> bytes:
        if len(self._touched) >= _RESIDENT_BYTES // _FAULT_BYTES:
            release(self._column)
            self._touched.clear()
        self._touched.update((start // _FAULT_BYTES, stop // _FAULT_BYTES))
        return self._view[start:stop].tobytes()

    def pieces(self, start: int, stop: int) -> Iterator[bytes]:
        """The same for a slice of any length."""
        return (self.read(at, min(at + _PIECE_BYTES, stop)) for at in range(start, stop, _PIECE_BYTES))
