"""Where a sample's reads show two alleles, called or not. A mixture shows in these."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Bools
from bubblecall.engine.methods.haplotypes.calling.allele_counter import AlleleCounts
from bubblecall.engine.statistics.allele_counts import MISFITS, POOR_READS, READS

POSITION, SAMPLE, FEWER_READS, ALL_READS = range(4)

# A second allele is no error from this many good reads, and this share of them.
_LEAST_READS = 3
_LEAST_SHARE = 0.08
_MOST_MISFITS = 0.1  # of the reads at a site; more hint at another copy


def second_alleles(counted: AlleleCounts, own: Bools, ploidies: I64) -> I64:
    """A row for each such SNP in each individual. One that most others show too is of a repeat, and left out."""
    sites, counts = counted.sites, counted.counts
    good = np.maximum(counts[:, :, READS] - counts[:, :, POOR_READS] - counts[:, :, MISFITS], 0)
    reads, most = (each.reduceat(good, sites.first_allele[:-1], axis=1) for each in (np.add, np.maximum))
    fewer = reads - most
    two = (
        (fewer >= _LEAST_READS)
        & (fewer >= _LEAST_SHARE * reads)
        & own
        & (counted.site_misfits < _MOST_MISFITS)
        & ~sites.is_indel
    )
    in_most_others = two.sum(axis=0) - two > (len(ploidies) - 1) / 2
    sample, site = np.nonzero(two & ~in_most_others & (ploidies > 0)[:, None])
    return np.column_stack([sites.position[site], sample, fewer[sample, site], reads[sample, site]])
