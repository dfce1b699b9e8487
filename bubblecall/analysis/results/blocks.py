"""Sites in blocks of bounded size, with what each sample shows at them."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, I32, I64, U8, Array, Bools, ranges, starts_of
from bubblecall.engine.model.table import VariantTable

BLOCK_CELLS = 1 << 17  # sites times samples; keeps a block's arrays in the processor's cache


def counted_from_reads(table: VariantTable) -> Bools:
    """Per sample: it has no genotypes, so its allele frequencies are shares of its reads."""
    return np.array([ploidy == 0 or not table.header.genotyped for ploidy in table.header.ploidies])


def copies_of(table: VariantTable) -> F32:
    """Per sample: its weight in an allele frequency. A pool weighs as much as a diploid."""
    return np.array([ploidy or 2 for ploidy in table.header.ploidies], np.float32)


class Block:
    """Some sites of a table. Arrays have a row per site or per allele, and a column per sample."""

    def __init__(self, table: VariantTable, rows: Array) -> None:
        self.table, self.rows = table, rows
        first = table.first_allele[rows]
        self.allele_counts: I64 = table.first_allele[rows + 1] - first
        self.first: I64 = starts_of(self.allele_counts)[:-1]
        self.alleles: I64 = ranges(first, self.allele_counts)  # rows of the table's allele columns

    def per_site(self, combine: np.ufunc, values: Array) -> Array:
        """Combine each site's allele rows into one. Far faster than `reduceat` on runs of two."""
        combined: Array = combine(values.take(self.first, axis=0), values.take(self.first + 1, axis=0))
        for allele in range(2, self.allele_counts.max(initial=0)):
            sites = np.flatnonzero(self.allele_counts > allele)
            combined[sites] = combine(combined[sites], values[self.first[sites] + allele])
        return combined

    def per_allele(self, values: Array) -> Array:
        """Repeat each site's row for its alleles."""
        return np.repeat(values, self.allele_counts, axis=0)

    @cached_property
    def allele_lengths(self) -> I64:
        return self.table.allele_starts[self.alleles + 1] - self.table.allele_starts[self.alleles]

    @cached_property
    def first_letters(self) -> U8:
        return self.table.allele_text[self.table.allele_starts[self.alleles]]

    @cached_property
    def depth(self) -> I32:
        return self.table.depth.take(self.alleles, axis=0)

    @cached_property
    def site_depth(self) -> I32:
        return self.per_site(np.add, self.depth)

    @cached_property
    def genotypes(self) -> Array:
        return self.table.genotypes.take(self.rows, axis=0)

    @cached_property
    def called(self) -> Bools:
        return np.where(counted_from_reads(self.table), self.site_depth > 0, self.genotypes[:, :, 0] >= 0)

    @cached_property
    def frequency(self) -> F32:
        """Each allele's share of each sample; 0 where the sample is not called."""
        number = (np.arange(len(self.alleles)) - self.per_allele(self.first)).astype(np.int8)[:, None]
        shares = np.zeros((len(number), self.genotypes.shape[1]), np.float32)
        for copy in range(self.table.header.width):
            shares += self.per_allele(self.genotypes[:, :, copy]) == number
        shares /= copies_of(self.table)
        from_reads = counted_from_reads(self.table)
        if from_reads.any():
            totals = self.per_allele(np.maximum(self.site_depth[:, from_reads], 1))
            shares[:, from_reads] = self.depth[:, from_reads] / totals
        return shares


def blocks(table: VariantTable, rows: Array | None = None) -> Iterator[Block]:
    """The given rows, or all, in order. No rows give one empty block, so that results can always be joined."""
    size = max(256, BLOCK_CELLS // len(table.header.samples))
    total = len(table) if rows is None else len(rows)
    for start in range(0, max(total, 1), size):
        yield Block(table, np.arange(start, min(start + size, total)) if rows is None else rows[start : start + size])
