"""Telling variants from errors, and from the differences between the copies of a repeat.

Errors and repeats fall on all samples alike. So does a site at which all are heterozygous, which is why it takes
a second sign to flag a site.
"""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, U16, Array, Bools
from bubblecall.engine.methods.ebwt.rules import ONE_COPY, Samples
from bubblecall.engine.model.table import Filter
from bubblecall.engine.statistics.phi import phi

_STANDARD_DEVIATIONS = 4  # of chi-squared, beyond which samples differ
_HAPLOID_PERCENT = 30  # of a sample's reads; leaves room for a variant in one of two copies of a repeat
_PRESENT_PERCENT = 10
_HOMOZYGOUS_SHARE = 0.1  # a sample with both alleles at fewer of the sites is inbred or haploid, whatever was declared
_USUAL_DIFFERENCES = 0.9  # a quantile, so that a diverse species is not taken for all repeats
# In typical intervals, which hold the reads of one place of the genome.
_THIN = 0.4  # of one haplotype's part
_REPEATED = 3


def doubts(sites: Array, depth: I32, samples: Samples, typical_interval: int | None) -> U16:
    """Filter flags. `depth` is (sites, 2, samples). Without a `typical_interval`, no depth is unusual."""
    haploid, reads = samples.ploidies == 1, depth.sum(axis=1, keepdims=True, dtype=np.int64)

    def held(percent: Array | int) -> Any:
        return (depth >= samples.min_counts) & (100.0 * depth >= percent * reads)

    mixed = held(_PRESENT_PERCENT).all(axis=1)
    differ = _samples_differ(depth)
    alike = (mixed | (reads[:, 0] == 0)).all(axis=1) | ((depth.min(axis=1) > 0).any(axis=1) & ~differ)
    if (samples.ploidies > 2).any():  # polyploids that are all heterozygous may still differ in dosage
        alike &= ~differ
    weak = ~_both_alleles(held(np.where(haploid, _HAPLOID_PERCENT, samples.least_percent)))
    crowded = repeated = np.zeros(len(sites), bool)
    if typical_interval:
        thin = ~_both_alleles(depth >= _THIN * typical_interval * _haplotype_parts(samples))
        weak |= thin & ~(differ & _both_alleles(held(100 - _PRESENT_PERCENT)))  # unless it is just a shallow place
        crowded, repeated = sites["crowd"] > ONE_COPY * typical_interval, sites["nearby"] > _REPEATED * typical_interval
    usual = np.where(repeated, 0, _usual_differences(sites["differences"][~crowded]))
    paralog = alike & (crowded | (sites["differences"] > usual))
    sound = ~(paralog | weak)
    homozygous = haploid | (mixed[sound].sum(axis=0) < _HOMOZYGOUS_SHARE * sound.sum())
    paralog |= alike & (mixed & homozygous).any(axis=1)
    flags: U16 = (Filter.PARALOG * paralog | Filter.LOW_SUPPORT * weak).astype(np.uint16)
    return flags


def _both_alleles(shown: Any) -> Bools:
    """Each by some sample."""
    both: Bools = shown.any(axis=2).all(axis=1)
    return both


def _samples_differ(depth: I32) -> Bools:
    freedom = np.maximum(depth.any(axis=1).sum(axis=1) - 1, 1)
    chi_squared = phi(depth[:, 0], depth[:, 1]) ** 2 * depth.sum(axis=(1, 2))
    differ: Bools = chi_squared > freedom + _STANDARD_DEVIATIONS * np.sqrt(2 * freedom)
    return differ


def _haplotype_parts(samples: Samples) -> Array:
    """The part of all bases that one of a sample's haplotypes gives; 0 for a pool, which has any number."""
    sizes = np.diff(samples.starts)
    return np.where(samples.ploidies > 0, sizes / sizes.sum() / np.maximum(samples.ploidies, 1), 0)


def _usual_differences(differences: Array) -> int:
    return max(1, int(np.quantile(differences, _USUAL_DIFFERENCES))) if len(differences) else 1
