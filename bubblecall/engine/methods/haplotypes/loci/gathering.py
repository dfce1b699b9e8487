"""Some molecules of each cluster, brought together."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64, U8, U16, U32, U64
from bubblecall.engine.lowlevel.bases import MATE_END
from bubblecall.engine.lowlevel.intrinsics import copy_bytes
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.lanes import next_read_end
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.loci.passes import MOST_PARTITIONS, CodedBlock, spill_molecules
from bubblecall.engine.methods.haplotypes.loci.tags import TAG_WORDS, Tags, spell_tag
from bubblecall.engine.reads.kinds.protocol import Protocol, longest_read
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.spill import Chunk, PartitionReader

# A record's words: its cluster, its read's number, and the mates' lengths. Their codes follow, in equal rooms.
_CLUSTER, _NUMBER, _LENGTHS, _CODES = range(4)
_MOLECULES = 20  # of a cluster, on average; enough to outvote errors
_SHEARED_MOLECULES = 120  # and to tile the longest inserts
_PARTITION_MOLECULES = 10_000
_HASH_BITS = 51


class _Lookup(NamedTuple):
    """The tags by their hashes, whose top bits are their buckets."""

    tag_length: int
    bits: int
    bucket_starts: U32
    hashes: U64
    clusters: I32  # -1 for none
    chances: F64  # for each cluster, that a molecule is taken
    partitions: int


@dataclass(frozen=True)
class Gathered:
    clusters: I64
    first_molecule: I64  # (clusters + 1)
    codes: U8  # (molecules, 2, room)
    lengths: I64  # (molecules, 2)

    @classmethod
    def of(cls, reader: PartitionReader, partition: int) -> "Gathered":
        records = np.empty((reader.size_of(partition), max(reader.record_bytes // 8, _CODES)), np.uint64)
        reader.read(range(partition, partition + 1), records)
        records = records[np.lexsort((records[:, _NUMBER], records[:, _CLUSTER]))]
        clusters, firsts = np.unique(records[:, _CLUSTER].astype(np.int64), return_index=True)
        codes = records[:, _CODES:].copy().view(np.uint8).reshape(len(records), 2, 4 * (records.shape[1] - _CODES))
        lengths = np.column_stack(np.divmod(records[:, _LENGTHS].astype(np.int64), 1 << 32))
        return cls(clusters, np.append(firsts, len(records)), codes, lengths)


def gather_molecules(
    run: Run, protocol: Protocol, tags: Tags, clusters: I32, folder: Path, advance: Callable[[float], None]
) -> PartitionReader:
    """`clusters` numbers each tag's, or has -1. Every cluster lies in one partition, and they follow in order."""
    totals = np.bincount(clusters[clusters >= 0], tags.totals[clusters >= 0])
    wanted = _SHEARED_MOLECULES if protocol.sheared else _MOLECULES
    partitions = min(len(totals) * wanted // _PARTITION_MOLECULES + 1, MOST_PARTITIONS)
    order, bits = np.argsort(tags.hashes), len(clusters).bit_length()
    buckets = np.searchsorted(tags.hashes[order] >> _HASH_BITS - bits, np.arange((1 << bits) + 1, dtype=np.uint64))
    found = (buckets.astype(np.uint32), tags.hashes[order], clusters[order])
    lookup = _Lookup(protocol.tag_length, bits, *found, wanted / totals, partitions)

    def record(block: CodedBlock, start: int, read: int, chunk: Chunk) -> tuple[int, int]:
        rows = (chunk.records, chunk.partitions, chunk.filled)
        start, read, chunk.filled = _record(block, start, read, lookup, np.empty(TAG_WORDS, np.uint64), *rows)
        return start, read

    longest = longest_read(run)
    return spill_molecules(run, protocol, record, (partitions, _CODES + 2 * (longest // 8 + 1)), folder, advance)


@step
def _cluster_of(lookup: _Lookup, digest: Any) -> Any:
    bucket = digest >> u64(_HASH_BITS - lookup.bits)
    for row in range(lookup.bucket_starts[bucket], lookup.bucket_starts[bucket + u64(1)]):
        if lookup.hashes[row] == digest:
            return i64(lookup.clusters[row])
    return -1


@step
def _draw(read: int) -> Any:
    """From 0 to 1."""
    state = scramble((u64(read) + u64(1),))
    return float(scramble((state ^ state >> u64(32),)) >> u64(11)) / (1 << 53)


@kernel
def _record(
    block: CodedBlock, start: int, read: int, lookup: _Lookup, words: U64, records: U64, homes: U16, filled: int
) -> tuple[int, int, int]:
    codes, room = block.codes, (records.shape[1] - _CODES) // 2
    while start < block.size and filled < len(records):
        end = next_read_end(codes, start)
        mate_end = next_read_end(codes, end + 1) if codes[end] == MATE_END else end
        cluster = _cluster_of(lookup, spell_tag(codes, start, min(end - start, lookup.tag_length), words))
        if cluster >= 0 and _draw(read) < lookup.chances[cluster]:
            record = records[filled]
            record[_CLUSTER], record[_NUMBER] = cluster, read
            record[_LENGTHS] = end - start << 32 | max(mate_end - end - 1, 0)
            copy_bytes(record, _CODES, codes, start, end - start)
            if mate_end > end:
                copy_bytes(record, _CODES + room, codes, end + 1, mate_end - end)
            homes[filled], filled = cluster * lookup.partitions // len(lookup.chances), filled + 1
        start, read = mate_end + 1, read + 1 + (mate_end > end)
    return start, read, filled
