"""An index that finds every placement of a read on a path, with up to d substitutions.

A read that overlaps a path by k bases or more has one of its two ends inside the path, or holds the whole
path. So it is enough to look up a read's first and last *window* (k bases, at most 32), and windows a
`stride` apart in between. Cut into d + 1 parts, a window matches exactly in one. Both strands of a path are
indexed and both strands of a window looked up, so only the parts in a window's first half need keys.

The stride is as long as the shortest path allows. So the few short paths have an index of their own,
which stays in the cache.

The work per read is bounded by leaving out *crowded* keys, which very many windows share.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.arrays import I32, I64, U8, U32, U64, Bools, starts_of
from bubblecall.engine.jit import kernel, step, u64
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.lowlevel.machine import atomic_add, atomic_or, prefetch
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, first_bases
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.runtime.threads import Team

OFFSET_BITS = 16
_BUCKETS_PER_FILTER_WORD_BITS = 1
_TASK_PATHS = 1024
_SHORTEST_BOUNDED_KEY = 10  # shorter ones, from a small k or a large d, are shared by chance
CROWD = 255  # windows with one key


class Paths(NamedTuple):
    """Strand s of path p is *oriented path* 2p + s."""

    text: U8  # oriented paths' bases, end to end
    starts: I64  # per oriented path
    sites: I32  # where no substitution is allowed, on strand 0, path after path
    first_site: I64  # (paths + 1)

    @classmethod
    def of(cls, text: U8, lengths: I32, sites: I32, first_site: I64) -> "Paths":
        paths = cls(np.zeros(2 * len(text) + LANES, np.uint8), starts_of(np.repeat(lengths, 2)), sites, first_site)
        _write_strands(text, paths)
        return paths


class PathIndex(NamedTuple):
    k: int
    max_mismatches: int
    window: int
    stride: int
    parts: int
    bits: int
    filter: U64  # three bits per key in one word, to turn most windows away from the cache
    bucket_starts: U32
    entries: U64  # (n, 2): a window; its oriented path and, in the low OFFSET_BITS, its offset
    crowding: U8  # windows of all paths, not only these, per hash of a key


def index_paths(paths: Paths, shortest: int, k: int, max_mismatches: int, crowding: U8, team: Team) -> list[PathIndex]:
    """Each path is in one of the indexes. `shortest` is the least length in any batch, lest batches matter."""
    window = min(k, BASES_PER_WORD)
    usual = max(window + 3 * window // 4 - 1, shortest)  # only an indel in a repeat has a shorter path
    is_short = np.diff(paths.starts) < usual
    return [
        _index_of(paths, chosen, least - window + 1, k, max_mismatches, crowding, team)
        for chosen, least in ((~is_short, usual), (is_short, shortest))
        if chosen.any()
    ]


def _index_of(
    paths: Paths, chosen: Bools, stride: int, k: int, max_mismatches: int, crowding: U8, team: Team
) -> PathIndex:
    lengths, window, parts = np.diff(paths.starts)[chosen], min(k, BASES_PER_WORD), keyed_parts(max_mismatches)
    count, most_keys = parts * int((lengths - window + 1).sum()), parts * int(lengths.max())
    bits, oriented = max(count // 3, 1024).bit_length(), np.flatnonzero(chosen)
    index = PathIndex(
        k, max_mismatches, window, stride, parts, bits,
        np.zeros(1 << bits - _BUCKETS_PER_FILTER_WORD_BITS, np.uint64),
        np.zeros((1 << bits) + 2, np.uint32),
        np.empty((count, 2), np.uint64),
        crowding,
    )  # fmt: skip

    def fill(entering: bool, first: int, stop: int) -> None:
        _fill(index, paths, oriented[first:stop], entering, np.empty((most_keys, 2), np.uint64))

    team.each_slice(partial(fill, False), len(oriented), _TASK_PATHS)
    np.cumsum(index.bucket_starts, out=index.bucket_starts)
    team.each_slice(partial(fill, True), len(oriented), _TASK_PATHS)
    return index


def count_crowding(batches: Callable[[], Iterable[Paths]], bases: int, k: int, max_mismatches: int) -> tuple[U8, int]:
    """Over paths of so many bases in all, whatever their batches. Also the number of paths with a crowded key."""
    window, parts = min(k, BASES_PER_WORD), keyed_parts(max_mismatches)
    crowding, crowded = np.zeros(1 << (bases * parts // 16 + 1).bit_length(), np.uint8), 0
    if window // (max_mismatches + 1) < _SHORTEST_BOUNDED_KEY:
        return crowding, 0
    empty = (np.empty(0, np.uint64), np.empty(0, np.uint32), np.empty((0, 2), np.uint64))
    index = PathIndex(k, max_mismatches, window, 1, parts, 1, *empty, crowding)
    for counting in (True, False):
        for paths in batches() if counting or crowding.max() == CROWD else ():
            crowded += _survey(index, paths, counting, np.empty((parts * np.diff(paths.starts).max(), 2), np.uint64))
    return crowding, crowded


def keyed_parts(max_mismatches: int) -> int:
    return max_mismatches // 2 + 1


def index_bytes(lengths: I32, k: int, max_mismatches: int) -> I64:
    """Of each path, with its two strands."""
    windows = lengths.astype(np.int64) - min(k, BASES_PER_WORD) + 1
    sizes: I64 = 2 * (22 * keyed_parts(max_mismatches) * windows + lengths + 16)
    return sizes


@step
def key_of(index: PathIndex, window: Any, part: int) -> Any:
    """Its top `bits` are the bucket."""
    size = index.window // (index.max_mismatches + 1)
    return scramble(((window << u64(2 * size * part) & first_bases(size)) + u64(part + 1),))


@step
def filter_word(index: PathIndex, key: Any) -> Any:
    return bucket_of(index, key) >> u64(_BUCKETS_PER_FILTER_WORD_BITS)


@step
def filter_bits(key: Any) -> Any:
    one, field = u64(1), u64(63)
    return one << (key >> u64(32) & field) | one << (key >> u64(26) & field) | one << (key >> u64(20) & field)


@step
def bucket_of(index: PathIndex, key: Any) -> Any:
    return key >> u64(64 - index.bits)


@kernel
def _write_strands(text: U8, paths: Paths) -> None:
    for path in range(len(paths.first_site) - 1):
        start, length = paths.starts[2 * path], paths.starts[2 * path + 1] - paths.starts[2 * path]
        for at in range(length):
            paths.text[start + at] = text[start // 2 + at]
            paths.text[start + 2 * length - 1 - at] = 3 - text[start // 2 + at]


@step
def _list_keys(index: PathIndex, bases: U8, keys: U64) -> int:
    """Rows of a key and its window, by offset and then by part. Their buckets start loading meanwhile."""
    window, count = u64(0), 0
    for at in range(len(bases)):
        window = window << u64(2) | u64(bases[at]) << u64(64 - 2 * index.window)
        for part in range(index.parts if at >= index.window - 1 else 0):
            keys[count, 0], keys[count, 1] = key_of(index, window, part), window
            prefetch(index.bucket_starts, bucket_of(index, keys[count, 0]))
            count += 1
    return count


@step
def _crowd_slot(index: PathIndex, key: Any) -> Any:
    return key >> u64(32) & u64(len(index.crowding) - 1)


@kernel
def _survey(index: PathIndex, paths: Paths, counting: bool, keys: U64) -> int:
    """Count the paths' keys; or else return how many of the paths have a crowded one."""
    crowded_paths = 0
    for path in range(len(paths.first_site) - 1):
        crowded = False
        for oriented in range(2 * path, 2 * path + 2):
            for i in range(_list_keys(index, paths.text[paths.starts[oriented] : paths.starts[oriented + 1]], keys)):
                slot = _crowd_slot(index, keys[i, 0])
                crowded |= not counting and index.crowding[slot] == CROWD
                index.crowding[slot] += counting and index.crowding[slot] < CROWD
        crowded_paths += crowded
    return crowded_paths


@step
def _enter(index: PathIndex, keys: U64, count: int, oriented: int) -> None:
    """The rows are taken first, so that the entries' cache misses overlap. Their order in a bucket is of no matter."""
    for i in range(count):
        key = keys[i, 0]
        if index.crowding[_crowd_slot(index, key)] == CROWD:
            keys[i, 0] = len(index.entries)
        else:
            atomic_or(index.filter, filter_word(index, key), filter_bits(key))
            keys[i, 0] = atomic_add(index.bucket_starts, bucket_of(index, key) + u64(1), 1)
            prefetch(index.entries, 2 * keys[i, 0])
    for i in range(count):
        if keys[i, 0] < len(index.entries):
            index.entries[keys[i, 0], 0] = keys[i, 1]
            index.entries[keys[i, 0], 1] = oriented << OFFSET_BITS | i // index.parts


@kernel
def _fill(index: PathIndex, paths: Paths, chosen: I64, entering: bool, keys: U64) -> None:
    """Count the keys of these oriented paths, or enter them. Several threads may at once."""
    for oriented in chosen:
        count = _list_keys(index, paths.text[paths.starts[oriented] : paths.starts[oriented + 1]], keys)
        if entering:
            _enter(index, keys, count, oriented)
        for i in range(0 if entering else count):
            if index.crowding[_crowd_slot(index, keys[i, 0])] != CROWD:
                atomic_add(index.bucket_starts, bucket_of(index, keys[i, 0]) + u64(2), 1)
