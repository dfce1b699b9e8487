"""Which allele each copy of a sample is known to have at the sites of a locus."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I64, Array, Bools
from bubblecall.engine.model.table import MISSING, NO_COPY, VariantTable
from bubblecall.engine.outputs.mapped import gather

_SET_BITS = 32
_ALONE = 1 << 31  # above every phase set


def known_alleles(table: VariantTable, rows: I64) -> I8:
    """(sites, samples, width): genotypes in which copy i of a sample is one haplotype over each whole locus.

    Nothing tells how two phase sets lie to each other. So of a sample's heterozygous sites among these rows, only those
    of its largest set in a locus are kept, and the others are MISSING. An unphased site is a set of its own.
    """
    genotypes = gather(table.genotypes, rows)
    heterozygous = np.zeros(genotypes.shape[:2], np.bool_)
    for copy in range(1, table.header.width):
        heterozygous |= (genotypes[..., copy] != genotypes[..., 0]) & (genotypes[..., copy] != NO_COPY)
    site, sample = np.nonzero(heterozygous)
    sets = gather(table.phase_set, rows)[site, sample].astype(np.int64)
    loci = np.unique(gather(table.sequence, rows), return_inverse=True)[1]
    owners = loci[site] * genotypes.shape[1] + sample
    lost = ~_in_largest_set(owners, np.where(sets > 0, sets, _ALONE + site))
    cells = site[lost], sample[lost]
    genotypes[cells] = np.minimum(genotypes[cells], MISSING)
    return genotypes


def _in_largest_set(owners: Array, sets: Array) -> Bools:
    """Per item. Among an owner's sets of one size, the lowest counts as the largest."""
    keys, inverse, sizes = np.unique(owners << _SET_BITS | sets, return_inverse=True, return_counts=True)
    merit = sizes * len(keys) - np.arange(len(keys))
    best = np.zeros(owners.max(initial=0) + 1, np.int64)
    np.maximum.at(best, keys >> _SET_BITS, merit)
    return np.asarray((merit == best[keys >> _SET_BITS])[inverse])
