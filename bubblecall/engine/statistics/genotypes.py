"""From genotype likelihoods to genotypes."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8, Bools, starts_of
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.model.table import MISSING, NO_COPY

MAX_GENOTYPE_QUALITY = 99


def likelihood_starts(alleles: I64) -> I64:
    """Where each site's rows start, from its number of alleles. It has one for each diploid genotype."""
    return starts_of(alleles * (alleles + 1) // 2)


def likeliest_genotypes(likelihoods: I32, alleles: I64, ploidies: I64, covered: Bools) -> tuple[I8, U8]:
    """Genotypes and their qualities, from likelihoods, all as the variant table holds them.

    `alleles` counts each site's. `covered` is (sites, samples); elsewhere the genotype is missing.
    A ploidy of 0 gets no genotype.
    """
    genotypes, quality = np.empty((*covered.shape, 2), np.int8), np.empty(covered.shape, np.uint8)
    _choose(np.ascontiguousarray(likelihoods), alleles, ploidies, np.ascontiguousarray(covered), genotypes, quality)
    return genotypes, quality


@step
def _likeliest(likelihoods: I32, sample: int, alleles: int, ploidy: int) -> tuple[int, int, int]:
    """Its two alleles, and by how much the next best is worse. A tie goes to the first in VCF order."""
    best, least, next_least = (0, 0), 2**62, 2**62
    for other in range(alleles):
        for one in range(other if ploidy == 1 else 0, other + 1):
            cost = likelihoods[other * (other + 1) // 2 + one, sample]
            best, next_least = ((one, other), least) if cost < least else (best, min(next_least, cost))
            least = min(least, cost)
    return best[0], best[1], next_least - least


@kernel
def _choose(likelihoods: I32, alleles: I64, ploidies: I64, covered: Bools, genotypes: I8, quality: U8) -> None:
    row = 0
    for site in range(len(alleles)):
        for sample, ploidy in enumerate(ploidies):
            one, other, margin = MISSING, MISSING, 0
            if ploidy and covered[site, sample]:
                one, other, margin = _likeliest(likelihoods[row:], sample, alleles[site], ploidy)
            genotypes[site, sample, 0] = one if ploidy else NO_COPY
            genotypes[site, sample, 1] = other if ploidy == 2 else NO_COPY
            quality[site, sample] = min(margin, MAX_GENOTYPE_QUALITY)
        row += alleles[site] * (alleles[site] + 1) // 2
