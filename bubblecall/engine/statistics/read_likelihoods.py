"""The likelihood of a sample's reads at a site, given the alleles of its molecules.

A read shows another allele than its molecule's through an error, as likely as its cost says, or through slippage.
Likelihoods are of the reads in the order in which they came, so no binomial factor appears.
"""

import math
from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I8, I32, I64
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.statistics.allele_counts import COSTS, READS, Slips
from bubblecall.engine.statistics.genotype_layout import MAX_ALLELES, GenotypeLayout

# Rows of a share of the reads, and its chance. Strays come from index hopping, carry-over and wrong mapping.
STRAY_SHARES = np.array([(0, 0.8), (0.01, 0.15), (0.04, 0.045), (0.1, 0.005)])
# A haploid has no genotype for a mixture, so it gets no sure one there.
_HAPLOID_STRAY_SHARES = np.array([*STRAY_SHARES, (0.4, 0.001)])
# Rows of a factor by which one of two alleles is favoured in capture, copying or mapping, and its chance.
_ALLELE_BIASES = np.array([(1, 0.9), (7 / 13, 0.045), (13 / 7, 0.045), (1 / 4, 0.005), (4, 0.005)])

# Shares scatter between sites by more than chance, so no depth fixes one better than this many reads would.
_MOST_TELLING_READS = 50
_LEAST_UNSLIPPED = 0.3
_NATS_PER_PHRED = math.log(10) / 10


def genotype_likelihoods(counts: I64, first_allele: I64, ploidies: I64, slips: Slips) -> I32:
    """Phred, as the variant table holds them."""
    layout = GenotypeLayout.of(ploidies)
    likelihoods = np.zeros((layout.starts(np.diff(first_allele))[-1], len(ploidies)), np.int32)
    _fill_genotypes(counts, first_allele, ploidies, layout, slips, _room_for_chances(), likelihoods)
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
    """With a last row for the shares of the molecules that have each allele."""
    return np.empty((MAX_ALLELES + 1, MAX_ALLELES))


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
def _log_likelihood(counts: I64, chances: F64, stray: float) -> float:
    """For the shares in the last row of `chances`. A `stray` share of the molecules have none of those alleles."""
    total, shares = 0.0, chances[-1]
    for shown in range(len(counts)):
        if counts[shown, READS]:
            chance = 0.0
            for true in range(len(counts)):
                chance += shares[true] * chances[true, shown]
            total += counts[shown, READS] * math.log((1 - stray) * chance + (0 if shares[shown] else stray))
    return total


@step
def _log_sum(one: float, other: float) -> float:
    return max(one, other) + math.log1p(math.exp(-abs(one - other)))


@step
def _set_shares(copies: I8, favoured: int, bias: float, shares: F64) -> None:
    total = (bias - 1) * copies[favoured]
    for count in copies:
        total += count
    for allele, count in enumerate(copies):
        shares[allele] = count * (bias if allele == favoured else 1) / total


@step
def _genotype_log_likelihood(counts: I64, chances: F64, copies: I8, strays: F64) -> Any:
    """`copies` are the genotype's, of each allele."""
    weight, total, foreign, held, last = _read_weight(counts), -math.inf, 0, 0, 0
    for allele, count in enumerate(copies):
        foreign, held, last = (foreign, held + 1, allele) if count else (foreign + counts[allele, READS], held, last)
    # Without reads of another allele, a heterozygote's strays would change next to nothing.
    biased, with_strays = held == 2, foreign > 0 or held == 1
    for bias in range(len(_ALLELE_BIASES) if biased else 1):
        _set_shares(copies, last, _ALLELE_BIASES[bias, 0], chances[-1])
        for stray in range(len(strays) if with_strays else 1):
            prior = (_ALLELE_BIASES[bias, 1] if biased else 1.0) * (strays[stray, 1] if with_strays else 1.0)
            total = _log_sum(total, weight * _log_likelihood(counts, chances, strays[stray, 0]) + math.log(prior))
    return total


@kernel
def _fill_genotypes(
    counts: I64, first_allele: I64, ploidies: I64, layout: GenotypeLayout, slips: Slips, chances: F64, phred: I32
) -> None:
    for sample, ploidy in enumerate(ploidies):
        row, strays = 0, _HAPLOID_STRAY_SHARES if ploidy == 1 else STRAY_SHARES
        for site in range(len(first_allele) - 1):
            own = counts[sample, first_allele[site] : first_allele[site + 1]]
            _fill_chances(own, first_allele[site], slips, sample, chances)
            for genotype in range(layout.counts[ploidy, len(own)]):
                log = _genotype_log_likelihood(own, chances, layout.copies[ploidy, genotype, : len(own)], strays)
                phred[row + genotype, sample] = min(max(round(-log / _NATS_PER_PHRED), 0), 2**31 - 1)
            row += layout.counts[-1, len(own)]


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
            for allele in range(len(its)):
                chances[-1, allele] = 0
            for i, share in enumerate(shares):
                chances[-1, two[site, 0] - first], chances[-1, two[site, 1] - first] = 1 - share, share
                curve[i] = weight * _log_likelihood(its, chances, 0)
                common[site, i], best = common[site, i] + curve[i], max(best, curve[i])
            for i in range(len(shares)):
                curve[i] = math.exp(curve[i] - best)
            for prior in range(len(priors)):
                total = 1e-300
                for i in range(len(shares)):
                    total += priors[prior, i] * curve[i]
                own[site, sample, prior] = best + math.log(total)
