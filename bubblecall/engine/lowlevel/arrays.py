"""Names for the array types that the engine passes around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Bools = NDArray[np.bool_]
U8 = NDArray[np.uint8]
U16 = NDArray[np.uint16]
U32 = NDArray[np.uint32]
U64 = NDArray[np.uint64]
I8 = NDArray[np.int8]
I32 = NDArray[np.int32]
I64 = NDArray[np.int64]
F32 = NDArray[np.float32]
F64 = NDArray[np.float64]


def aligned(size: int, boundary: int) -> U8:
    """Bytes, not yet set, whose address is a multiple of `boundary`."""
    room = np.empty(size + boundary, np.uint8)
    return room[-room.ctypes.data % boundary :][:size]


def starts_of(lengths: Array) -> I64:
    """Where items of these lengths start when laid end to end, and then where the last one stops."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def ranges(starts: Array, lengths: Array) -> I64:
    """The indices of all the ranges `start : start + length`, one range after another."""
    ends = starts_of(lengths)
    return np.repeat(starts - ends[:-1], lengths) + np.arange(ends[-1])
