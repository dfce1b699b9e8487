"""Variants as pairs of paths, which share their first and last k-1 bases."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, Array, Bools, starts_of
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.statistics.complexity import low_complexity


@dataclass(frozen=True)
class PathPairs:
    """Pair i has paths 2i (the higher) and 2i + 1."""

    lengths: I32  # per path
    text: U8  # the paths' bases, end to end
    outer_arcs: I32  # (pairs, 2): leading away from the left and the right end; NO_ARC where several do

    def __len__(self) -> int:
        return len(self.outer_arcs)

    @cached_property
    def starts(self) -> I64:
        return starts_of(self.lengths)

    def take(self, chosen: Array) -> "PathPairs":
        """Those with these numbers, in this order."""
        lengths = self.lengths.reshape(-1, 2)[chosen].ravel()
        text = np.empty(lengths.sum(), np.uint8)
        _copy_pairs(self.text, self.starts, chosen.astype(np.int64), text)
        return PathPairs(lengths, text, self.outer_arcs[chosen])


@kernel
def _copy_pairs(source: U8, starts: I64, chosen: I64, target: U8) -> None:
    filled = 0
    for pair in chosen:
        bases, place = source[starts[2 * pair] : starts[2 * pair + 2]], target[filled:]
        for at in range(len(bases)):
            place[at] = bases[at]
        filled += len(bases)


def variant_positions(pairs: PathPairs, k: int) -> tuple[I32, I64]:
    """Those of every path, and where each path's start among them.

    An indel's are the first bases, from the left and from the right, at which the other path differs.
    """
    counts = np.empty(len(pairs.lengths), np.int64)
    _list_sites(pairs.text, pairs.starts, k, counts, np.empty(0, np.int32))
    positions = np.empty(counts.sum(), np.int32)
    _list_sites(pairs.text, pairs.starts, k, counts, positions)
    return positions, starts_of(counts)


def low_complexity_pairs(pairs: PathPairs) -> Bools:
    """Those with a path of low complexity."""
    simple = low_complexity(pairs.text, pairs.starts[:-1], pairs.starts[1:])
    return simple[::2] | simple[1::2]


@kernel
def _list_sites(text: U8, starts: I64, k: int, counts: I64, positions: I32) -> None:
    """With no room in `positions`, it only counts."""
    listed = 0
    for path in range(len(counts)):
        own, other = text[starts[path] : starts[path + 1]], text[starts[path ^ 1] : starts[(path ^ 1) + 1]]
        first = listed
        for at in range(len(own)):
            if own[at] != other[at] if len(own) == len(other) else at == k - 1 or at == len(own) - k:
                if len(positions):
                    positions[listed] = at
                listed += 1
        counts[path] = listed - first
