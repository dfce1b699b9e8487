"""Mapping a block of reads to paths, without gaps.

A *placement* lays a read along an oriented path. Of a read's placements on one path, the one with the
longest overlap counts; among equals, strand 0 and then the leftmost.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, U16, U64
from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT
from bubblecall.engine.lowlevel.intrinsics import atomic_add, popcount, prefetch, trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, kernel, routine, step, u64
from bubblecall.engine.lowlevel.lanes import LANES, first_lanes, mismatches, next_read_end
from bubblecall.engine.lowlevel.packed import differing_bases, first_bases, flip, pack, window
from bubblecall.engine.methods.bubbles.evidence.index import OFFSET_BITS, PathIndex, bucket_of, filter_bits, filter_word
from bubblecall.engine.methods.bubbles.evidence.keys import key_of
from bubblecall.engine.methods.bubbles.evidence.paths import Paths

READS, QUALITY_SUM, QUALITY_COUNT = range(3)  # columns of Support.totals

_BATCH = 512  # windows that are looked up together, in flat passes whose cache misses overlap
_AHEAD = 32
# The columns of Mapper.candidates and Mapper.hits. _WINDOW is its number, with the strand in the lowest bit.
_WINDOW, _BUCKET = range(2)
_PLACE = 1
_LAST_TRIED, _BEST = range(2)  # columns of Mapper.placements; 0 while the read has none on the path
_SHIFT_BITS = 20
_SHIFT_ORIGIN = 1 << _SHIFT_BITS - 1


class Support(NamedTuple):
    """One sample's, shared by its threads. Sums do not depend on the order of reads."""

    totals: I64  # (paths, 3)
    span_changes: I32  # like a strand of Paths.text: reads that span this k-mer, less those that span the one before

    @classmethod
    def allocate(cls, paths: Paths) -> "Support":
        return cls(np.zeros((len(paths.first_site) - 1, 3), np.int64), np.zeros(paths.starts[-1] // 2, np.int32))


class _Windows(NamedTuple):
    bases: U64  # (2, _BATCH): on both strands
    starts: I32  # of the read, in Mapper.codes
    stops: I32
    offsets: I32  # in the read
    probes: U64  # (2, _BATCH): a word of the filter, and the bits that it must have
    passed: U16  # bit 2 * part + strand is set if the filter has that key

    @classmethod
    def allocate(cls) -> "_Windows":
        starts, stops, offsets = np.empty((3, _BATCH), np.int32)
        bases, probes = np.empty((2, _BATCH), np.uint64), np.zeros((2, _BATCH + _AHEAD), np.uint64)
        return cls(bases, starts, stops, offsets, probes, np.empty(_BATCH, np.uint16))


class Mapper(NamedTuple):
    """One thread's buffers."""

    codes: U8
    packed: U64
    windows: _Windows
    candidates: I64
    hits: I64
    placements: I64  # (paths, 2)
    hit_paths: I32  # by the current read
    current: I64  # that read's start and stop in `codes`, and the number of its hit paths

    @classmethod
    def allocate(cls, code_bytes: int, paths: int) -> "Mapper":
        return cls(
            np.empty(code_bytes, np.uint8),
            np.empty(code_bytes // 32 + 2, np.uint64),
            _Windows.allocate(),
            np.empty((16 * _BATCH, 2), np.int64),
            np.empty((_BATCH, 2), np.int64),
            np.zeros((paths, 2), np.int64),
            np.empty(paths, np.int32),
            np.zeros(3, np.int64),
        )


@step
def _length(paths: Paths, oriented: int) -> Any:
    return paths.starts[u64(oriented + 1)] - paths.starts[u64(oriented)]


@step
def _site_on(paths: Paths, oriented: int, site: int) -> Any:
    return _length(paths, oriented) - 1 - paths.sites[site] if oriented & 1 else i64(paths.sites[site])


@step
def _is_site(paths: Paths, oriented: int, at: int) -> bool:
    for site in range(paths.first_site[oriented >> 1], paths.first_site[(oriented >> 1) + 1]):
        if _site_on(paths, oriented, site) == at:
            return True
    return False


@step
def _overlap(paths: Paths, mapper: Mapper, oriented: int, shift: int) -> tuple[int, int]:
    """On the oriented path, for the current read starting at its base `shift`."""
    return max(shift, 0), min(shift + mapper.current[1] - mapper.current[0], _length(paths, oriented))


@step
def _fits(index: PathIndex, paths: Paths, mapper: Mapper, oriented: int, shift: int) -> bool:
    first, stop = _overlap(paths, mapper, oriented, shift)
    allowed = index.keys.max_mismatches
    for at in range(first, stop, LANES):
        wrong = mismatches(mapper.codes, mapper.current[0] + at - shift, paths.text, paths.starts[oriented] + at)
        wrong &= first_lanes(stop - at)
        allowed -= popcount(wrong)
        if allowed < 0:
            return False
        while wrong:
            if _is_site(paths, oriented, at + trailing_zeros(wrong)):
                return False
            wrong &= wrong - u64(1)
    return stop - first >= index.keys.k


@step
def _try_placement(index: PathIndex, paths: Paths, mapper: Mapper, oriented: int, shift: int) -> None:
    first, stop = _overlap(paths, mapper, oriented, shift)
    # The better placement has the greater number.
    placement = ((stop - first) << 1 | ~oriented & 1) << _SHIFT_BITS | _SHIFT_ORIGIN - shift
    state = mapper.placements[u64(oriented >> 1)]
    if placement == state[_LAST_TRIED]:
        return
    if not state[_LAST_TRIED]:
        mapper.hit_paths[mapper.current[2]] = oriented >> 1
        mapper.current[2] += 1
    state[_LAST_TRIED] = placement
    if placement > state[_BEST] and _fits(index, paths, mapper, oriented, shift):
        state[_BEST] = placement


@step
def _count(k: int, paths: Paths, mapper: Mapper, support: Support, oriented: int, shift: int) -> None:
    path, (first, stop) = oriented >> 1, _overlap(paths, mapper, oriented, shift)
    atomic_add(support.totals, 3 * path + READS, 1)
    for site in range(paths.first_site[path], paths.first_site[path + 1]):
        at = _site_on(paths, oriented, site)
        if first <= at < stop:
            quality = mapper.codes[mapper.current[0] + at - shift] >> QUALITY_SHIFT
            if quality != NO_QUALITY:
                atomic_add(support.totals, 3 * path + QUALITY_SUM, quality)
                atomic_add(support.totals, 3 * path + QUALITY_COUNT, 1)
    if oriented & 1:
        first, stop = _length(paths, oriented) - stop, _length(paths, oriented) - first
    atomic_add(support.span_changes, paths.starts[2 * path] // 2 + first, 1)
    atomic_add(support.span_changes, paths.starts[2 * path] // 2 + stop - k + 1, -1)


@step
def _finish_read(k: int, paths: Paths, mapper: Mapper, support: Support) -> None:
    for path in mapper.hit_paths[: mapper.current[2]]:
        best = mapper.placements[path, _BEST]
        mapper.placements[path, _BEST] = mapper.placements[path, _LAST_TRIED] = 0
        if best:
            strand, shift = ~best >> _SHIFT_BITS & 1, _SHIFT_ORIGIN - (best & (1 << _SHIFT_BITS) - 1)
            _count(k, paths, mapper, support, 2 * path + strand, shift)
    mapper.current[2] = 0


@step
def _filter_windows(index: PathIndex, windows: _Windows, count: int) -> None:
    forward, reverse, passed = windows.bases[0], windows.bases[1], windows.passed
    words, bits = windows.probes[0], windows.probes[1]
    for i in range(count):
        reverse[i], passed[i] = flip(forward[i], index.keys.window), 0
    for lookup in range(2 * index.keys.parts):
        bases = windows.bases[lookup & 1]
        for i in range(count):
            key = key_of(index.keys, bases[i], lookup >> 1)
            words[i], bits[i] = filter_word(index, key), filter_bits(key)
        for i in range(count):
            prefetch(index.filter, words[i + _AHEAD])  # which also keeps LLVM from gathering, as that is slower
            passed[i] |= u64(bits[i] & ~index.filter[words[i]] == 0) << u64(lookup)


@step
def _list_candidates(index: PathIndex, mapper: Mapper, count: int) -> int:
    listed = 0
    for i in range(count):
        passed = i64(mapper.windows.passed[i])
        while passed:
            lookup = trailing_zeros(passed)
            bucket = bucket_of(index, key_of(index.keys, mapper.windows.bases[lookup & 1, i], lookup >> 1))
            prefetch(index.bucket_starts, bucket)
            mapper.candidates[listed, _WINDOW], mapper.candidates[listed, _BUCKET] = 2 * i + (lookup & 1), bucket
            listed, passed = listed + 1, passed & passed - 1
    for row in range(listed):
        bucket = u64(mapper.candidates[row, _BUCKET])
        prefetch(index.entries, 2 * i64(index.bucket_starts[bucket]))
        prefetch(index.entries, 2 * i64(index.bucket_starts[bucket + u64(1)]) - 1)
    return listed


@step
def _prefetch_paths(paths: Paths, mapper: Mapper, hits: int) -> None:
    for row in range(hits):
        path = mapper.hits[row, _PLACE] >> OFFSET_BITS + 1
        prefetch(paths.starts, 2 * path)
        prefetch(paths.first_site, path)
        prefetch(mapper.placements, 2 * path)
    for row in range(hits):
        oriented = mapper.hits[row, _PLACE] >> OFFSET_BITS ^ mapper.hits[row, _WINDOW] & 1
        prefetch(paths.text, paths.starts[u64(oriented)])
        prefetch(paths.text, paths.starts[u64(oriented + 1)] - 1)


@routine
def _place_hits(index: PathIndex, paths: Paths, mapper: Mapper, support: Support, hits: int) -> None:
    windows = mapper.windows
    _prefetch_paths(paths, mapper, hits)
    for row in range(hits):
        i, place = u64(mapper.hits[row, _WINDOW] >> 1), mapper.hits[row, _PLACE]
        if windows.starts[i] != mapper.current[0]:
            _finish_read(index.keys.k, paths, mapper, support)
        mapper.current[0], mapper.current[1] = windows.starts[i], windows.stops[i]
        oriented, offset = place >> OFFSET_BITS, place & (1 << OFFSET_BITS) - 1
        if mapper.hits[row, _WINDOW] & 1:
            oriented, offset = oriented ^ 1, _length(paths, oriented) - index.keys.window - offset
        _try_placement(index, paths, mapper, oriented, offset - windows.offsets[i])


@step
def _map_windows(index: PathIndex, paths: Paths, mapper: Mapper, support: Support, count: int) -> None:
    _filter_windows(index, mapper.windows, count)
    hits = 0
    for row in range(_list_candidates(index, mapper, count)):
        number, bucket = mapper.candidates[row, _WINDOW], u64(mapper.candidates[row, _BUCKET])
        bases = mapper.windows.bases[u64(number & 1), u64(number >> 1)]
        for entry in range(index.bucket_starts[bucket], index.bucket_starts[bucket + u64(1)]):
            mapper.hits[u64(hits), _WINDOW], mapper.hits[u64(hits), _PLACE] = number, index.entries[u64(entry), 1]
            hits += differing_bases(index.entries[u64(entry), 0], bases) <= index.keys.max_mismatches
            if hits == len(mapper.hits):
                _place_hits(index, paths, mapper, support, hits)
                hits = 0
    _place_hits(index, paths, mapper, support, hits)


@step
def _list_windows(index: PathIndex, mapper: Mapper, size: int, start: int, at: int) -> tuple[int, int, int]:
    """A batch, from offset `at` of the read at `start`; return where to go on from, and their number."""
    windows, count = mapper.windows, 0
    while start < size:
        stop = next_read_end(mapper.codes, start)
        last = stop - start - index.keys.window
        while at < last + index.stride and stop - start >= index.keys.k:
            if count == _BATCH:
                return start, at, count
            offset, i = min(at, last), u64(count)
            windows.bases[0, i] = window(mapper.packed, start + offset) & first_bases(index.keys.window)
            windows.starts[i], windows.stops[i], windows.offsets[i] = start, stop, offset
            at, count = at + index.stride, count + 1
        start, at = stop + 1, 0
    return start, at, count


def map_block(indexes: list[PathIndex], paths: Paths, mapper: Mapper, size: int, support: Support) -> None:
    """Add the reads in the first `size` of `mapper.codes` to `support`."""
    pack(mapper.codes, size, mapper.packed)
    for index in indexes:
        _map_packed(index, paths, mapper, size, support)


@kernel
def _map_packed(index: PathIndex, paths: Paths, mapper: Mapper, size: int, support: Support) -> None:
    start = at = 0
    while start < size:
        start, at, count = _list_windows(index, mapper, size, start, at)
        _map_windows(index, paths, mapper, support, count)
    _finish_read(index.keys.k, paths, mapper, support)


@kernel
def least_spans(k: int, paths: Paths, support: Support, least: I32) -> None:
    """For each path, the fewest reads that span any one of its k-mers."""
    for path in range(len(least)):
        start, spans, least[path] = paths.starts[2 * path] // 2, 0, support.totals[path, READS]
        for at in range(_length(paths, 2 * path) - k + 1):
            spans += support.span_changes[start + at]
            least[path] = min(least[path], spans)
