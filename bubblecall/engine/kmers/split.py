"""Cutting reads into super-k-mers, a tile at a time, in flat passes that LLVM vectorises."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.kmers.layout import BIN_BITS, SIZE_BITS, TAG_BITS, Layout
from bubblecall.engine.lowlevel.arrays import I64, U8, U32, U64
from bubblecall.engine.lowlevel.bases import READ_END, UNKNOWN
from bubblecall.engine.lowlevel.intrinsics import popcount, trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u8, u32, u64
from bubblecall.engine.lowlevel.lanes import LANES, changes
from bubblecall.engine.lowlevel.sorting import counts_to_starts
from bubblecall.engine.lowlevel.wide import Wide, load, store
from bubblecall.engine.runtime.spill import PartitionWriter

TILE = 2048  # k-mers; all of a tile's arrays fit the first-level cache
_SPAN = TILE + 128  # a record reaches up to 128 bases past its first
_INVALID = 0  # the hash of an m-mer with a read end or an unknown base; being least, it spreads to its k-mers


class Tile(NamedTuple):
    """Item i of each array is about the bases from the tile's i-th on."""

    codes: U8
    forward: U8  # 4 bases
    reverse: U8  # their reverse complement
    highest: U8  # the highest of their codes
    words: U32  # 16 bases
    hashes: U32
    minima: U32
    cuts: U32  # where the minimizer changes; not by position

    @classmethod
    def allocate(cls) -> "Tile":
        size = _SPAN + 2 * LANES
        codes, forward, reverse, highest = np.zeros((4, size), np.uint8)
        return cls(codes, forward, reverse, highest, *np.zeros((4, size), np.uint32))


@step
def mmer_hash(forward: Any, reverse: Any) -> Any:
    """Never _INVALID, and the same on both strands."""
    return u32(u32(min(forward, reverse) ^ u32(0x15BD1E95)) * u32(0x9E3779B1)) | u32(1)


@step
def bin_of(minimizer: Any) -> Any:
    """Minimizers' hashes are small, so they are hashed again."""
    return u64(u32(minimizer * u32(0x85EBCA6B))) >> u64(32 - BIN_BITS)


@step
def _fill(tile: Tile, codes: U8, start: int) -> None:
    source, target = codes[start : start + len(tile.codes)], tile.codes
    for i in range(len(source)):
        target[i] = source[i]
    for i in range(len(source), len(target)):
        target[i] = READ_END


@step
def _spell_quads(tile: Tile) -> None:
    codes, forward, reverse, highest = tile.codes, tile.forward, tile.reverse, tile.highest
    for i in range(_SPAN + LANES):
        a, b, c, d = codes[i], codes[i + 1], codes[i + 2], codes[i + 3]
        forward[i] = (a & 3) << 6 | (b & 3) << 4 | (c & 3) << 2 | d & 3
        reverse[i] = ~((d & 3) << 6 | (c & 3) << 4 | (b & 3) << 2 | a & 3)
        highest[i] = max(max(a, b), max(c, d))


@step
def _hash_mmers(tile: Tile, m: int) -> None:
    forward, reverse, words, hashes = tile.forward, tile.reverse, tile.words, tile.hashes
    first, second, third, last = (
        tile.highest,
        tile.highest[min(4, m - 4) :],
        tile.highest[min(8, m - 4) :],
        tile.highest[m - 4 :],
    )
    unused_bits, mask = u32(32 - 2 * m) & u32(31), u32((1 << 2 * m) - 1)
    for i in range(_SPAN):
        word = u32(u32(forward[i]) << 24 | u32(forward[i + 4]) << 16 | u32(forward[i + 8]) << 8 | forward[i + 12])
        back = u32(u32(reverse[i + 12]) << 24 | u32(reverse[i + 8]) << 16 | u32(reverse[i + 4]) << 8 | reverse[i])
        valid = max(max(first[i], second[i]), max(third[i], last[i])) < u8(UNKNOWN)
        words[i] = word
        hashes[i] = mmer_hash(u32(word >> unused_bits), u32(back & mask)) if valid else u32(_INVALID)


@step
def _widen_minima(narrow: U32, wide: U32, covered: int, window: int) -> int:
    """From minima over `covered` items to minima over up to four times as many; return how many."""
    reach = window - covered
    second, third, last = (
        narrow[min(covered, reach) :],
        narrow[min(2 * covered, reach) :],
        narrow[min(3 * covered, reach) :],
    )
    for i in range(TILE + LANES):
        wide[i] = min(min(narrow[i], second[i]), min(third[i], last[i]))
    return min(4 * covered, window)


@step
def _find_cuts(tile: Tile) -> Any:
    """List where each run of one minimizer starts, and then TILE; return the number of runs."""
    cuts, count = tile.cuts, u64(1)
    cuts[0] = 0
    for at in range(0, TILE, LANES):
        changed = changes(tile.minima, at) | u64(at + LANES == TILE) << u64(LANES - 1)
        written, count = count, count + u64(popcount(changed))
        while True:
            # Eight at a time, wanted or not: a loop of exactly the right length would be mispredicted.
            for i in range(8):
                cuts[written + u64(i)] = at + 1 + trailing_zeros(changed)
                changed &= changed - u64(1)
            written += u64(8)
            if not changed:
                break
    return i64(count) - 1


@step
def _write_records(tile: Tile, runs: int, k: int, mask: Wide, records: U64, made: int) -> int:
    width = len(mask)
    most = min(32 * width - TAG_BITS // 2 - k + 1, 32)  # 32 is as far as `extract` reaches
    for run in range(runs):
        at, stop = u64(tile.cuts[run]), u64(tile.cuts[run + 1])
        minimizer = tile.minima[at]
        while minimizer != _INVALID and at < stop:
            size = min(stop - at, u64(most))
            for word in range(width):
                here = at + u64(32 * word)
                records[u64(made), word] = (u64(tile.words[here]) << u64(32) | tile.words[here + u64(16)]) & mask[word]
            records[u64(made), width - 1] |= bin_of(minimizer) << u64(SIZE_BITS) | size
            made += 1
            at += size
    return made


@kernel
def _split(codes: U8, start: int, k: int, m: int, mask: Wide, tile: Tile, records: U64, made: int) -> tuple[int, int]:
    """Go on from `start` until the codes end or `records` may fill; return the new `start` and `made`."""
    while start < len(codes) and made + TILE <= len(records):
        _fill(tile, codes, start)
        _spell_quads(tile)
        _hash_mmers(tile, m)
        covered = _widen_minima(tile.hashes, tile.minima, 1, k - m + 1)
        covered = _widen_minima(tile.minima, tile.hashes, covered, k - m + 1)
        _widen_minima(tile.hashes, tile.minima, covered, k - m + 1)
        made = _write_records(tile, _find_cuts(tile), k, mask, records, made)
        start += TILE
    return start, made


@step
def record_bin(records: U64, row: Any, width: int) -> Any:
    return (records[u64(row), width - 1] & u64((1 << TAG_BITS) - 1)) >> u64(SIZE_BITS)


@kernel
def _sort_by_partition(records: U64, mask: Wide, partition_bits: int, ordered: U64, starts: I64) -> None:
    width, shift = len(mask), u64(BIN_BITS - partition_bits)
    for row in range(len(records)):
        starts[(record_bin(records, row, width) >> shift) + u64(2)] += 1
    counts_to_starts(starts)
    for row in range(len(records)):
        place = (record_bin(records, row, width) >> shift) + u64(1)
        store(ordered, starts[place] * width, load(records, row * width, mask))
        starts[place] += 1


class Splitter:
    """One thread's buffers. Records gather in them, and are written as a chunk when they fill."""

    def __init__(self, layout: Layout, chunk_bytes: int) -> None:
        self._layout, self._mask, self._tile, self._made = layout, layout.record_mask, Tile.allocate(), 0
        shape = (max(chunk_bytes // (16 * layout.words), 2 * TILE), 2 * layout.words)
        self._records, self._ordered = np.empty(shape, np.uint64), np.empty(shape, np.uint64)

    def add(self, codes: U8, writer: PartitionWriter) -> None:
        start, (k, m, _) = 0, self._layout
        while True:
            start, self._made = _split(codes, start, k, m, self._mask, self._tile, self._records, self._made)
            if start >= len(codes):
                return
            self.flush(writer)

    def flush(self, writer: PartitionWriter) -> None:
        starts = np.zeros(self._layout.partitions + 2, np.int64)
        _sort_by_partition(self._records[: self._made], self._mask, self._layout.partition_bits, self._ordered, starts)
        writer.add(self._ordered[: self._made], starts[:-1])
        self._made = 0
