"""The order in which VCF lists genotypes: 0/0, 0/1, 1/1, 0/2, ... or 0/0/0, 0/0/1, 0/1/1, 1/1/1, 0/0/2, ...

The genotypes of n alleles are the first of those of n + 1.
"""

import functools
import itertools
from collections.abc import Iterable
from typing import overload

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I64, Array


def genotype_width(ploidies: Iterable[int]) -> int:
    """The copies that a table of samples with these ploidies has room for."""
    return int(max([2, *ploidies]))


@overload
def genotype_count(ploidy: int, alleles: int) -> int: ...
@overload
def genotype_count(ploidy: int, alleles: I64) -> I64: ...
def genotype_count(ploidy: int, alleles: int | I64) -> int | I64:
    """How many genotypes so many alleles make. The ploidy is at least 1."""
    count = alleles
    for copy in range(1, ploidy):
        count = count * (alleles + copy) // (copy + 1)
    return count


@functools.cache
def genotypes_in_order(ploidy: int, alleles: int) -> I8:
    """(genotypes, ploidy): allele numbers, ascending in each genotype. Callers share it, so it is read-only."""
    found = sorted(itertools.combinations_with_replacement(range(alleles), ploidy), key=lambda copies: copies[::-1])
    genotypes = np.array(found, np.int8).reshape(len(found), ploidy)
    genotypes.flags.writeable = False
    return genotypes


def genotype_index(genotypes: Array) -> I64:
    """Where each genotype stands in the order. Its copies are along the last axis, in any order."""
    ascending = np.sort(genotypes, axis=-1).astype(np.int64)
    return np.asarray(sum(genotype_count(copy + 1, ascending[..., copy]) for copy in range(genotypes.shape[-1])))


def likelihood_rows(ploidy: int, alleles: int) -> I64:
    """Which of a site's rows of likelihoods hold the genotypes of a sample, in order."""
    if ploidy == 1:
        return genotype_count(2, np.arange(1, alleles + 1)) - 1
    return np.arange(genotype_count(ploidy, alleles))
