"""Genotypes from the read counts of two alleles, as DiscoSnp++ defines them for a diploid."""

import math

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, Array

ERROR_RATE = 0.01

_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(1024)])


def binomial_likelihoods(first: I32, second: I32, ploidy: int = 2) -> I32:
    """Phred likelihoods of 0 to `ploidy` copies of the second allele, along a new last axis.

    They are weighted equally, and not normalised.
    """
    shares = [ERROR_RATE, *(copies / ploidy for copies in range(1, ploidy)), 1 - ERROR_RATE]  # of the reads
    log_ways = log_factorials(first.astype(np.int64) + second) - log_factorials(first) - log_factorials(second)
    logs = [log_ways + first * math.log(1 - p) + second * math.log(p) - math.log(len(shares)) for p in shares]
    phred = np.floor(np.stack(logs, axis=-1) * (-10 / math.log(10)))
    likelihoods: I32 = np.minimum(phred, 2**31 - 1).astype(np.int32)
    return likelihoods


def log_factorials(counts: Array) -> F64:
    logs: F64 = _LOG_FACTORIALS[np.minimum(counts, len(_LOG_FACTORIALS) - 1)]
    large = counts >= len(_LOG_FACTORIALS)
    logs[large] = [math.lgamma(n + 1) for n in counts[large].tolist()]
    return logs
