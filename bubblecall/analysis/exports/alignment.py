"""SNPs as an alignment, for tree builders."""

import re
from collections.abc import Iterator
from functools import reduce

import numpy as np

from bubblecall.analysis.results.blocks import counted_from_reads
from bubblecall.engine.lowlevel.arrays import U8, Array, ranges, starts_of
from bubblecall.engine.model.table import VariantTable
from bubblecall.engine.outputs.mapped import gather, release
from bubblecall.engine.outputs.text import column_names

POOL_SHARE = 0.2  # an allele with this share of a pool's reads is written
_BATCH_CELLS = 1 << 19  # rows times samples
_IUPAC = np.frombuffer(b"NACMGRSVTWYHKDBN", np.uint8)  # by the set of bases, with A, C, G and T as bits 0 to 3
_BITS = np.zeros(256, np.uint8)
_BITS[list(b"ACGT")] = [1, 2, 4, 8]


def alignment_chunks(table: VariantTable, snp_rows: Array) -> Iterator[bytes]:
    """FASTA with a record per sample and a column per SNP. Heterozygotes are IUPAC codes; no call is N."""
    names = record_names(table.header.samples)
    size = max(1024, _BATCH_CELLS // len(names))
    for sample, (name, from_reads) in enumerate(zip(names, counted_from_reads(table), strict=True)):
        yield f">{name}\n".encode()
        for start in range(0, len(snp_rows), size):
            rows = snp_rows[start : start + size]
            yield _IUPAC[(_in_reads if from_reads else _in_genotypes)(table, rows, sample)].tobytes()
        yield b"\n"


def record_names(samples: list[str]) -> list[str]:
    """Tree builders cut names at spaces and refuse Newick's punctuation."""
    return column_names([re.sub(r"[^\w.-]", "_", name) for name in samples])


def _of_sample(column: Array, rows: Array, sample: int) -> Array:
    values = np.asarray(column[rows, sample])
    release(column)
    return values


def _bits(table: VariantTable, alleles: Array) -> U8:
    return np.asarray(_BITS[gather(table.allele_text, gather(table.allele_starts, alleles))])


def _in_genotypes(table: VariantTable, rows: Array, sample: int) -> Array:
    copies = _of_sample(table.genotypes, rows, sample)
    bits = _bits(table, gather(table.first_allele, rows)[:, None] + np.maximum(copies, 0)) * (copies >= 0)
    return np.asarray(reduce(np.bitwise_or, bits.T))


def _in_reads(table: VariantTable, rows: Array, sample: int) -> Array:
    first = gather(table.first_allele, rows)
    counts = gather(table.first_allele, rows + 1) - first
    alleles, starts = ranges(first, counts), starts_of(counts)[:-1]
    depth = _of_sample(table.depth, alleles, sample)
    present = (depth > 0) & (depth >= POOL_SHARE * np.repeat(np.add.reduceat(depth, starts), counts))
    return np.bitwise_or.reduceat(_bits(table, alleles) * present, starts)
