"""One number per site for everything that the table filters and sorts by."""

from dataclasses import dataclass

import numpy as np

from bubblecall.analysis.results.anchors import near_another_sequences_site
from bubblecall.analysis.results.blocks import Block, blocks, copies_of
from bubblecall.engine.lowlevel.arrays import F32, I32, Array, Bools
from bubblecall.engine.model.table import VariantTable


@dataclass(frozen=True)
class Measures:
    snp: Bools  # every allele is one base
    multiallelic: Bools
    depth: F32  # reads per sample, over all samples
    base_quality: F32  # mean Phred of the allele with the lowest; NaN without qualities
    call_rate: F32
    minor_frequency: F32  # the share of all but the commonest allele
    flank: I32  # printed bases on the shorter side of the site
    isolated: Bools  # no other site within k bases
    rank: I32  # from 0: PASS first, then by Phi, then by QUAL
    by_rank: I32  # the rows in that order


def measure(table: VariantTable) -> Measures:
    parts = [_of_block(block) for block in blocks(table)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    reference_length = columns.pop("reference_length")
    by_rank = np.lexsort((table.number, -np.nan_to_num(table.qual), -table.phi, table.filters != 0)).astype(np.int32)
    rank = np.empty_like(by_rank)
    rank[by_rank] = np.arange(len(table))
    left = table.position - table.core[:, 0] + table.flanks[:, 0]
    right = table.core[:, 1] + table.flanks[:, 1] - table.position - reference_length
    return Measures(
        **columns,
        flank=np.minimum(left, right),
        isolated=_isolated(table, reference_length),
        rank=rank,
        by_rank=by_rank,
    )


def _of_block(block: Block) -> dict[str, Array]:
    # Sums over samples are products with a vector: NumPy is slow at summing short rows.
    samples = len(block.table.header.samples)
    ones, copies = np.ones(samples, np.float32), copies_of(block.table)
    quality = block.table.quality.take(block.alleles, axis=0)
    rated_reads = np.where(quality > 0, block.depth, 0).astype(np.float32)
    called = block.called.astype(np.float32)
    called_copies = called @ copies
    commonest = block.per_site(np.maximum, block.frequency @ copies)
    with np.errstate(invalid="ignore"):
        allele_quality = (rated_reads * quality) @ ones / (rated_reads @ ones)
    return {
        "reference_length": block.allele_lengths[block.first].astype(np.int32),
        "snp": block.per_site(np.maximum, block.allele_lengths) == 1,
        "multiallelic": block.allele_counts > 2,
        "depth": block.site_depth.astype(np.float32) @ ones / samples,
        "base_quality": block.per_site(np.fmin, allele_quality),
        "call_rate": called @ ones / samples,
        "minor_frequency": np.maximum(called_copies - commonest, 0) / np.maximum(called_copies, 1),
    }


def _isolated(table: VariantTable, reference_length: I32) -> Bools:
    start = table.sequence.astype(np.int64) << 32 | table.position
    reached = np.maximum.accumulate(start + reference_length)  # a long deletion may cover several sites
    close = start[1:] - reached[:-1] < table.header.kmer_size
    isolated = np.ones(len(table), np.bool_)
    isolated[1:] &= ~close
    isolated[:-1] &= ~close
    if table.header.method != "haplotypes":  # the others give each call its own sequence, and those may overlap
        isolated &= ~near_another_sequences_site(table, table.header.kmer_size)
    return isolated
