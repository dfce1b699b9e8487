"""Counting runs of partitions: reading them back, and choosing the fast or the careful way."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from bubblecall.engine.kmers.count_table import (
    SPECTRUM_SIZE,
    Rule,
    Tally,
    count_groups,
    count_slice,
    group_by_bin,
    harvest_slice,
    tag_with_sample,
)
from bubblecall.engine.kmers.layout import BIN_BITS, Layout
from bubblecall.engine.lowlevel.arrays import I64, U64
from bubblecall.engine.runtime.memory import MIB, Budget
from bubblecall.engine.runtime.spill import PartitionReader

_GROUP_RECORDS = 300  # about this many are counted together, so that their table stays in the cache
_TABLE_BITS = 19
_READ_BACK_BYTES = 6 * MIB


@dataclass(frozen=True)
class SuperKmers:
    """The spilled records of every file, sample by sample."""

    layout: Layout
    samples: Sequence[Sequence[PartitionReader]]

    @property
    def files(self) -> list[PartitionReader]:
        return [file for files in self.samples for file in files]

    def through(self, files: Sequence[PartitionReader]) -> "SuperKmers":
        """With these in place of `files`."""
        remaining = iter(files)
        return replace(self, samples=[list(islice(remaining, len(own))) for own in self.samples])

    @cached_property
    def sizes(self) -> I64:
        """Records in each partition."""
        return sum((file.sizes() for file in self.files), np.zeros(self.layout.partitions, np.int64))


@dataclass(frozen=True)
class CounterSize:
    """How many counters fit the budget, and how large each is."""

    threads: int
    records: int  # that are read back at once
    table_bits: int
    chunk_bytes: int  # left for each of two buffers of whoever takes the solid k-mers

    @classmethod
    def within(cls, budget: Budget, source: SuperKmers) -> "CounterSize":
        words, partitions = source.layout.words, source.layout.partitions
        # Two tables, the second for crowded bins, each with room for its solid k-mers.
        slot_bytes = 2 * (Tally.slot_bytes(words) + 8 * (words + 1))
        spectra_bytes = 2 * 8 * SPECTRUM_SIZE * len(source.samples)
        threads = budget.workers(spectra_bytes + 12 * MIB, "counting k-mers")
        each = budget.spare() // threads - spectra_bytes
        table_bits = min((each // 3 // slot_bytes).bit_length() - 1, _TABLE_BITS)
        # A partition far above the median is skewed by a few k-mers, which streaming counts in little room.
        wanted = max(_READ_BACK_BYTES // (16 * words), 2 * int(np.sort(source.sizes)[partitions // 2]))
        return cls(threads, min(wanted, each // 2 // (32 * words)), table_bits, min(each // 16, partitions << 13))


class Counter:
    """One thread's buffers."""

    def __init__(self, source: SuperKmers, rule: Rule, size: CounterSize) -> None:
        words = source.layout.words
        self._source, self._rule, self._table_bits = source, rule, size.table_bits
        self._masks = (source.layout.k, source.layout.kmer_mask, source.layout.record_mask)
        self._records, self._grouped = (np.empty((size.records, 2 * words), np.uint64) for _ in range(2))
        self._tally = Tally.allocate(size.table_bits, words, len(source.samples))
        self._solid = np.empty((len(self._tally.slots), words + 1), np.uint64)
        self._spectra = self._tally.spectra

    def solid_kmers(self, partitions: range, fetched: SuperKmers | None = None) -> Iterator[U64]:
        """Batches of rows: a solid k-mer and its total count. Each is valid until the next is asked for.

        `fetched` stands in for the source, with at least these partitions.
        """
        source = fetched or self._source
        size = int(self._source.sizes[partitions.start : partitions.stop].sum())
        if size > len(self._records):
            yield from self._count_in_slices(lambda: self._stream(source, partitions))
            return
        starts, kmers = self._group(source, partitions, size)
        group = 0
        while group < len(kmers):
            first = group
            group, found = count_groups(
                self._grouped, starts, kmers, group, *self._masks, self._tally, self._rule, self._solid, 0
            )
            if group > first:
                yield self._solid[:found]
            else:
                crowded = [self._grouped[starts[group] : starts[group + 1]]]
                yield from self._count_in_slices(crowded.copy)
                group += 1

    def take_spectra(self) -> I64:
        """(samples, SPECTRUM_SIZE), of what was counted since the last call."""
        spectra = self._spectra.copy()
        self._spectra[:] = 0
        return spectra

    def _group(self, source: SuperKmers, partitions: range, size: int) -> tuple[I64, I64]:
        sample_starts = [0]
        for files in source.samples:
            filled = sample_starts[-1]
            for file in files:
                filled += file.read(partitions, self._records[filled:])
            sample_starts.append(filled)
        bins_per_partition = 1 << BIN_BITS - source.layout.partition_bits
        bins = len(partitions) * bins_per_partition
        shift = min(max(bins * _GROUP_RECORDS // size, 1).bit_length() - 1, BIN_BITS)
        groups = (bins - 1 >> shift) + 1
        starts, kmers = np.zeros(groups + 2, np.int64), np.zeros(groups, np.int64)
        first_bin, like = partitions.start * bins_per_partition, self._masks[2]
        group_by_bin(self._records, np.array(sample_starts), like, first_bin, shift, self._grouped, starts, kmers)
        return starts, kmers

    def _stream(self, source: SuperKmers, partitions: range) -> Iterator[U64]:
        for sample, files in enumerate(source.samples):
            for file in files:
                for records in file.batches(partitions, self._records):
                    yield tag_with_sample(records, sample)

    def _count_in_slices(self, batches: Callable[[], Iterable[U64]]) -> Iterator[U64]:
        """For any number of records. A slice of the k-mers that overfills the table is halved and counted again."""
        words = self._source.layout.words
        pending = [(1, 0)]
        while pending:
            slices, wanted = pending.pop()
            tally = Tally.allocate(self._table_bits, words, len(self._spectra))
            if all(count_slice(records, slices, wanted, *self._masks, tally, self._rule) for records in batches()):
                solid = np.empty((len(tally.slots), words + 1), np.uint64)
                yield solid[: harvest_slice(tally, self._rule, self._masks[1], solid)]
                self._spectra += tally.spectra
                del solid
            else:
                pending += [(2 * slices, wanted), (2 * slices, wanted + slices)]
            del tally


def compile_slices(k: int) -> None:
    """A small job has no crowded bin, and so would leave these kernels to a large one."""
    source = SuperKmers(Layout.choose(k, 0, 8), [[]])
    counter = Counter(source, Rule(np.ones(1, np.int64), 1), CounterSize(1, 1, 12, 0))
    list(counter._count_in_slices(lambda: [counter._records[:0]]))
