"""Reads as *segments* of bounded length: a usual read is one, a long read or an assembly's sequence several."""

from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, U8, U64
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.lowlevel.packed import pack_codes

MAX_SEGMENT = 304
# An assembly is read as overlapping segments, so that every variant is well inside one.
ASSEMBLY_DEPTH = 4

_SHORTEST = 11  # the least k


class Block(NamedTuple):
    """One thread's buffers for a block of coded reads."""

    codes: U8
    packed: U64
    starts: I32  # of its segments
    stops: I32

    @classmethod
    def allocate(cls, code_bytes: int) -> "Block":
        starts, stops = np.empty((2, code_bytes // _SHORTEST + 1), np.int32)
        codes, packed = np.empty(code_bytes, np.uint8), np.empty(code_bytes // 32 + 2, np.uint64)
        return cls(codes, packed, starts, stops)


@step
def _cut_read(block: Block, start: int, stop: int, count: int) -> int:
    """Into parts of equal length."""
    parts = (stop - start + MAX_SEGMENT - 1) // MAX_SEGMENT
    length = max(-((start - stop) // max(parts, 1)), 1)
    for at in range(start, stop - _SHORTEST + 1, length):
        block.starts[count], block.stops[count], count = at, min(at + length, stop), count + 1
    return count


@step
def _cut_assembly(block: Block, start: int, stop: int, count: int) -> int:
    """Segments slide in from before the start and out past the stop, so that the ends are as deep as the rest."""
    stride = MAX_SEGMENT // ASSEMBLY_DEPTH
    if stop - start < _SHORTEST * ASSEMBLY_DEPTH:  # the list has room for one segment in _SHORTEST bases
        return _cut_read(block, start, stop, count)
    for at in range(start + stride - MAX_SEGMENT, stop, stride):
        block.starts[count], block.stops[count] = max(min(at, stop - stride), start), min(at + MAX_SEGMENT, stop)
        count += 1
    return count


@kernel
def cut_segments(block: Block, size: int, assembly: bool) -> int:
    """Pack the first `size` codes and list their segments; return how many."""
    pack_codes(block.codes, size, block.packed)
    start = count = 0
    while start < size:
        stop = next_read_end(block.codes, start)
        count = _cut_assembly(block, start, stop, count) if assembly else _cut_read(block, start, stop, count)
        start = stop + 1
    return count
