"""An index that finds every placement of a read on a path, with up to d substitutions.

A read that overlaps a path by k bases or more has one of its two ends inside the path, or holds the whole
path. So it is enough to look up a read's first and last *window* (k bases, at most 32), and windows a
`stride` apart in between. Cut into d + 1 parts, a window matches exactly in one. Both strands of a path are
indexed and both strands of a window looked up, so only the parts in a window's first half need keys.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.arrays import I32, I64, U8, U32, U64, starts_of
from bubblecall.engine.jit import kernel, step, u64
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.lowlevel.machine import prefetch
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, first_bases
from bubblecall.engine.lowlevel.sorting import counts_to_starts
from bubblecall.engine.lowlevel.wide import scramble

FILTER_BITS = 5  # the filter has this many more address bits than the buckets
OFFSET_BITS = 16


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
    filter: U64  # a bit per key, to turn most windows away from the cache
    bucket_starts: U32
    entries: U64  # (n, 2): a window; its oriented path and, in the low OFFSET_BITS, its offset

    @classmethod
    def of(cls, paths: Paths, k: int, max_mismatches: int) -> "PathIndex":
        lengths, window = np.diff(paths.starts), min(k, BASES_PER_WORD)
        parts = keyed_parts(max_mismatches)
        count = parts * int((lengths - window + 1).sum())
        bits = max(count // 3, 2).bit_length()
        index = cls(
            k, max_mismatches, window, int(lengths.min()) - window + 1, parts, bits,
            np.zeros(1 << max(bits + FILTER_BITS - 6, 0), np.uint64),
            np.zeros((1 << bits) + 2, np.uint32),
            np.empty((count, 2), np.uint64),
        )  # fmt: skip
        _fill(index, paths, np.empty((parts * int(lengths.max()), 2), np.uint64))
        return index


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
def filter_bit(index: PathIndex, key: Any) -> Any:
    return key >> u64(64 - FILTER_BITS - index.bits)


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


@kernel
def _fill(index: PathIndex, paths: Paths, keys: U64) -> None:
    for oriented in range(len(paths.starts) - 1):
        for i in range(_list_keys(index, paths.text[paths.starts[oriented] : paths.starts[oriented + 1]], keys)):
            bit = filter_bit(index, keys[i, 0])
            index.filter[bit >> u64(6)] |= u64(1) << (bit & u64(63))
            index.bucket_starts[bucket_of(index, keys[i, 0]) + u64(2)] += 1
    counts_to_starts(index.bucket_starts)
    for oriented in range(len(paths.starts) - 1):
        for i in range(_list_keys(index, paths.text[paths.starts[oriented] : paths.starts[oriented + 1]], keys)):
            place = bucket_of(index, keys[i, 0]) + u64(1)
            entry = index.entries[index.bucket_starts[place]]
            entry[0], entry[1] = keys[i, 1], oriented << OFFSET_BITS | i // index.parts
            index.bucket_starts[place] += 1
