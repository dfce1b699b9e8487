"""Clusters: runs of suffixes between local minima of the LCP array, whose letters are copies of one genome base.

At depth, reads share errors, and each shared error would make a minimum. So minima are taken of the bases that
`least_branch` neighbouring suffixes have in common. With 2, that is the LCP array itself.

An interval that is too small for two places of the genome is one cluster. Its minima come from nearby variants,
and would part the very alleles that are linked to those.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import first_bases
from bubblecall.engine.methods.ebwt.buckets import PREFIX_BASES
from bubblecall.engine.methods.ebwt.rules import Rules
from bubblecall.engine.methods.ebwt.suffixes import Suffixes, is_sampled
from bubblecall.engine.methods.ebwt.text import DOUBTFUL, Text, words_at

# The columns of a cluster. FIRST to STOP are its *members*: the suffixes that are long enough to belong to no other.
# NEAR_FIRST to NEAR_STOP are those around it in which to look for supporting reads.
FIRST, STOP, NEAR_FIRST, NEAR_STOP, SIZE = range(5)


class Clusters(NamedTuple):
    rows: I32  # of those whose members follow several bases
    sizes: I64  # item n: sampled clusters of n suffixes
    heights: I32  # item i: bases common to `least_branch` suffixes from i - 1

    @classmethod
    def allocate(cls, capacity: int) -> "Clusters":
        rows = np.empty((capacity // 2 + 1, 5), np.int32)
        return cls(rows, np.zeros(capacity + 1, np.int64), np.empty(capacity, np.int32))


CLUSTER_BYTES_PER_SUFFIX = 10 + 8 + 4


@step
def _measure_heights(shared: I32, count: int, width: int, heights: I32) -> None:
    """The least of each `width` items, by doubling."""
    for at in range(count):
        heights[at] = shared[at]
    covered = 1
    while covered < width:
        reach = min(covered, width - covered)
        later = heights[reach:]
        for at in range(count - reach):
            heights[at] = min(heights[at], later[at])
        covered += reach


@step
def _next_minimum(heights: I32, first: int, stop: int) -> tuple[int, int]:
    """The peak after `first`, and the last of the lowest items after that; -1 if nothing rises again."""
    peak = at = first + 1
    while at < stop and heights[at] >= heights[peak]:
        peak, at = at, at + 1
    while at < stop and heights[at] <= heights[at - 1]:
        at += 1
    return peak, at - 1 if at < stop else -1


@step
def _voters(shared: I32, first: int, peak: int, stop: int, least: int) -> tuple[int, int]:
    start, end = peak - 1, peak + 1
    while start > first and shared[start] >= least:
        start -= 1
    while end < stop and shared[end] >= least:
        end += 1
    return start, end


@step
def _is_mixed(suffixes: Suffixes, first: int, stop: int) -> Any:
    seen = 0
    for letter in suffixes.letters[first:stop]:
        seen |= (letter < DOUBTFUL) << (letter & 3)
    return seen & seen - 1


@kernel
def find_clusters(text: Text, suffixes: Suffixes, count: int, rules: Rules, clusters: Clusters) -> int:
    """Return the number of rows."""
    shared, found, stop = suffixes.shared, 0, i64(0)
    _measure_heights(shared, count, rules.least_branch - 1, clusters.heights)
    while stop < count:
        start, stop = stop, stop + 1
        while shared[stop] >= rules.min_shared:
            stop += 1
        if stop - start < rules.least_branch:
            continue
        prefix = words_at(text, suffixes.positions[start])[0] & first_bases(rules.min_shared)
        sampled, end = is_sampled(prefix >> u64(64 - 2 * PREFIX_BASES), rules.sampling_bits), start
        while end < stop:
            first = end
            peak, end = _next_minimum(clusters.heights, first, stop - rules.least_branch + 2)
            end = stop if end < 0 or stop - start <= rules.one_copy else end
            clusters.sizes[end - first] += sampled
            unshared = i64(max(shared[first], shared[end])) + 1
            row = clusters.rows[found]
            row[FIRST], row[STOP] = _voters(shared, first, peak, end, unshared)
            row[NEAR_FIRST], row[NEAR_STOP] = max(start, first - rules.nearby), min(stop, end + rules.nearby)
            row[SIZE] = end - first
            found += _is_mixed(suffixes, row[FIRST], row[STOP]) != 0
    return found


def usual_sizes(sizes: I64, smallest: int, tails_percent: float) -> range:
    """What is left of the observed sizes, from `smallest` up, without two equal tails."""
    below = np.cumsum(sizes[smallest:])
    tail = int(below[-1] * tails_percent / 200) if len(below) else 0
    if not tail:
        return range(len(sizes))
    least, most = np.searchsorted(below, [tail + 1, below[-1] - tail]).tolist()
    return range(smallest + least if least else 0, smallest + most + 1)
