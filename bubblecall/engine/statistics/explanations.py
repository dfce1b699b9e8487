"""The ways in which reads can come to show two alleles at a site, and how well each explains them.

Each is a belief about the *share* of a sample's molecules that have the rarer allele. Likelihoods are natural logs.
An explanation that holds only with the two alleles one way round has half its weight on the other way.
"""

import enum
import functools
import math
from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I32, I64
from bubblecall.engine.statistics.allele_counts import Slips
from bubblecall.engine.statistics.copied_errors import family_likelihoods
from bubblecall.engine.statistics.populations import (
    allele_frequencies,
    dosage_shares,
    genotype_priors,
    given_variation,
    pool_priors,
    with_pools,
)
from bubblecall.engine.statistics.read_bias import any_strand_odds, misfit_odds, one_strand_odds, poor_quality_odds
from bubblecall.engine.statistics.read_likelihoods import STRAY_SHARES, share_likelihoods


class Explanation(enum.IntEnum):
    ERRORS = 0  # as likely as the base qualities and the slippage say
    ARTEFACT = 1  # a small share of the reads, as from damage, RNA editing or a contaminant
    MISREAD = 2  # a context that is hard to read: the allele's bases are poor, and mostly on one strand
    STRAND_ARTEFACT = 3  # any share of every sample's reads, on one strand, however good
    COPIED_ERROR = 4  # the PCR copies of one molecule, where duplicates cannot be told
    PARALOGS = 5  # copies of a repeat that differ, in every sample
    FOREIGN_READS = 6  # the same, where the other copy's reads fit the place badly
    THIRD_HAPLOTYPE = 7  # the same, where reads show more haplotypes than the ploidy allows
    IN_REPEAT = 8  # a variant in one of several copies, so in at most about half of a carrier's reads
    OUTBRED = 9  # a variant whose genotypes follow Hardy and Weinberg
    SKEWED = 10  # the same, with a heterozygote's share far from half, as in RNA, amplicons and mixtures
    INBRED = 11  # a variant whose carriers are nearly all homozygous, as haploids called as diploids are
    RARE = 12  # a variant in few samples, as most are in a population that has grown
    CLONAL = 13  # a variant at which all samples are heterozygous, as clones and first hybrids are


# Those in which the reads of several copies lie on one place.
COLLAPSED = np.isin(list(Explanation), range(Explanation.PARALOGS, Explanation.IN_REPEAT + 1))
VARIANTS = np.array(list(Explanation)) >= Explanation.OUTBRED

# Evenly spaced in log-odds, about as closely as the deepest reads can fix a share; and then none and all.
_SHARES = np.concatenate([[0], 1 / (1 + np.exp(np.linspace(6, -6, 41))), [1]])
_ANY_SHARE = 0.002  # the chance that a sample's share has nothing to do with its genotype
_THIRD_HAPLOTYPE_ODDS = math.log(30)  # that paralogs, rather than a variant, show one in a sample
_NO_THIRD_HAPLOTYPE_ODDS = math.log(0.1)


class _Population(NamedTuple):
    skewed: bool  # a heterozygote's shares are
    inbreeding: float
    fixation: float  # F_ST between pools
    rarity: float = 0  # the power of 1 / frequency by which rare alleles are commoner than neutral ones


_POPULATIONS = {
    Explanation.OUTBRED: _Population(False, 0.05, 0.05),
    Explanation.SKEWED: _Population(True, 0.25, 0.25),
    Explanation.INBRED: _Population(False, 0.999, 0.75),
    Explanation.RARE: _Population(False, 0.05, 0.05, rarity=1),
}


@functools.cache
def _beta(a: float, b: float) -> F64:
    weights: F64 = _SHARES**a * (1 - _SHARES) ** b
    return weights / float(weights.sum())


@functools.cache
def _with_strays() -> F64:
    nearest = np.abs(_SHARES[:, None] - STRAY_SHARES[:, 0]).argmin(axis=0)
    return (1 - _ANY_SHARE) * np.bincount(nearest, STRAY_SHARES[:, 1], len(_SHARES)) + _ANY_SHARE * _beta(1, 1)


@functools.cache
def _heterozygous(share: float, skewed: bool) -> F64:
    """Around this share of the copies; for one half, give or take 5 %."""
    odds = np.array([share, 1 - share]) / min(share, 1 - share)
    return _beta(*3 * odds) if skewed else 0.97 * _beta(80 * share, 80 * (1 - share)) + 0.03 * _beta(*6 * odds)


def _priors(ploidies: I64) -> dict[str | tuple[float, bool], F64]:
    """An artefact's share is small beside that of one copy."""
    return {
        "common": _with_strays(),
        "rare": _with_strays()[::-1],
        "any": _beta(1, 1),
        "one copy": _beta(2, 4),
        "other copies": _beta(4, 2),
        "small": _beta(2, 7 * max(ploidies.max(), 2)) if ploidies.all() else _beta(1, 100),
        **{(s, skewed): _heterozygous(s, skewed) for s in dosage_shares(ploidies)[1:-1] for skewed in (False, True)},
    }


def explain_reads(
    counts: I64,
    first_allele: I64,
    slips: Slips,
    two: I64,
    ploidies: I64,
    third_haplotypes: I32,
    *,
    has_copies: bool = False,
) -> F32:
    """(sites, explanations). `two` are each site's commoner and rarer allele.

    `third_haplotypes` counts the samples in which reads link a site to more haplotypes than two. If the counts
    `has_copies` in them, a copied error's likelihood is given its family's size; otherwise there are none.
    """
    priors, pools, frequencies = _priors(ploidies), ploidies == 0, allele_frequencies(ploidies)
    by_prior, by_share = share_likelihoods(counts, first_allele, slips, two, _SHARES, np.stack(list(priors.values())))
    own, mixed = dict(zip(priors, np.moveaxis(by_prior, 2, 0), strict=True)), dosage_shares(ploidies)[1:-1]

    def same_share(prior: str) -> F64:
        total: F64 = np.logaddexp.reduce(by_share[:, 1:-1] + np.log(priors[prior][1:-1]), axis=1)
        return total

    def variant(kind: _Population) -> F64:
        genotypes = np.stack([own["common"], *(own[s, kind.skewed] for s in mixed), own["rare"]], axis=-1)[:, ~pools]
        of_genotypes = genotype_priors(frequencies, ploidies[~pools], kind.inbreeding)
        weights = np.minimum(frequencies, 1 - frequencies) ** -kind.rarity
        if not pools.any():
            return given_variation(genotypes, of_genotypes, weights)
        its = (counts[pools], first_allele, slips._replace(factors=slips.factors[pools]), two)
        in_pools = share_likelihoods(*its, _SHARES, pool_priors(frequencies, _SHARES, kind.fixation))[0].sum(axis=1)
        return with_pools(genotypes, of_genotypes, weights, in_pools)

    def clonal() -> F64:
        if len(ploidies) == 1 or ploidies.min() < max(ploidies.max(), 2):
            return np.full(len(two), -np.inf)
        total: F64 = np.logaddexp.reduce([own[share, False].sum(axis=1) for share in mixed]) - math.log(len(mixed))
        return total

    pooled = counts[:, two].sum(axis=0)
    strand, no_sign = one_strand_odds(pooled), np.zeros(len(two))
    third = np.where(
        third_haplotypes, _THIRD_HAPLOTYPE_ODDS * np.minimum(third_haplotypes, 2), _NO_THIRD_HAPLOTYPE_ODDS
    )
    # A pool may hold a distant strain, whose reads fit as badly as another copy's.
    misfit = no_sign if pools.all() else misfit_odds(pooled)
    in_repeat = _in_some_but_not_all(own["common"], own["one copy"]) - math.log(2)
    copies = _either(same_share("any"), _either(own["one copy"].sum(axis=1), own["other copies"].sum(axis=1)), 0.8)
    small = _either(same_share("small"), _either(own["common"], own["small"]).sum(axis=1)) - math.log(2)
    minor = _either(same_share("one copy"), same_share("other copies"))
    found = {
        Explanation.ERRORS: np.logaddexp(by_share[:, 0], by_share[:, -1]),
        Explanation.ARTEFACT: small,
        Explanation.MISREAD: minor + poor_quality_odds(pooled) + _either(strand, no_sign, 0.8),
        Explanation.STRAND_ARTEFACT: same_share("any") + strand,
        Explanation.COPIED_ERROR: family_likelihoods(counts, first_allele, two, own["common"])
        if has_copies
        else no_sign - np.inf,
        Explanation.PARALOGS: copies,
        Explanation.FOREIGN_READS: copies + misfit,
        Explanation.THIRD_HAPLOTYPE: _either(copies, in_repeat, 0.8) + third + _either(misfit, no_sign),
        Explanation.IN_REPEAT: in_repeat + _either(misfit, no_sign),
        **{kind: variant(population) for kind, population in _POPULATIONS.items()},
        Explanation.CLONAL: clonal(),
    }
    # What skews the shares, such as a primer site or a splice junction, may do so on one strand more.
    found[Explanation.SKEWED] += _either(any_strand_odds(pooled), no_sign)
    logs = np.column_stack([found[explanation] for explanation in Explanation])
    relative: F32 = (logs - logs.max(axis=1, keepdims=True)).astype(np.float32)
    return relative


def _either(one: F64, other: F64, chance_of_one: float = 0.5) -> F64:
    total: F64 = np.logaddexp(one + math.log(chance_of_one), other + math.log(1 - chance_of_one))
    return total


def _in_some_but_not_all(lacking: F64, holding: F64) -> F64:
    """Only samples that lack the allele tell a variant in a repeat from a difference between its copies."""
    samples = lacking.shape[1]
    if samples == 1:
        return np.full(len(lacking), -np.inf)
    haploids = np.ones(samples, np.int64)
    priors = genotype_priors(allele_frequencies(haploids), haploids, 0)
    return given_variation(np.stack([lacking, holding], axis=-1), priors, np.ones(len(priors)))
