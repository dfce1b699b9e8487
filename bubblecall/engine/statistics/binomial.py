"""Genotypes from the read counts of two alleles, as DiscoSnp++ defines them."""

import math

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, Array

ERROR_RATE = 0.01
_SECOND_ALLELE_SHARES = (ERROR_RATE, 0.5, 1 - ERROR_RATE)  # of the reads, under 0/0, 0/1 and 1/1


def binomial_likelihoods(first: I32, second: I32) -> I32:
    """Phred likelihoods of 0/0, 0/1 and 1/1, each weighted 1/3, along a new last axis. Not normalised."""
    log_ways = log_factorials(first.astype(np.int64) + second) - log_factorials(first) - log_factorials(second)
    logs = [log_ways + first * math.log(1 - p) + second * math.log(p) - math.log(3) for p in _SECOND_ALLELE_SHARES]
    phred = np.floor(np.stack(logs, axis=-1) * (-10 / math.log(10)))
    likelihoods: I32 = np.minimum(phred, 2**31 - 1).astype(np.int32)
    return likelihoods


def log_factorials(counts: Array) -> F64:
    tabled = min(int(counts.max(initial=0)), 1024) + 1
    table = np.array([math.lgamma(n + 1) for n in range(tabled)])
    logs: F64 = table[np.minimum(counts, tabled - 1)]
    large = counts >= tabled
    logs[large] = [math.lgamma(n + 1) for n in counts[large].tolist()]
    return logs
