"""Genotypes from allele tallies, which are (samples, alleles, columns)."""

from typing import Any

from bubblecall.engine.arrays import I8, I32, I64, U8, Bools
from bubblecall.engine.haplotypes.calling.errors import LEAST_POOL_SHARE, stands_out
from bubblecall.engine.haplotypes.calling.observe import COSTS, READS
from bubblecall.engine.jit import kernel, step
from bubblecall.engine.statistics.genotypes import MAX_GENOTYPE_QUALITY
from bubblecall.engine.table import MISSING, NO_COPY

_HALF = 3.0103  # in Phred: a heterozygote's read is of either allele


@step
def _likelihood(tally: I64, one: int, other: int) -> int:
    """Phred, of one sample's reads at one site. A read of an allele that the genotype lacks is an error."""
    cost = 0.0
    for allele in range(len(tally)):
        if allele != one and allele != other:
            cost += tally[allele, COSTS]
        elif one != other:
            cost += _HALF * tally[allele, READS]
    return min(round(cost), 2**31 - 1)


@step
def _best_genotype(tally: I64, ploidy: int) -> tuple[int, int, int]:
    """Its two alleles, and by how much the next best is worse."""
    best, least, next_least = (0, 0), 2**62, 2**62
    for other in range(len(tally)):
        for one in range(other if ploidy == 1 else 0, other + 1):
            cost = _likelihood(tally, one, other)
            best, next_least = ((one, other), least) if cost < least else (best, min(next_least, cost))
            least = min(least, cost)
    return best[0], best[1], next_least - least


@step
def _depth(tally: I64) -> Any:
    depth = 0
    for allele in range(len(tally)):
        depth += tally[allele, READS]
    return depth


@kernel
def mark_carried(tallies: I64, first_allele: I64, ploidies: I64, carried: Bools) -> None:
    """The alleles that are in some sample's genotype, or stand out in some pool."""
    for sample in range(len(ploidies)):
        for site in range(len(first_allele) - 1):
            first = first_allele[site]
            tally = tallies[sample, first : first_allele[site + 1]]
            depth = _depth(tally)
            if depth and ploidies[sample]:
                one, other, _ = _best_genotype(tally, ploidies[sample])
                carried[first + one] = carried[first + other] = True
            for allele in range(0 if ploidies[sample] else len(tally)):
                carried[first + allele] |= stands_out(
                    tally[allele, READS], tally[allele, COSTS], depth, LEAST_POOL_SHARE
                )


@kernel
def genotype_sites(
    tallies: I64, first_allele: I64, ploidies: I64, genotypes: I8, quality: U8, likelihoods: I32
) -> None:
    """Fill these columns of the variant table."""
    for sample in range(len(ploidies)):
        row, ploidy = 0, ploidies[sample]
        for site in range(len(first_allele) - 1):
            tally = tallies[sample, first_allele[site] : first_allele[site + 1]]
            for other in range(len(tally)):
                for one in range(other + 1):
                    likelihoods[row, sample], row = _likelihood(tally, one, other), row + 1
            one, other, margin = _best_genotype(tally, ploidy) if _depth(tally) and ploidy else (MISSING, MISSING, 0)
            genotypes[site, sample, 0] = one if ploidy else NO_COPY
            genotypes[site, sample, 1] = other if ploidy == 2 else NO_COPY
            quality[site, sample] = min(margin, MAX_GENOTYPE_QUALITY)
