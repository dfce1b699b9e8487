"""The kernels against the same model, read by read, in plain Python."""

import itertools
import math
import random

import numpy as np
import pytest

from bubblecall.engine.statistics import read_likelihoods
from bubblecall.engine.statistics.allele_counts import COLUMNS, COSTS, READS, Slips
from bubblecall.engine.statistics.read_likelihoods import STRAY_SHARES, genotype_likelihoods, share_likelihoods

FURTHER, RATES = 0.1, (0.12, 0.04)


def site_of(seed):
    """Each allele's reads, their cost, and its copies of a repeat's unit."""
    rng = random.Random(seed)
    alleles = rng.randint(2, 4)
    copies = rng.sample(range(8, 13), alleles) if seed % 2 else [0] * alleles
    return [rng.choice([0, 1, 3, 12, 300]) for _ in copies], [rng.randint(12, 42) for _ in copies], copies


def as_arrays(reads, costs, copies):
    counts = np.zeros((1, len(reads), COLUMNS), np.int64)
    counts[0, :, READS], counts[0, :, COSTS] = reads, np.multiply(reads, costs)
    slips = Slips(np.array(copies), np.tile(RATES, (len(reads), 1)), FURTHER, np.ones(1))
    return counts, np.array([0, len(reads)]), slips


def plain_log(reads, costs, copies, shares, stray):
    """`shares` are of the molecules, by allele."""

    def slip(true, shown):
        change = copies[shown] - copies[true]
        return RATES[change > 0] * FURTHER ** (abs(change) - 1) if change else 0

    def chance(true, shown):
        if true == shown:
            return 1 - sum(slip(true, each) for each in range(len(reads)))
        return 10 ** (-costs[shown] / 10) + slip(true, shown)

    total = 0
    for shown in (allele for allele, count in enumerate(reads) for _ in range(count)):
        own = (1 - stray) * sum(share * chance(true, shown) for true, share in shares.items())
        total += math.log(own + stray * (shown not in shares))
    return total / math.hypot(1, (sum(reads) - max(reads)) / 50)


@pytest.mark.parametrize("seed", range(30))
def test_genotype_likelihoods(seed):
    reads, *_ = site = site_of(seed)
    counts, first_allele, slips = as_arrays(*site)
    expected, ploidy = [], [2, 2, 3, 4, 8][seed % 5]
    for genotype in sorted(itertools.combinations_with_replacement(range(len(reads)), ploidy), key=lambda g: g[::-1]):
        held, logs = set(genotype), []
        strays = STRAY_SHARES if len(held) == 1 or sum(reads) > sum(reads[each] for each in held) else [(0, 1)]
        for bias, p in read_likelihoods._ALLELE_BIASES if len(held) == 2 else [(1, 1)]:
            weights = {allele: genotype.count(allele) * (bias if allele == max(held) else 1) for allele in held}
            shares = {allele: weight / sum(weights.values()) for allele, weight in weights.items()}
            logs += [math.log(p * q) + plain_log(*site, shares, stray) for stray, q in strays]
        expected.append(-10 / math.log(10) * np.logaddexp.reduce(logs))
    found = genotype_likelihoods(counts, first_allele, np.array([ploidy]), slips)
    assert found[:, 0] == pytest.approx(expected, abs=0.51)


@pytest.mark.parametrize("seed", range(30))
def test_share_likelihoods(seed):
    site, shares, prior = site_of(seed), np.array([0, 0.1, 0.5, 1]), np.array([0.4, 0.3, 0.2, 0.1])
    own, common = share_likelihoods(*as_arrays(*site), np.array([[1, 0]]), shares, prior[None])
    expected = [plain_log(*site, {1: 1 - share, 0: share}, 0) for share in shares]
    assert common[0] == pytest.approx(expected)
    assert own[0, 0, 0] == pytest.approx(np.logaddexp.reduce(expected + np.log(prior)))
