"""From genotype likelihoods to genotypes."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8, Bools, starts_of
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.model.genotype_order import genotype_count, genotype_width
from bubblecall.engine.model.table import MISSING, NO_COPY

MAX_GENOTYPE_QUALITY = 99


def likelihood_starts(alleles: I64, width: int = 2) -> I64:
    """Where each site's rows start, from its number of alleles. It has one for each genotype of `width` copies."""
    return starts_of(genotype_count(width, alleles))


def likeliest_genotypes(likelihoods: I32, alleles: I64, ploidies: I64, covered: Bools) -> tuple[I8, U8]:
    """Genotypes and their qualities, from likelihoods, all as a variant table of these ploidies holds them.

    `alleles` counts each site's. `covered` is (sites, samples); elsewhere the genotype is missing.
    A ploidy of 0 gets no genotype.
    """
    width, sizes = genotype_width(ploidies), np.arange(alleles.max(initial=0) + 1)
    counts = np.stack([np.zeros_like(sizes), *(genotype_count(ploidy, sizes) for ploidy in range(1, width + 1))])
    genotypes, quality = np.full((*covered.shape, width), NO_COPY, np.int8), np.zeros(covered.shape, np.uint8)
    likelihoods, covered = np.ascontiguousarray(likelihoods), np.ascontiguousarray(covered)
    _choose(likelihoods, alleles, ploidies, covered, counts, genotypes, quality)
    return genotypes, quality


@step
def _likeliest(likelihoods: I32, sample: int, genotypes: int, haploid: bool) -> tuple[int, int]:
    """Its place in VCF order, and by how much the next best is worse. A tie goes to the first."""
    best, least, next_least = 0, 2**62, 2**62
    for index in range(genotypes):
        cost = likelihoods[index * (index + 3) // 2 if haploid else index, sample]
        best, next_least = (index, least) if cost < least else (best, min(next_least, cost))
        least = min(least, cost)
    return best, next_least - least


@kernel
def _choose(
    likelihoods: I32, alleles: I64, ploidies: I64, covered: Bools, counts: I64, genotypes: I8, quality: U8
) -> None:
    """`counts[ploidy, alleles]` is the number of genotypes, and so the place of the first that has the next allele."""
    row = 0
    for site in range(len(alleles)):
        for sample, ploidy in enumerate(ploidies):
            if ploidy and covered[site, sample]:
                index, margin = _likeliest(likelihoods[row:], sample, counts[ploidy, alleles[site]], ploidy == 1)
                quality[site, sample] = min(margin, MAX_GENOTYPE_QUALITY)
                allele = alleles[site] - 1
                for copies in range(ploidy, 0, -1):
                    while counts[copies, allele] > index:
                        allele -= 1
                    genotypes[site, sample, copies - 1] = allele
                    index -= counts[copies, allele]
            else:
                for copy in range(ploidy):
                    genotypes[site, sample, copy] = MISSING
        row += counts[-1, alleles[site]]
