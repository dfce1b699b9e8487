"""Remembering where hard reads lie, since the reads of a digest recur in every sample.

A read without poor bases is mapped as if all its bases were sure, and keeps its best few candidates. Its place then
depends on its bases alone, so it is the same whether or not it was remembered.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, U8, U64
from bubblecall.engine.lowlevel.bases import MAX_QUALITY, QUALITY_SHIFT, UNKNOWN
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, first_bases, window
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.mapping.align import COLUMNS, SCORE
from bubblecall.engine.methods.haplotypes.mapping.index import BackboneIndex
from bubblecall.engine.methods.haplotypes.mapping.mapper import (
    Mapper,
    bring_forward,
    map_read,
    may_have_gap,
)
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT, Block

SLOTS = 1 << 16

_CANDIDATES = 5
_LEAST_QUALITY = 8


class Memory(NamedTuple):
    """One thread's. A read's slot goes by its hash, and the latest read has it."""

    hashes: U64
    figures: I32  # (slots, 2): what `map_read` returned
    candidates: I32
    sure_read: U8

    @classmethod
    def allocate(cls, slots: int) -> "Memory":
        """With no slots, reads are mapped as they are."""
        rows = np.empty((slots, 2), np.int32), np.empty((slots, _CANDIDATES, COLUMNS), np.int32)
        return cls(np.zeros(slots, np.uint64), *rows, np.zeros(MAX_SEGMENT + 2 * LANES, np.uint8))

    @staticmethod
    def nbytes(slots: int) -> int:
        return slots * (16 + 4 * _CANDIDATES * COLUMNS)


@step
def _has_poor_base(read: U8) -> Any:
    poor = False
    for code in read:
        poor |= (code < _LEAST_QUALITY << QUALITY_SHIFT) | (code >= UNKNOWN)
    return poor


@step
def _hash(block: Block, start: int, stop: int) -> Any:
    state = u64(stop - start)
    for at in range(start, stop, BASES_PER_WORD):
        state = scramble((state ^ state >> u64(32), window(block.packed, at) & first_bases(stop - at)))
    return scramble((state ^ state >> u64(32),)) | u64(1)


@step
def _copy_rows(source: Any, target: Any, count: int) -> None:
    for row in range(count):
        for column in range(COLUMNS):
            target[row, column] = source[row, column]


@step
def _map_as_sure(
    index: BackboneIndex, mapper: Mapper, memory: Memory, block: Block, start: int, stop: int
) -> tuple[int, int]:
    read = block.codes[start:stop]
    for at in range(len(read)):
        memory.sure_read[at] = read[at] & 3 | MAX_QUALITY << QUALITY_SHIFT
    count, untried = map_read(index, mapper, memory.sure_read, block, start, stop)
    for place in range(1, min(count, _CANDIDATES)):
        bring_forward(mapper.candidates, place, count, SCORE)
    return min(count, _CANDIDATES), untried


@step
def map_or_recall(
    index: BackboneIndex, mapper: Mapper, memory: Memory, block: Block, start: int, stop: int
) -> tuple[int, int]:
    """As `map_read`, but `mapper.reverse` may be left as it was."""
    if not len(memory.hashes) or _has_poor_base(block.codes[start:stop]):
        return map_read(index, mapper, block.codes[start:], block, start, stop)
    digest = _hash(block, start, stop)
    slot = i64(digest >> u64(32)) * len(memory.hashes) >> 32
    if memory.hashes[slot] == digest:
        count, untried = i64(memory.figures[slot, 0]), i64(memory.figures[slot, 1])
        _copy_rows(memory.candidates[slot], mapper.candidates, count)
    else:
        count, untried = _map_as_sure(index, mapper, memory, block, start, stop)
        if count != 1 or may_have_gap(index, mapper.candidates[0], stop - start):
            memory.hashes[slot], memory.figures[slot, 0], memory.figures[slot, 1] = digest, count, untried
            _copy_rows(mapper.candidates, memory.candidates[slot], count)
    return count, untried
