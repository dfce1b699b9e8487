"""Blocks of reads before and after their mates are joined."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64
from bubblecall.engine.lowlevel.bases import READ_END
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.lowlevel.lanes import LANES, next_read_end
from bubblecall.engine.reads.first_reads import LONG_READ_BASES
from bubblecall.engine.reads.read_names import NO_KEY
from bubblecall.engine.reads.stream import BlockBuffers

SPARE = 2 * LANES  # codes after a block, for kernels that load whole vectors


def padded(*parts: U8) -> U8:
    return np.concatenate([*parts, np.full(SPARE, READ_END, np.uint8)])


@dataclass(frozen=True)
class NamedReads:
    codes: U8
    starts: I64  # (reads + 1): in `codes`
    keys: U64

    @classmethod
    def of(cls, codes: U8, keys: U64) -> "NamedReads":
        """It takes the arrays over. `codes` is padded."""
        starts = np.zeros(len(keys) + 1, np.int64)
        _list_reads(codes, starts, keys)
        return cls(codes, starts, keys)

    def __len__(self) -> int:
        return len(self.keys)

    def split(self, count: int) -> tuple["NamedReads", "NamedReads"]:
        """The first `count` reads, and the others."""
        first = NamedReads(self.codes, self.starts[: count + 1], self.keys[:count])
        return first, NamedReads(self.codes, self.starts[count:], self.keys[count:])

    @property
    def own_codes(self) -> U8:
        return self.codes[self.starts[0] : self.starts[-1]]


@kernel
def _list_reads(codes: U8, starts: I64, keys: U64) -> None:
    for read in range(len(keys)):
        end = next_read_end(codes, starts[read])
        starts[read + 1] = end + 1
        if end - starts[read] > LONG_READ_BASES:
            keys[read] = NO_KEY


@dataclass(frozen=True)
class Molecules:
    """Whole pairs and single reads. Whoever gets the block may change it."""

    index: int  # 0, 1, ... in the order of the files
    codes: U8  # at least SPARE more than `size`
    size: int
    reads: int
    pairs: int
    files: tuple[int, int]  # which file the even reads come from, and which the odd


class MoleculeSource(Protocol):
    def next_block(self, buffers: BlockBuffers) -> Molecules | None:
        """Any thread may ask. None when nothing is left for this one."""
