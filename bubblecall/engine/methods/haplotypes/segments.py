"""Reads as *segments* of bounded length: a usual read is one, a long read or an assembly's sequence several."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, U8, U64
from bubblecall.engine.lowlevel.bases import MATE_END
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.lowlevel.packed import oriented_window, pack_codes
from bubblecall.engine.lowlevel.wide import scramble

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


@step
def has_mate_next(block: Block, segment: int, segments: int) -> Any:
    stop = i64(block.stops[segment])
    return block.codes[stop] == MATE_END and segment + 1 < segments and block.starts[segment + 1] == stop + 1


@step
def _draw(block: Block, start: int, length: int) -> float:
    """From 0 to 1, by the read's bases alone, so that the reads sampled do not depend on their order."""
    state = u64(length)
    for at in range(0, length, 32):
        state = scramble((state, oriented_window(block.packed, start, length, 0, at)))
    return float(state >> u64(11)) / (1 << 53)


@kernel
def keep_share(block: Block, segments: int, share: float) -> int:
    """Drop all but this share of the segments, a mate with the first; return how many are left."""
    kept, keep = 0, False
    for segment in range(segments):
        start, stop = block.starts[segment], block.stops[segment]
        if not (segment and block.codes[start - 1] == MATE_END):
            keep = _draw(block, i64(start), i64(stop - start)) < share
        block.starts[kept], block.stops[kept] = start, stop
        kept += keep
    return kept
