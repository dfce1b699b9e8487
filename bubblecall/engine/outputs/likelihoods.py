"""Likelihoods for other alleles than a site's own. They are (sites, genotypes, samples), laid out as in the table."""

from collections.abc import Callable
from functools import partial

import numpy as np

from bubblecall.engine.lowlevel.arrays import Array
from bubblecall.engine.model.genotype_order import genotype_count, genotype_index, genotypes_in_order
from bubblecall.engine.model.table import TableHeader

# What a read costs a genotype, in Phred: each halving of the copies of the read's allele, and having none.
_HALF, _ERROR = 3, 20


def of_alleles(header: TableHeader, likelihoods: Array, chosen: Array) -> Array:
    """For some of each site's alleles, in a new order. `chosen` is (sites, alleles)."""
    site, count = np.arange(len(chosen))[:, None], chosen.shape[1]

    def of(ploidy: int) -> Array:
        return np.asarray(likelihoods[site, genotype_index(chosen[:, genotypes_in_order(ploidy, count)])])

    return _by_ploidy(header, count, of)


def with_unseen_allele(header: TableHeader, likelihoods: Array, depth: Array) -> Array:
    """For an allele that no read has, and then the site's own. `depth` is (sites, own alleles, samples)."""
    return _by_ploidy(header, depth.shape[1] + 1, partial(_with_unseen, likelihoods, depth.astype(np.int64)))


def _by_ploidy(header: TableHeader, alleles: int, of: Callable[[int], Array]) -> Array:
    """`of` takes all samples to have one ploidy. Each sample keeps what is right for its own."""
    found, ploidies = of(header.width), np.maximum(header.ploidies, 2)
    for ploidy in set(ploidies.tolist()) - {header.width}:
        samples, rows = ploidies == ploidy, genotype_count(ploidy, alleles)
        found[:, :rows, samples], found[:, rows:, samples] = of(ploidy)[..., samples], 0
    return found


def _with_unseen(likelihoods: Array, depth: Array, ploidy: int) -> Array:
    """A genotype costs what it would if its unseen copies were of its last allele, and more for each read of that."""
    own = genotypes_in_order(ploidy, depth.shape[1] + 1)[1:] - 1
    last = own[:, -1:]
    filled = np.where(own < 0, last, own)
    halvings = np.log2((filled == last).sum(axis=1) / (own == last).sum(axis=1))
    dilution = np.rint(_HALF * halvings[:, None] * depth[:, last[:, 0]]).astype(np.int64)
    homozygous = likelihoods[:, genotype_count(ploidy, np.arange(1, depth.shape[1] + 1)) - 1]
    only_unseen = (homozygous + _ERROR * depth).max(axis=1, keepdims=True)
    return np.concatenate([only_unseen, likelihoods[:, genotype_index(filled)] + dilution], axis=1)
