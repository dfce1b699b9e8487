"""The SNPs at which an individual's reads show two alleles, called or not. Their shares tell what it is."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Bools
from bubblecall.engine.methods.haplotypes.calling.allele_counter import AlleleCounts
from bubblecall.engine.statistics.allele_counts import MISFITS, POOR_READS, READS
from bubblecall.engine.statistics.ploidy import LEAST_READS, LEAST_SHARE

# SHARED is 1 if most other samples have two alleles there too, as they would in a repeat.
POSITION, SAMPLE, FEWER_READS, ALL_READS, SHARED = range(5)

MOST_MISFITS = 0.2  # of the reads at a site; more hint at another copy


def second_alleles(counted: AlleleCounts, own: Bools, ploidies: I64) -> I64:
    """A row for each such SNP in each individual. Only good reads count."""
    sites, counts = counted.sites, counted.counts
    good = np.maximum(counts[:, :, READS] - counts[:, :, POOR_READS] - counts[:, :, MISFITS], 0)
    reads, most = (each.reduceat(good, sites.first_allele[:-1], axis=1) for each in (np.add, np.maximum))
    fewer = np.minimum(reads - most, most)
    two = (fewer >= LEAST_READS) & (fewer >= LEAST_SHARE * reads)
    two &= own & (counted.site_misfits < MOST_MISFITS) & ~sites.is_indel
    shared = two.sum(axis=0) - two > (len(ploidies) - 1) / 2
    sample, site = found = np.nonzero(two & (ploidies > 0)[:, None])
    return np.column_stack([sites.position[site], sample, fewer[found], reads[found], shared[found]])
