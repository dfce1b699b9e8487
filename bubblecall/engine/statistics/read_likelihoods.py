"""The likelihood of a sample's reads at a site, given the alleles of its molecules.

A read shows another allele than its molecule's through an error, as likely as its cost says, or through slippage.
Likelihoods are of the reads in the order in which they came, so no binomial factor appears.
"""

import math
from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.statistics.allele_counts import COSTS, READS, Slips
from bubblecall.engine.statistics.genotypes import likelihood_starts

# Rows of a share of the reads, and its chance. Strays come from index hopping, carry-over and wrong mapping.
STRAY_SHARES = np.array([(0, 0.8), (0.01, 0.15), (0.04, 0.045), (0.1, 0.005)])
# A haploid has no genotype for a mixture, so it gets no sure one there.
_HAPLOID_STRAY_SHARES = np.array([*STRAY_SHARES, (0.4, 0.001)])
_HETEROZYGOUS_SHARES = np.array([(0.5, 0.9), (0.35, 0.045), (0.65, 0.045), (0.2, 0.005), (0.8, 0.005)])

# Shares scatter between sites by more than chance, so no depth fixes one better than this many reads would.
_MOST_TELLING_READS = 50
_LEAST_UNSLIPPED = 0.3
_MOST_ALLELES = 8
_NATS_PER_PHRED = math.log(10) / 10


def genotype_likelihoods(counts: I64, first_allele: I64, ploidies: I64, slips: Slips) -> I32:
    """Phred, as the variant table holds them."""
    likelihoods = np.empty((likelihood_starts(np.diff(first_allele))[-1], len(ploidies)), np.int32)
    _fill_genotypes(counts, first_allele, ploidies, slips, _room_for_chances(), likelihoods)
    return likelihoods


def share_likelihoods(
    counts: I64, first_allele: I64, slips: Slips, two: I64, shares: F64, priors: F64
) -> tuple[F64, F64]:
    """Log-likelihoods, by the share of its molecules that have the second of `two` (sites, 2) alleles.

    Return each sample's under each of `priors` (priors, shares), as (sites, samples, priors); and that of all samples
    having the same share, as (sites, shares).
    """
    own, common = np.empty((len(two), len(counts), len(priors))), np.zeros((len(two), len(shares)))
    _fill_shares(
        counts, first_allele, slips, two, shares, priors, _room_for_chances(), np.empty(len(shares)), own, common
    )
    return own, common


def _room_for_chances() -> F64:
    return np.empty((_MOST_ALLELES, _MOST_ALLELES))


@step
def _fill_chances(counts: I64, first: int, slips: Slips, sample: int, chances: F64) -> None:
    """`chances[true, shown]`, among one site's alleles."""
    for shown in range(len(counts)):
        error = math.exp(-_NATS_PER_PHRED * counts[shown, COSTS] / max(counts[shown, READS], 1))
        for true in range(len(counts)):
            chances[true, shown] = error
    for true in range(len(counts)):
        unslipped, copies = 1.0, slips.copies[first + true]
        for shown in range(len(counts) if copies else 0):
            change = slips.copies[first + shown] - copies
            if change and slips.copies[first + shown]:
                rate = slips.factors[sample] * slips.rates[first + true, 1 if change > 0 else 0]
                slip = rate * slips.further ** (abs(change) - 1)
                chances[true, shown], unslipped = min(chances[true, shown] + slip, 0.5), unslipped - slip
        chances[true, true] = max(unslipped, _LEAST_UNSLIPPED)


@step
def _read_weight(counts: I64) -> Any:
    """The share of the reads that count as independent. The ones that tell are those beside the commonest allele's."""
    total = most = 0
    for allele in range(len(counts)):
        total, most = total + counts[allele, READS], max(most, counts[allele, READS])
    return 1 / math.hypot(1, (total - most) / _MOST_TELLING_READS)


@step
def _log_likelihood(counts: I64, chances: F64, one: int, other: int, share: float, stray: float) -> float:
    """`share` of the molecules have the `other` allele. A `stray` share are of neither."""
    total = 0.0
    for shown in range(len(counts)):
        if counts[shown, READS]:
            chance = (1 - stray) * ((1 - share) * chances[one, shown] + share * chances[other, shown])
            total += counts[shown, READS] * math.log(chance if shown in (one, other) else chance + stray)
    return total


@step
def _log_sum(one: float, other: float) -> float:
    return max(one, other) + math.log1p(math.exp(-abs(one - other)))


@step
def _genotype_log_likelihood(counts: I64, chances: F64, one: int, other: int, strays: F64) -> Any:
    weight, total, foreign = _read_weight(counts), -math.inf, 0
    for allele in range(len(counts)):
        foreign += 0 if allele in (one, other) else counts[allele, READS]
    for share in range(1 if one == other else len(_HETEROZYGOUS_SHARES)):
        # Without reads of another allele, a heterozygote's strays would change next to nothing.
        for stray in range(len(strays) if foreign or one == other else 1):
            prior = 1.0 if one == other else _HETEROZYGOUS_SHARES[share, 1]
            prior *= strays[stray, 1] if foreign or one == other else 1.0
            log = _log_likelihood(counts, chances, one, other, _HETEROZYGOUS_SHARES[share, 0], strays[stray, 0])
            total = _log_sum(total, weight * log + math.log(prior))
    return total


@kernel
def _fill_genotypes(counts: I64, first_allele: I64, ploidies: I64, slips: Slips, chances: F64, phred: I32) -> None:
    for sample in range(len(ploidies)):
        row, strays = 0, _HAPLOID_STRAY_SHARES if ploidies[sample] == 1 else STRAY_SHARES
        for site in range(len(first_allele) - 1):
            own = counts[sample, first_allele[site] : first_allele[site + 1]]
            _fill_chances(own, first_allele[site], slips, sample, chances)
            for other in range(len(own)):
                for one in range(other + 1):
                    log = _genotype_log_likelihood(own, chances, one, other, strays)
                    phred[row, sample], row = min(max(round(-log / _NATS_PER_PHRED), 0), 2**31 - 1), row + 1


@kernel
def _fill_shares(
    counts: I64,
    first_allele: I64,
    slips: Slips,
    two: I64,
    shares: F64,
    priors: F64,
    chances: F64,
    curve: F64,
    own: F64,
    common: F64,
) -> None:
    for site in range(len(two)):
        first = first_allele[site]
        for sample in range(len(counts)):
            its = counts[sample, first : first_allele[site + 1]]
            _fill_chances(its, first, slips, sample, chances)
            weight, best = _read_weight(its), -math.inf
            for i, share in enumerate(shares):
                curve[i] = weight * _log_likelihood(its, chances, two[site, 0] - first, two[site, 1] - first, share, 0)
                common[site, i], best = common[site, i] + curve[i], max(best, curve[i])
            for i in range(len(shares)):
                curve[i] = math.exp(curve[i] - best)
            for prior in range(len(priors)):
                total = 1e-300
                for i in range(len(shares)):
                    total += priors[prior, i] * curve[i]
                own[site, sample, prior] = best + math.log(total)
