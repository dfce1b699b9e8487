"""Dealing solid k-mers to the partitions of their two *junctions*: their first and last k-1 bases.

All k-mers that meet at a junction land in one partition, so edges can be found a partition at a time.
A *boundary* k-mer, whose junctions lie in two partitions, goes to both, with a number that pairs the copies.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.kmers.layout import BIN_BITS, Layout
from bubblecall.engine.kmers.split import bin_of, mmer_hash
from bubblecall.engine.lowlevel.arrays import I64, U16, U32, U64
from bubblecall.engine.lowlevel.intrinsics import atomic_add
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u32, u64
from bubblecall.engine.lowlevel.wide import Wide, load, reverse_complement, shift_left, store
from bubblecall.engine.runtime.spill import Chunk, PartitionWriter

# A routed record is a k-mer, then a word: its total count, these two flags, and its boundary number.
LEFT_IS_LOCAL = 1 << 24
RIGHT_IS_LOCAL = 1 << 25
BOUNDARY_SHIFT = 26

_BATCH = 512
_MINIMIZER_SIZE = 10  # short, so that runs of k-mers stay in one partition for long


def junction_partition_bits(layout: Layout) -> int:
    return layout.partition_bits + 2


def glue_bytes(boundaries: int) -> int:
    """The least that the graph needs to rejoin the partitions: it has at least one piece per boundary k-mer."""
    return 16 * boundaries


class _Batch(NamedTuple):
    forward: U64
    reverse: U64
    left: U32  # minimizers of the junctions
    right: U32


@step
def opposite_strand(kmer: Wide, k: int) -> Any:
    return shift_left(reverse_complement(kmer), 64 * len(kmer) - 2 * k)


@step
def _find_minimizers(solid: U64, start: int, size: int, k: int, mask: Wide, batch: _Batch) -> None:
    words, m = len(mask), min(k - 4, _MINIMIZER_SIZE)
    for i in range(size):
        kmer = load(solid, (start + i) * (words + 1), mask)
        store(batch.forward, i * words, kmer)
        store(batch.reverse, i * words, opposite_strand(kmer, k))
        batch.left[i] = batch.right[i] = ~u32(0)
    for at in range(k - m + 1):
        not_left, not_right = ~u32(0) if at == k - m else u32(0), ~u32(0) if at == 0 else u32(0)
        for i in range(size):
            forward = shift_left(load(batch.forward, i * words, mask), 2 * at)[0] >> u64(64 - 2 * m)
            reverse = shift_left(load(batch.reverse, i * words, mask), 2 * (k - m - at))[0] >> u64(64 - 2 * m)
            hashed = mmer_hash(u32(forward), u32(reverse))
            batch.left[i] = min(batch.left[i], u32(hashed | not_left))
            batch.right[i] = min(batch.right[i], u32(hashed | not_right))


@kernel
def _route(
    solid: U64, k: int, mask: Wide, bits: int, batch: _Batch, boundaries: I64, records: U64, partitions: U16, made: int
) -> int:
    words, shift = len(mask), u64(BIN_BITS - bits)
    for start in range(0, len(solid), _BATCH):
        size, crossing = min(_BATCH, len(solid) - start), 0
        _find_minimizers(solid, start, size, k, mask, batch)
        for i in range(size):
            batch.left[i], batch.right[i] = bin_of(batch.left[i]) >> shift, bin_of(batch.right[i]) >> shift
            crossing += batch.left[i] != batch.right[i]
        number = atomic_add(boundaries, 0, crossing)
        for i in range(size):
            kmer, total = load(batch.forward, i * words, mask), i64(solid[start + i, words])
            crosses = batch.left[i] != batch.right[i]
            for copy in range(2):  # the second is overwritten unless the k-mer crosses
                flags = LEFT_IS_LOCAL << copy if crosses else LEFT_IS_LOCAL | RIGHT_IS_LOCAL
                store(records, (made + copy) * (words + 1), kmer)
                records[u64(made + copy), words] = total | flags | number << BOUNDARY_SHIFT
            partitions[u64(made)], partitions[u64(made + 1)] = batch.left[i], batch.right[i]
            made += 1 + crosses
            number += crosses
    return made


@kernel
def renumber_boundaries(records: U64, stops: I64, first_boundaries: I64) -> None:
    """Records from several files, each of which numbers its boundary k-mers from 0, get numbers in common."""
    for file in range(len(stops) - 1):
        for row in range(stops[file], stops[file + 1]):
            records[u64(row), records.shape[1] - 1] += u64(first_boundaries[file] << BOUNDARY_SHIFT)


class Router:
    """One thread's buffers. `boundaries` is the counter that all threads writing to `writer` share."""

    def __init__(self, layout: Layout, chunk_bytes: int, writer: PartitionWriter, boundaries: I64) -> None:
        self._k, self._mask, self._bits = layout.k, layout.kmer_mask, junction_partition_bits(layout)
        self._boundaries = boundaries
        self._chunk = Chunk(writer, max(chunk_bytes // (8 * layout.words + 8), 8 * _BATCH), layout.words + 1)
        forward, reverse = np.empty((2, _BATCH, layout.words), np.uint64)
        self._batch = _Batch(forward, reverse, np.empty(_BATCH, np.uint32), np.empty(_BATCH, np.uint32))

    def add(self, solid: U64) -> None:
        chunk = self._chunk
        while len(solid):
            if chunk.room < 2 * _BATCH:
                chunk.flush()
            taken, solid = solid[: chunk.room // 2], solid[chunk.room // 2 :]
            arrays = (self._batch, self._boundaries, chunk.records, chunk.partitions)
            chunk.filled = _route(taken, self._k, self._mask, self._bits, *arrays, chunk.filled)

    def flush(self) -> None:
        self._chunk.flush()
