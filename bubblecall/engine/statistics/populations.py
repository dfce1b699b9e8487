"""How a variant's alleles are spread over the samples, whatever its frequency."""

import math

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64

_FREQUENCY_STEP = 0.6  # in log-odds
_POOL_CHROMOSOMES = 50  # a guess, which only says how rare an allele may be


def allele_frequencies(ploidies: I64) -> F64:
    """Evenly spaced in log-odds, as neutral variants' are, from one copy in all the samples."""
    reach = math.log(np.where(ploidies == 0, _POOL_CHROMOSOMES, 2).sum())
    return 1 / (1 + np.exp(np.linspace(-reach, reach, 2 * math.ceil(reach / _FREQUENCY_STEP) + 1)))


def genotype_priors(frequencies: F64, ploidies: I64, inbreeding: float) -> F64:
    """(frequencies, individuals, 3): of no copy of the allele, of being heterozygous, and of having only it."""
    rare = frequencies[:, None]
    mixed = 2 * rare * (1 - rare) * (1 - inbreeding) * (ploidies == 2)
    return np.stack([(1 - rare) * (1 - mixed), mixed, rare * (1 - mixed)], axis=-1)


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


def with_pools(likelihoods: F64, priors: F64, in_pools: F64) -> F64:
    """As `given_variation`, where `in_pools` (sites, frequencies) adds the pools. They always vary a little."""
    best = likelihoods.max(axis=2, keepdims=True)
    each = np.log(np.einsum("isg,fsg->ifs", np.exp(likelihoods - best) + 1e-300, priors)).sum(axis=2)
    total: F64 = np.logaddexp.reduce(each + in_pools, axis=1) - math.log(len(priors)) + best.sum(axis=(1, 2))
    return total


def given_variation(likelihoods: F64, priors: F64) -> F64:
    """From log-likelihoods (sites, individuals, 3) and their priors, given that not all have one allele alone."""
    best = likelihoods.max(axis=2, keepdims=True)
    scaled = np.exp(likelihoods - best) + 1e-300
    with np.errstate(divide="ignore"):
        every = np.log(np.einsum("isg,fsg->ifs", scaled, priors)).sum(axis=2)
        uniform = np.log(scaled[:, :, ::2]).sum(axis=1)[:, None] + np.log(priors[:, :, ::2]).sum(axis=1)
    # Where variation explains next to nothing, rounding would leave a difference that is not there.
    varied = every + np.log(np.maximum(1 - np.exp(uniform - every[:, :, None]).sum(axis=2), 1e-12))
    chance_of_variation = max((1 - priors[:, :, ::2].prod(axis=1).sum(axis=1)).sum(), 1e-3)
    total: F64 = np.logaddexp.reduce(varied, axis=1) - math.log(chance_of_variation) + best.sum(axis=(1, 2))
    return total
