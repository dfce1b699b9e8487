"""An index that finds every placement of a read on a path, with up to d substitutions.

A read that overlaps a path by k bases or more has one of its two ends inside the path, or holds the whole
path. So it is enough to look up a read's first and last *window* (k bases, at most 32), and windows a
`stride` apart in between.

The stride can only be as long as the shortest path allows. So the few short paths have an index of their own,
which stays in the cache. Paths with a crowded key go there too, where more windows give them more chances.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U32, U64, Bools
from bubblecall.engine.lowlevel.buckets import claim_row, fill_buckets
from bubblecall.engine.lowlevel.intrinsics import atomic_or, prefetch
from bubblecall.engine.lowlevel.jit import kernel, step, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD
from bubblecall.engine.methods.bubbles.evidence.keys import TASK_PATHS, Keys, is_crowded, keyed_parts, list_keys
from bubblecall.engine.methods.bubbles.evidence.paths import Paths
from bubblecall.engine.runtime.threads import Team

OFFSET_BITS = 16


class PathIndex(NamedTuple):
    keys: Keys
    stride: int
    bits: int  # a key's top so many are its bucket
    filter: U64  # a word for two buckets, with three bits per key, to turn most windows away from the cache
    bucket_starts: U32
    entries: U64  # (n, 2): a window; its oriented path and, in the low OFFSET_BITS, its offset


def index_paths(paths: Paths, keys: Keys, crowded: Bools, shortest: int, team: Team) -> list[PathIndex]:
    """Each path is in one of the indexes. `shortest` is the least length in any batch, lest batches matter."""
    usual = max(keys.window + 3 * keys.window // 4 - 1, shortest)  # only an indel in a repeat has a shorter path
    apart = (np.diff(paths.starts) < usual) | np.repeat(crowded & (shortest < usual), 2)
    return [
        _index_of(paths, keys, np.flatnonzero(chosen), least - keys.window + 1, team)
        for chosen, least in ((~apart, usual), (apart, shortest))
        if chosen.any()
    ]


def index_bytes(lengths: I32, k: int, max_mismatches: int) -> I64:
    """Of each path, with its two strands."""
    windows = lengths.astype(np.int64) - min(k, BASES_PER_WORD) + 1
    sizes: I64 = 2 * (22 * keyed_parts(max_mismatches) * windows + lengths + 32)
    return sizes


def _index_of(paths: Paths, keys: Keys, oriented: I64, stride: int, team: Team) -> PathIndex:
    count = keys.parts * int((np.diff(paths.starts)[oriented] - keys.window + 1).sum())
    bits = max(count // 3, 1024).bit_length()
    words, starts = np.zeros(1 << bits - 1, np.uint64), np.zeros((1 << bits) + 2, np.uint32)
    index = PathIndex(keys, stride, bits, words, starts, np.empty((0, 2), np.uint64))

    def fill(into: PathIndex, first: int, stop: int) -> None:
        _fill(into, paths, oriented[first:stop], keys.room_to_list(paths))

    def deal(entries: U64) -> None:
        team.each_slice(partial(fill, index._replace(entries=entries)), len(oriented), TASK_PATHS)

    return index._replace(entries=fill_buckets(starts, index.entries, deal))


@step
def bucket_of(index: PathIndex, key: Any) -> Any:
    return key >> u64(64 - index.bits)


@step
def filter_word(index: PathIndex, key: Any) -> Any:
    return bucket_of(index, key) >> u64(1)


@step
def filter_bits(key: Any) -> Any:
    one, field = u64(1), u64(63)
    return one << (key >> u64(32) & field) | one << (key >> u64(26) & field) | one << (key >> u64(20) & field)


@step
def _file(index: PathIndex, listed: U64, count: int, oriented: int) -> None:
    """The rows are taken first, so that the entries' cache misses overlap. Their order in a bucket is of no matter."""
    for i in range(count):
        key, row = listed[i, 0], len(index.entries)
        if not is_crowded(index.keys, key):
            row = claim_row(index.bucket_starts, bucket_of(index, key), index.entries)
            if len(index.entries):
                atomic_or(index.filter, filter_word(index, key), filter_bits(key))
                prefetch(index.entries, 2 * row)
        listed[i, 0] = row
    for i in range(count):
        if listed[i, 0] < len(index.entries):
            index.entries[listed[i, 0], 0] = listed[i, 1]
            index.entries[listed[i, 0], 1] = oriented << OFFSET_BITS | i // index.keys.parts


@kernel
def _fill(index: PathIndex, paths: Paths, chosen: I64, listed: U64) -> None:
    """Count the keys of these oriented paths, or enter them. Several threads may at once."""
    for oriented in chosen:
        count = list_keys(index.keys, paths, oriented, listed)
        for i in range(count):
            prefetch(index.bucket_starts, bucket_of(index, listed[i, 0]))
            prefetch(index.filter, filter_word(index, listed[i, 0]) * u64(len(index.entries) > 0))
        _file(index, listed, count, oriented)
