"""From genotype likelihoods to genotypes."""

import numpy as np

from bubblecall.engine.arrays import I8, I64, U8, Array
from bubblecall.engine.table import NO_COPY

MAX_GENOTYPE_QUALITY = 99


def allele_pairs(genotypes: int) -> I8:
    """The first diploid genotypes in VCF order: 0/0, 0/1, 1/1, 0/2, ..."""
    return np.array([(a, b) for b in range(genotypes) for a in range(b + 1)][:genotypes], np.int8)


def best_genotypes(likelihoods: Array, ploidies: I64) -> tuple[I8, U8]:
    """From Phred (sites, genotypes, samples): alleles (sites, samples, 2), and by how much the next best is worse.

    A ploidy of 0 gets no genotype.
    """
    pairs = allele_pairs(likelihoods.shape[1])
    impossible = (pairs[:, :1] != pairs[:, 1:]) & (ploidies == 1)
    costs = np.where(impossible, np.float32(np.inf), likelihoods.astype(np.float32))
    best = costs.argmin(axis=1, keepdims=True)
    least = np.take_along_axis(costs, best, axis=1)[:, 0]
    np.put_along_axis(costs, best, np.inf, axis=1)
    quality = np.minimum(costs.min(axis=1) - least, MAX_GENOTYPE_QUALITY) * (ploidies > 0)
    genotypes = pairs[best[:, 0]]
    genotypes[:, ploidies[:, None] <= np.arange(2)] = NO_COPY
    return genotypes, quality.astype(np.uint8)
