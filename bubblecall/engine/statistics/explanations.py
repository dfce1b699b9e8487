"""The ways in which reads can come to show two alleles at a site, and how well each explains them.

Likelihoods are natural logarithms, of the reads in the order in which they came, so no binomial factor appears.
"""

import enum
import math
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I32, I64, Array
from bubblecall.engine.statistics.binomial import log_factorials


class Explanation(enum.IntEnum):
    ERRORS = 0  # as likely as the base qualities say
    ARTEFACT = 1  # a small share of every sample's reads
    STRAND_ARTEFACT = 2  # any share of every sample's, on one strand
    PARALOGS = 3  # copies of a repeat that differ, in the same proportion in every sample
    IN_REPEAT = 4  # a variant in one of several copies, so in only a share of a carrier's reads
    OUTBRED = 5  # a variant whose genotypes follow Hardy and Weinberg
    INBRED = 6  # a variant whose carriers are nearly all homozygous, as haploids called as diploids are


COLLAPSED = np.isin(list(Explanation), [Explanation.PARALOGS, Explanation.IN_REPEAT])  # copies on one place

_NATS_PER_PHRED = math.log(10) / 10
_HETEROZYGOUS_SHAPE = 40  # a heterozygote's share is Beta(this, this): half, give or take 5 %
_ARTEFACT_SHAPES = (10, 100)  # an artefact's share is Beta(1, this): among individuals, and with pools
_STRAND_LEAK = 0.02
_INBREEDING = {Explanation.OUTBRED: 0.0, Explanation.INBRED: 0.999}
_FREQUENCIES = 7
_THIRD_HAPLOTYPE_ODDS = math.log(30)  # that paralogs, rather than a variant, show one in a sample


@dataclass(frozen=True)
class TwoAlleles:
    """Each is (2, sites, samples): the commoner allele, and the rarer."""

    reads: I64
    forward_reads: I64
    costs: I64  # Phred, of all those reads being errors


def explain_reads(two: TwoAlleles, ploidies: I64, third_haplotypes: I32) -> F32:
    """(sites, explanations). `third_haplotypes` counts the samples in which reads link a site to a third haplotype."""
    common, rare = two.reads
    only_common, only_rare = -_NATS_PER_PHRED * two.costs[1], -_NATS_PER_PHRED * two.costs[0]
    any_share = _beta_binomial(rare, common, 1, 1)
    half = _beta_binomial(rare, common, _HETEROZYGOUS_SHAPE, _HETEROZYGOUS_SHAPE)
    genotypes = np.stack([only_common, np.where(ploidies == 0, any_share, half), only_rare], axis=-1)
    totals = (rare.sum(axis=1), common.sum(axis=1))
    same_share = _beta_binomial(*totals, 1, 1)
    third = _THIRD_HAPLOTYPE_ODDS * np.minimum(third_haplotypes, 2)
    # Only samples that lack the allele tell a variant in a repeat from a difference between its copies.
    lacks_or_holds = np.stack([only_common, only_common, any_share], axis=-1)
    found = {
        Explanation.ERRORS: np.logaddexp(only_common.sum(axis=1), only_rare.sum(axis=1)),
        Explanation.ARTEFACT: _beta_binomial(*totals, 1, _ARTEFACT_SHAPES[int((ploidies == 0).any())]),
        Explanation.STRAND_ARTEFACT: same_share + _one_strand_odds(two),
        Explanation.PARALOGS: same_share + third,
        Explanation.IN_REPEAT: _given_variation(lacks_or_holds, np.tile([0.5, 0, 0.5], (1, len(ploidies), 1))) + third,
    }
    for explanation, inbreeding in _INBREEDING.items():
        found[explanation] = _given_variation(genotypes, _genotype_priors(ploidies, inbreeding))
    logs = np.column_stack([found[explanation] for explanation in Explanation])
    relative: F32 = (logs - logs.max(axis=1, keepdims=True)).astype(np.float32)
    return relative


def _beta_binomial(first: I64, second: I64, a: int, b: int) -> F64:
    def log_beta(x: Array, y: Array) -> F64:
        return log_factorials(x - 1) + log_factorials(y - 1) - log_factorials(x + y - 1)

    return log_beta(first + a, second + b) - (math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b))


def _one_strand_odds(two: TwoAlleles) -> F64:
    """That the rarer allele's reads are on one strand, against their being spread as the commoner's are."""
    reads, forward = two.reads.sum(axis=2), two.forward_reads.sum(axis=2)
    reverse, share = reads - forward, (forward[0] + 1) / (reads[0] + 2)

    def log_chance(forward_share: Array | float) -> F64:
        chance: F64 = forward[1] * np.log(forward_share) + reverse[1] * np.log(1 - forward_share)
        return chance

    return np.logaddexp(log_chance(_STRAND_LEAK), log_chance(1 - _STRAND_LEAK)) - math.log(2) - log_chance(share)


def _genotype_priors(ploidies: I64, inbreeding: float) -> F64:
    """(frequencies, samples, 3). Frequencies are evenly spaced in log-odds, as neutral variants' are."""
    reach = math.log(2 * len(ploidies))
    rare = 1 / (1 + np.exp(np.linspace(-reach, reach, _FREQUENCIES)))[:, None]
    # A pool holds a variant in some of its members more often than an individual is heterozygous.
    mixed = np.where(
        ploidies == 0, 1 - rare**4 - (1 - rare) ** 4, 2 * rare * (1 - rare) * (1 - inbreeding) * (ploidies == 2)
    )
    return np.stack([(1 - rare) * (1 - mixed), mixed, rare * (1 - mixed)], axis=-1)


def _given_variation(likelihoods: F64, priors: F64) -> F64:
    """From (sites, samples, 3) and (frequencies, samples, 3), given that not all samples have one allele alone."""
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
