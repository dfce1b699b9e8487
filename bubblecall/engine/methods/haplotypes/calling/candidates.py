"""Candidate sites: the differences that recur in a region's pileup."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64, U8, U64, Array, Bools, starts_of
from bubblecall.engine.methods.haplotypes.backbone import GAP
from bubblecall.engine.methods.haplotypes.calling.error_model import least_pooled_share, which_stand_out
from bubblecall.engine.methods.haplotypes.calling.pileup import (
    COST,
    INSERTED,
    INSERTED_WORDS,
    KEY,
    POSITION,
    READS,
    REPEAT,
    SIZE,
    Pileup,
)
from bubblecall.engine.methods.haplotypes.calling.tandem_repeats import LONG_REPEAT
from bubblecall.engine.statistics.genotype_layout import most_alleles

_MOST_RARITY = 20
_LEAST_REPEAT_READS = 2
_REPEAT_SHARE_FACTOR = 1.5  # times the least share of other alleles
_THIN_DEPTH = 16
_LONE_INDEL_SPACING = 100  # bases; where indels lie closer, the reads are too prone to them
_LEAST_REPEAT = 5  # bases


class Sites(NamedTuple):
    """By position, a SNP before the indel that it anchors. A site's first allele is the backbone's."""

    position: I64  # of a SNP, or of the base before an indel
    is_indel: Bools
    first_allele: I64  # (sites + 1)
    # One row per allele.
    base: I64  # of a SNP
    size: I64  # of an indel: bases deleted, or less than 0, inserted
    repeat: I64
    inserted: U64  # (alleles, INSERTED_WORDS), packed
    rarity: I64  # Phred of its share of all reads; it settles a read that fits two indels alike
    longest_deletion: int


@dataclass(frozen=True)
class SampleIndels:
    rows: I64  # one per read
    depths: I64  # the sample's, at each
    least_share: float


class _Alleles(NamedTuple):
    site_key: I64  # twice the position, and 1 for an indel
    base: I64
    size: I64
    repeat: I64
    inserted: I64
    reads: I64


def candidate_sites(
    pileup: Pileup, indels: list[SampleIndels], bases: U8, origin: int, near: range, ploidies: I64
) -> Sites:
    """From a closed pileup; only the sites in `near`, each with its commonest alleles."""
    most, least_share = most_alleles(ploidies), least_pooled_share(ploidies)
    found = _Alleles(
        *map(
            np.concatenate, zip(_snps(pileup, bases, origin), _indels(pileup, indels, origin, least_share), strict=True)
        )
    )
    inside = np.flatnonzero((found.site_key >= 2 * near.start) & (found.site_key < 2 * near.stop))
    order = inside[np.lexsort((-found.reads[inside], found.site_key[inside]))]
    keys, firsts, counts = np.unique(found.site_key[order], return_index=True, return_counts=True)
    order = order[np.arange(len(order)) - np.repeat(firsts, counts) < most - 1]
    first_allele = starts_of(np.minimum(counts + 1, most))
    is_alternative = np.ones(first_allele[-1], bool)
    is_alternative[first_allele[:-1]] = False

    def with_backbone(column: Array, own: Array | int = 0) -> Array:
        rows = np.empty((len(is_alternative), *column.shape[1:]), np.int64)
        rows[is_alternative], rows[~is_alternative] = column[order], own
        return rows

    shares = found.reads / np.maximum(pileup.pooled_depth[(found.site_key >> 1) - origin], found.reads)
    size = with_backbone(found.size)
    return Sites(
        position=keys >> 1,
        is_indel=keys & 1 == 1,
        first_allele=first_allele,
        base=with_backbone(found.base, bases[keys >> 1]),
        size=size,
        repeat=with_backbone(found.repeat),
        inserted=with_backbone(found.inserted).view(np.uint64),
        rarity=with_backbone(np.minimum(1 - 10 * np.log10(shares), _MOST_RARITY)),
        longest_deletion=int(size.max(initial=0)),
    )


def _snps(pileup: Pileup, bases: U8, origin: int) -> _Alleles:
    cells = np.flatnonzero(pileup.nominated)
    cells = cells[bases[origin + (cells >> 2)] != GAP]
    none, reads = np.zeros(len(cells), np.int64), pileup.pooled_cells[cells, READS]
    return _Alleles(
        2 * (origin + (cells >> 2)), cells & 3, none, none, np.zeros((len(cells), INSERTED_WORDS), np.int64), reads
    )


def _indels(pileup: Pileup, samples: list[SampleIndels], origin: int, least_share: float) -> _Alleles:
    """Those that stand out in one sample, or in all together."""
    rows = np.concatenate([each.rows for each in samples])
    sample = np.repeat(np.arange(len(samples)), [len(each.rows) for each in samples])
    _, firsts, indel = np.unique(rows[:, KEY], return_index=True, return_inverse=True)
    _, own_firsts, own = np.unique(indel * len(samples) + sample, return_index=True, return_inverse=True)
    distinct = rows[firsts]
    pooled_depths = pileup.pooled_depth[distinct[:, POSITION] - 1 - origin]
    chosen = _stand_out(indel, rows[:, COST], pooled_depths, np.full(len(distinct), least_share))
    least = np.array([each.least_share for each in samples])[sample[own_firsts]]
    depths = np.concatenate([each.depths for each in samples])[own_firsts]
    chosen[indel[own_firsts[_stand_out(own, rows[:, COST], depths, least)]]] = True
    # Among few reads, all but one may end too near an indel to show it before they are aligned again.
    if len(distinct) * _LONE_INDEL_SPACING < np.count_nonzero(pileup.pooled_depth):
        chosen |= pooled_depths < _THIN_DEPTH
    # Few reads span a long repeat, and slippage spreads those over several lengths.
    own_reads, in_long = np.bincount(own), distinct[:, REPEAT] >= LONG_REPEAT
    common = (own_reads >= _LEAST_REPEAT_READS) & (own_reads >= _REPEAT_SHARE_FACTOR * least * depths)
    chosen |= (distinct[:, REPEAT] >= _LEAST_REPEAT) & (np.bincount(indel[own_firsts], common, len(distinct)) > 0)
    # The other lengths are counted too, as slippage from each allele tells of it.
    chosen |= in_long & np.isin(distinct[:, POSITION], distinct[chosen, POSITION])
    kept, reads = distinct[chosen], np.bincount(indel)[chosen]
    return _Alleles(
        2 * kept[:, POSITION] - 1, np.zeros_like(reads), kept[:, SIZE], kept[:, REPEAT], kept[:, INSERTED:], reads
    )


def _stand_out(groups: I64, costs: I64, depths: I64, least: F64) -> Bools:
    return which_stand_out(np.bincount(groups), np.bincount(groups, costs).astype(np.int64), depths, least)
