"""A haplotype that differs from the others at far more bases than this study's alleles do is likelier a paralog's.

A paralog that few samples have, or few reads, has no shares that would tell it from an allele. The SNPs that the same
reads show make a *run*. An allele's runs fall off geometrically with their length, while a paralog's have any.
"""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64
from bubblecall.engine.lowlevel.jit import kernel, step

_RUN_BASES = 128
_LEAST_SHARED = 0.6  # of the reads that each sample has of either rarer allele
_FEW_READS = 4  # a paralog with more mostly gets a locus of its own, so runs of fewer have rates of their own
_LONGEST_RUN = 20  # reads with more differences do not map
# As if seen before: runs of usual alleles, of those that parted long ago, and of paralogs; and how long the first are.
_PRIOR_RUNS, _PRIOR_LENGTHS = np.array([16, 4, 0.02]), np.array([1.3, 2.5])
_BENEFIT_OF_DOUBT = 0.5  # in learning, so that the long runs of a diverse species do not make paralogs seem common
_LEAST_FOREIGN = 0.001  # of the runs. So few cannot be learnt, since they would pass for the oldest alleles
_ROUNDS = 200


def chance_of_foreign(positions: I64, loci: I64, rarer_reads: I32, varies: F64) -> F64:
    """For SNPs in order, from each sample's reads of the rarer allele and each site's chance of being a variant."""
    runs, chances = np.ones(len(positions), np.int64), np.zeros(len(positions))
    _count_runs(positions, loci, rarer_reads, runs)
    runs, few = np.minimum(runs, _LONGEST_RUN), rarer_reads.sum(axis=1) <= _FEW_READS
    oldest = np.full(2, np.inf)
    for own in ~few, few:  # rare alleles are young, so their runs are no longer than the others'
        seen = np.bincount(runs[own] - 1, varies[own] / runs[own], _LONGEST_RUN).astype(np.float64)
        of_lengths, oldest = _learn(seen, oldest)
        chances[own] = of_lengths[runs[own] - 1]
    return chances


def _learn(seen: F64, most: F64) -> tuple[F64, F64]:
    """From the number of runs of each length, the chance that such a one is foreign.

    Also the mean number of SNPs beyond the first in the two kinds of allele, which is no more than `most`.
    """
    further, runs, means = np.arange(len(seen)), _PRIOR_RUNS, _PRIOR_LENGTHS - 1
    for _ in range(_ROUNDS):
        allelic = (means / (1 + means)) ** further[:, None] / (1 + means)
        joint = runs * np.column_stack([allelic, np.full(len(seen), 1 / len(seen))])
        shares = joint * [1, 1, _BENEFIT_OF_DOUBT]
        shares *= (seen / shares.sum(axis=1))[:, None]
        runs = np.maximum(shares.sum(axis=0) + _PRIOR_RUNS, [0, 0, _LEAST_FOREIGN * seen.sum()])
        means = np.minimum((further @ shares[:, :2] + _PRIOR_RUNS[:2] * (_PRIOR_LENGTHS - 1)) / runs[:2], most)
    return joint[:, 2] / joint.sum(axis=1), means


@step
def _are_linked(one: I32, other: I32) -> bool:
    shared = either = 0
    for sample in range(len(one)):
        shared, either = shared + min(one[sample], other[sample]), either + max(one[sample], other[sample])
    return shared >= _LEAST_SHARED * either


@kernel
def _count_runs(positions: I64, loci: I64, rarer_reads: I32, runs: I64) -> None:
    for site in range(len(positions)):
        for other in range(site + 1, len(positions)):
            if loci[other] != loci[site] or positions[other] - positions[site] > _RUN_BASES:
                break
            if _are_linked(rarer_reads[site], rarer_reads[other]):
                runs[site], runs[other] = runs[site] + 1, runs[other] + 1
