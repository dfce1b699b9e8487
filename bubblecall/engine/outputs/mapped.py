"""Reading mapped columns in bounded memory. A page that was touched stays resident until it is given back."""

import mmap
from collections.abc import Iterator

import numpy as np

from bubblecall.engine.arrays import U8, Array

_RESIDENT_BYTES = 16 << 20  # per column
_FAULT_BYTES = 64 << 10  # the system maps this much around each page that is touched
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
    span = (int(rows.max()) - int(rows.min())) * column.strides[0]
    step = len(rows) if span <= _RESIDENT_BYTES else _RESIDENT_BYTES // _FAULT_BYTES
    parts = []
    for start in range(0, len(rows), step):
        parts.append(plain.take(rows[start : start + step], axis=0))
        release(column)
    return np.concatenate(parts)


class TextReader:
    """Slices of a column of text."""

    def __init__(self, column: U8) -> None:
        self._column, self._view, self._touched = column, memoryview(np.ascontiguousarray(column).data), 0

    def read(self, start: int, stop: int) -> bytes:
        self._touched += stop - start + _FAULT_BYTES
        if self._touched > _RESIDENT_BYTES:
            release(self._column)
            self._touched = 0
        return self._view[start:stop].tobytes()

    def pieces(self, start: int, stop: int) -> Iterator[bytes]:
        """The same for a slice of any length."""
        return (self.read(at, min(at + _PIECE_BYTES, stop)) for at in range(start, stop, _PIECE_BYTES))
