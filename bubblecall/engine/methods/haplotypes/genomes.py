"""What each sample's reads say of its genome: its size, heterozygosity and ploidy, and whether it is one genome."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Bools
from bubblecall.engine.methods.haplotypes.calling.second_alleles import (
    ALL_READS,
    FEWER_READS,
    MOST_MISFITS,
    POSITION,
    SAMPLE,
)
from bubblecall.engine.methods.haplotypes.calling.stage import Called
from bubblecall.engine.model.report import GenomeFigures
from bubblecall.engine.statistics.ploidy import heterozygosity, likeliest_ploidy

_MOST_COPIES = 1.6  # a site's depth over the sample's typical; a deeper one is likelier a repeat's
_LEAST_DEPTH = 6  # for a second allele to be seen at all
_HAPLOID_DEPTH = 12
_HAPLOID_HETEROZYGOSITY = 5e-5  # what unseen repeats and damage give; outbred species have ten times as much
_MOST_DEPTH_SPREAD = 0.45  # of the log, beyond chance; RNA, amplicons and RAD have more


@dataclass(frozen=True)
class Genome:
    second_alleles: I64  # in the plain sequence of one copy
    figures: GenomeFigures


def describe_genomes(
    called: Called, is_plain: Callable[[I64], Bools], ploidies: list[int], placed_shares: list[float] | None
) -> list[Genome]:
    """`ploidies` are as the user gave them. `is_plain` tells the positions that show no sign of a repeat.

    `placed_shares` are of the mapped reads: those that fit one place. None if the reads are of a part of the genome.
    """
    rows, coverage = called.second_alleles, called.coverage
    deepest = _MOST_COPIES * coverage.typical
    rows = rows[is_plain(rows[:, POSITION]) & (rows[:, ALL_READS] < deepest[rows[:, SAMPLE]])]
    rows = rows[np.argsort(rows[:, SAMPLE], kind="stable")]
    by_sample = np.split(rows, np.searchsorted(rows[:, SAMPLE], np.arange(1, len(ploidies) + 1)))
    plain, private = is_plain(coverage.positions) & (called.misfit_shares < MOST_MISFITS), coverage.private()
    genomes = []
    for sample, (own, ploidy) in enumerate(zip(by_sample, ploidies, strict=False)):
        depths, typical = coverage.depths[:, sample].astype(np.int64), coverage.typical[sample]
        single = plain & (depths < deepest[sample])
        shared = single & ~private[:, sample]
        size = _size(depths, shared, coverage.spacing / placed_shares[sample]) if placed_shares else None
        likeliest, share = None, None
        if ploidy and typical >= _LEAST_DEPTH and single.any():
            likeliest = likeliest_ploidy(own[:, FEWER_READS], own[:, ALL_READS])
            share = heterozygosity(len(own), depths[single], coverage.spacing, likeliest or max(ploidy, 2))
            likeliest = 1 if share < _HAPLOID_HETEROZYGOSITY and typical >= _HAPLOID_DEPTH else likeliest
        rounded = None if share is None else float(f"{share:.3g}")
        genomes.append(Genome(own, GenomeFigures(genome_size=size, heterozygosity=rounded, likeliest_ploidy=likeliest)))
    return genomes


def _size(depths: I64, single: Bools, bases_each: float) -> int | None:
    """All mapped bases over the depth of one copy, so repeats count as often as they occur. None if depth is uneven."""
    covered = depths[single & (depths > 0)]
    if not len(covered) or covered.mean() < _LEAST_DEPTH:
        return None
    low, high = np.quantile(covered, [0.16, 0.84])
    if np.log(high / low) ** 2 / 4 > _MOST_DEPTH_SPREAD**2 + 1 / covered.mean():
        return None
    return int(float(f"{depths.sum() * bases_each / covered.mean():.3g}"))
