"""Where a bubble's paths differ, and how simple their sequence is."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bubblecall.engine.arrays import I32, I64, U8, Bools, starts_of
from bubblecall.engine.bubbles.paths import Bubbles
from bubblecall.engine.evidence.paths import Paths
from bubblecall.engine.jit import kernel
from bubblecall.engine.statistics.complexity import low_complexity


@dataclass(frozen=True)
class BubblePaths:
    """Bubbles as paths to map reads to."""

    bubbles: Bubbles
    k: int

    @property
    def lengths(self) -> I32:
        return self.bubbles.lengths

    @cached_property
    def sites(self) -> tuple[I32, I64]:
        """The variant positions of every path, and where each path's start among them.

        An indel's are the first bases, from the left and from the right, at which the other path differs.
        """
        counts = np.empty(len(self.lengths), np.int64)
        _list_sites(self.bubbles.text, self.bubbles.starts, self.k, counts, np.empty(0, np.int32))
        positions = np.empty(counts.sum(), np.int32)
        _list_sites(self.bubbles.text, self.bubbles.starts, self.k, counts, positions)
        return positions, starts_of(counts)

    def paths(self, numbers: range) -> Paths:
        starts, (positions, firsts) = self.bubbles.starts, self.sites
        text = self.bubbles.text[starts[numbers.start] : starts[numbers.stop]]
        return Paths.of(
            text, self.lengths[numbers.start : numbers.stop], positions, firsts[numbers.start : numbers.stop + 1]
        )


def simple_bubbles(bubbles: Bubbles) -> Bools:
    """Those with a path of low complexity."""
    simple = low_complexity(bubbles.text, bubbles.starts[:-1], bubbles.starts[1:])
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
