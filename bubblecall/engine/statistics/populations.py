"""How a variant's alleles are spread over the samples, whatever its frequency."""

import math

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64

_FREQUENCY_STEP = 0.6  # in log-odds
_POOL_CHROMOSOMES = 50  # a guess, which only says how rare an allele may be


def allele_frequencies(ploidies: I64) -> F64:
    """Evenly spaced in log-odds, as neutral variants' are, from one copy in all the samples."""
    reach = math.log(np.where(ploidies == 0, _POOL_CHROMOSOMES, np.maximum(ploidies, 2)).sum())
    frequencies: F64 = 1 / (1 + np.exp(np.linspace(-reach, reach, 2 * math.ceil(reach / _FREQUENCY_STEP) + 1)))
    return frequencies


def dosage_shares(ploidies: I64) -> F64:
    """The shares of their copies that these individuals can have of an allele, from 0 to 1."""
    return np.unique(np.concatenate([np.arange(each + 1) / each for each in {1, *ploidies[ploidies > 0].tolist()}]))


def genotype_priors(frequencies: F64, ploidies: I64, inbreeding: float) -> F64:
    """(frequencies, individuals, `dosage_shares`). An inbred individual's copies are all alike."""
    shares, rare = dosage_shares(ploidies), frequencies[:, None]
    priors = np.zeros((len(frequencies), len(ploidies), len(shares)))
    for ploidy in set(ploidies.tolist()):
        for copies in range(ploidy + 1):
            drawn = math.comb(ploidy, copies) * rare**copies * (1 - rare) ** (ploidy - copies)
            priors[:, ploidies == ploidy, np.searchsorted(shares, copies / ploidy)] = (1 - inbreeding) * drawn
    priors[:, :, 0] += inbreeding * (1 - rare)
    priors[:, :, -1] += inbreeding * rare
    return priors


def pool_priors(frequencies: F64, shares: F64, fixation: float) -> F64:
    """(frequencies, shares), by the model of Balding and Nichols with this F_ST.

    Between 0 and 1, `shares` are evenly spaced in log-odds. Those two take what lies beyond.
    """
    a, b = ((1 / fixation - 1) * each[:, None] for each in (frequencies, 1 - frequencies))
    inner, step = shares[1:-1], math.log(shares[2] / (1 - shares[2]) * (1 - shares[1]) / shares[1])
    weights = inner**a * (1 - inner) ** b
    weights = np.hstack([weights[:, :1] / np.expm1(a * step), weights, weights[:, -1:] / np.expm1(b * step)])
    priors: F64 = weights / weights.sum(axis=1, keepdims=True)
    return priors


def with_pools(likelihoods: F64, priors: F64, weights: F64, in_pools: F64) -> F64:
    """As `given_variation`, where `in_pools` (sites, frequencies) adds the pools. They always vary a little."""
    best = likelihoods.max(axis=2, keepdims=True)
    each = np.log(np.einsum("isg,fsg->ifs", np.exp(likelihoods - best) + 1e-300, priors)).sum(axis=2)
    total: F64 = np.logaddexp.reduce(each + in_pools + np.log(weights / weights.sum()), axis=1) + best.sum(axis=(1, 2))
    return total


def given_variation(likelihoods: F64, priors: F64, weights: F64) -> F64:
    """From log-likelihoods (sites, individuals, shares) and their priors, given that not all have one allele alone.

    `weights` are the frequencies'.
    """
    best = likelihoods.max(axis=2, keepdims=True)
    scaled, pure = np.exp(likelihoods - best) + 1e-300, [0, -1]
    with np.errstate(divide="ignore"):
        every = np.log(np.einsum("isg,fsg->ifs", scaled, priors)).sum(axis=2)
        uniform = np.log(scaled[:, :, pure]).sum(axis=1)[:, None] + np.log(priors[:, :, pure]).sum(axis=1)
    # Where variation explains next to nothing, rounding would leave a difference that is not there.
    varied = every + np.log(weights * np.maximum(1 - np.exp(uniform - every[:, :, None]).sum(axis=2), 1e-12))
    chance_of_variation = max(weights @ (1 - priors[:, :, pure].prod(axis=1).sum(axis=1)), 1e-3)
    total: F64 = np.logaddexp.reduce(varied, axis=1) - math.log(chance_of_variation) + best.sum(axis=(1, 2))
    return total
