"""Tags: the ways in which several first reads start, and each sample's count of them."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U16, U64, Array, ranges, starts_of
from bubblecall.engine.lowlevel.bases import MATE_END, UNKNOWN
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.lanes import next_read_end, packed_word
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, first_bases
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.loci.passes import MOST_PARTITIONS, PURPOSE, CodedBlock, spill_molecules
from bubblecall.engine.reads.kinds.protocol import Protocol, libraries_of
from bubblecall.engine.reads.kinds.recognition import LONGEST_TAG, SHORTEST_TAG
from bubblecall.engine.runtime.run import Run
from bubblecall.engine.runtime.spill import Chunk, PartitionReader
from bubblecall.engine.runtime.threads import Team

TAG_WORDS = LONGEST_TAG // BASES_PER_WORD
TAG_SPAN = LONGEST_TAG  # tag t starts at base t * TAG_SPAN of the packed words

# A record is a key, then the count and the length, then the bases. A key is a hash, with the sample in its low bits.
_KEY, _COUNT, _BASES = range(3)
_SAMPLE_BITS, _LENGTH_BITS = 13, 8
_PARTITION_MOLECULES = 100_000
_BATCH_ROWS = 2 * _PARTITION_MOLECULES
_RECORD_BYTES = 8 * (_BASES + TAG_WORDS)
# An error recurs in one sample of about a hundred, so a tag that none shows twice must be in more than this share.
_LEAST_SAMPLE_SHARE = 1 / 16
_MOST_COUNT = 2**16 - 1


class Tags(NamedTuple):
    """The commonest first."""

    words: U64  # packed
    lengths: I64
    hashes: U64
    totals: I64  # molecules of all samples
    first_holder: I64  # (tags + 1)
    holders: U16  # rows of a sample and its count


def count_tags(run: Run, protocol: Protocol, folder: Path, advance: Callable[[float], None]) -> Tags:
    molecules = sum(each.reads.report.reads for each in libraries_of(run))
    partitions = min(molecules // _PARTITION_MOLECULES + 1, MOST_PARTITIONS)

    def record(block: CodedBlock, start: int, read: int, chunk: Chunk) -> tuple[int, int]:
        rows = (chunk.records, chunk.partitions, chunk.filled)
        start, chunk.filled = _record_tags(block, start, protocol.tag_length, partitions, *rows)
        return start, read

    reader = spill_molecules(run, protocol, record, (partitions, _BASES + TAG_WORDS), folder, advance)
    least = np.array([0 if each.min_count == "auto" else each.min_count for each in run.read_sets])
    team = Team(run.budget.workers(4 * _BATCH_ROWS * _RECORD_BYTES, PURPOSE))
    batch = partial(np.empty, (_BATCH_ROWS, _BASES + TAG_WORDS), np.uint64)
    parts = team.map(lambda number, own: _recurring(_counted(reader, number, own), least), range(partitions), batch)
    run.budget.require(6 * sum(array.nbytes for part in parts for array in part), PURPOSE)
    return _ranked(*map(np.concatenate, zip(*parts, strict=True)))


@step
def spell_tag(codes: U8, start: int, length: int, words: U64) -> Any:
    """Pack a read's first bases. Return their hash, or 0 if they make no tag."""
    unknown, state = 0, u64(length)
    for code in codes[start : start + length]:
        unknown |= code >= UNKNOWN
    for word in range(TAG_WORDS):
        left = length - BASES_PER_WORD * word
        words[word] = packed_word(codes, start + BASES_PER_WORD * word) & first_bases(left) if left > 0 else u64(0)
        state = scramble((state ^ state >> u64(32), words[word]))
    state = scramble((state ^ state >> u64(32),))
    return u64(0) if unknown or length < SHORTEST_TAG else state >> u64(_SAMPLE_BITS)


@kernel
def _record_tags(
    block: CodedBlock, start: int, length: int, partitions: int, records: U64, homes: U16, filled: int
) -> tuple[int, int]:
    while start < block.size and filled < len(records):
        end, record = next_read_end(block.codes, start), records[filled]
        own = min(end - start, length)
        digest = spell_tag(block.codes, start, own, record[_BASES:])
        record[_KEY], record[_COUNT] = digest << u64(_SAMPLE_BITS) | u64(block.sample), 1 << _LENGTH_BITS | own
        homes[filled] = i64(digest >> u64(19)) * partitions >> 32
        filled += digest != 0
        start = 1 + (next_read_end(block.codes, end + 1) if block.codes[end] == MATE_END else end)
    return start, filled


def _counted(reader: PartitionReader, partition: int, buffer: U64) -> U64:
    """A record for each tag in each sample, by key. One tag may be most of a run, so each batch is added up first."""
    parts = [_added_up(batch) for batch in reader.batches(range(partition, partition + 1), buffer)]
    return parts[0] if len(parts) == 1 else _added_up(np.concatenate([buffer[:0], *parts]))


def _added_up(records: U64) -> U64:
    order = np.argsort(records[:, _KEY])
    firsts = _firsts_of(records[order, _KEY])
    distinct = records[order[firsts]]
    counts = np.add.reduceat(records[order, _COUNT] >> _LENGTH_BITS, firsts)
    distinct[:, _COUNT] = counts << _LENGTH_BITS | distinct[:, _COUNT] & (1 << _LENGTH_BITS) - 1
    return distinct


def _firsts_of(keys: Array) -> I64:
    return np.flatnonzero(np.append(True, keys[1:] != keys[:-1])[: len(keys)])


def _recurring(records: U64, least: I64) -> tuple[U64, I64, I64, U16]:
    """The tags' records, totals and numbers of holders, and the holders. `least` is each sample's minimum, or 0."""
    firsts, counts = _firsts_of(records[:, _KEY] >> _SAMPLE_BITS), (records[:, _COUNT] >> _LENGTH_BITS).astype(np.int64)
    samples, holders = (
        (records[:, _KEY] & (1 << _SAMPLE_BITS) - 1).astype(np.int64),
        np.diff(firsts, append=len(counts)),
    )
    kept = np.logical_or.reduceat(counts >= np.where(least, least, 2)[samples], firsts)
    kept |= np.add.reduceat(least[samples] == 0, firsts, dtype=np.int64) >= 2 + int(_LEAST_SAMPLE_SHARE * len(least))
    rows = np.column_stack([samples, np.minimum(counts, _MOST_COUNT)])[np.repeat(kept, holders)].astype(np.uint16)
    return records[firsts[kept]], np.add.reduceat(counts, firsts)[kept], holders[kept], rows


def _ranked(records: U64, totals: I64, holders: I64, rows: U16) -> Tags:
    order = np.argsort(-totals, kind="stable")
    words = np.append(records[order, _BASES:], np.zeros(2, np.uint64))
    lengths = (records[order, _COUNT] & (1 << _LENGTH_BITS) - 1).astype(np.int64)
    first_holder, sources = starts_of(holders[order]), starts_of(holders)[order]
    ranked = np.empty_like(rows)
    for first in range(0, len(order), _PARTITION_MOLECULES // 10):  # an index takes more room than what it finds
        own = slice(first, first + _PARTITION_MOLECULES // 10)
        taken = rows[ranges(sources[own], holders[order[own]])]
        ranked[first_holder[first] : first_holder[first] + len(taken)] = taken
    return Tags(words, lengths, records[order, _KEY] >> _SAMPLE_BITS, totals[order], first_holder, ranked)
