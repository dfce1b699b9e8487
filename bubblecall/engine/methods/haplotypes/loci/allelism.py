"""Whether two sequences are alleles of one locus, by how each sample's reads divide between them.

An individual has alleles in whole copies, so one gains where the other loses. Two loci keep about the same shares in
all samples, whatever those are, but for the samples in which a cut site is lost. Likelihoods are natural logs.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64
from bubblecall.engine.lowlevel.jit import routine, step
from bubblecall.engine.statistics.populations import allele_frequencies, dosage_shares, genotype_priors

ALLELES, ALL_HETEROZYGOUS, TWO_LOCI = range(3)

_STRAY = 0.01  # the share of a sequence that a sample lacks
_LOCUS_SHARES = 1 / (1 + np.exp(np.linspace(4, -4, 15)))
_MOST_TELLING_READS = 30  # amplification scatters shares, so no depth fixes one better than this many would
_ANY_SHARE = 0.01  # the chance that a sample's share fits nothing
_INBREEDING = {0.02: 0.6, 0.3: 0.25, 0.95: 0.15}  # with their chances. Subdivision and null alleles look the same
# The chances that a sample lacks the first of two loci, and the second.
_DROPOUTS = np.array([(0.02, 0.02), (0.02, 0.5), (0.5, 0.02)])


class Cohort(NamedTuple):
    """Each *scenario* gives every sample's chance of each share."""

    ploidies: I64  # 0 for a pool, whose shares tell nothing
    log_shares: F64  # (shares, 2): of the first sequence and of the second
    # Scenarios seldom allow more than three shares, so those are listed, by ploidy.
    shares: I64  # (ploidies, scenarios, listed)
    chances: F64
    weights: F64  # (hypotheses, scenarios)
    fits: F64  # room for one sample's likelihood of each share
    products: F64  # and for each scenario's of all samples

    @classmethod
    def of(cls, ploidies: I64) -> "Cohort":
        dosages = dosage_shares(ploidies)
        shares = np.clip(np.concatenate([dosages, _LOCUS_SHARES]), _STRAY, 1 - _STRAY)
        hypotheses, weights, chances = map(np.array, zip(*_scenarios(ploidies, len(shares)), strict=True))
        listed = np.argsort(-chances, axis=2, kind="stable")[:, :, : np.count_nonzero(chances, axis=2).max()]
        by_hypothesis = (hypotheses == np.arange(3)[:, None]) * weights
        return cls(
            ploidies,
            np.log(np.column_stack([1 - shares, shares])),
            listed.transpose(1, 0, 2).copy(),
            np.take_along_axis(chances, listed, 2).transpose(1, 0, 2).copy(),
            by_hypothesis / by_hypothesis.sum(axis=1, keepdims=True),
            np.empty(len(shares)),
            np.empty(len(weights)),
        )


def _scenarios(ploidies: I64, shares: int) -> list[tuple[int, float, F64]]:
    """The hypothesis, weight and (ploidies, shares) chances of each."""
    given, dosages = np.unique(ploidies[ploidies > 0]), dosage_shares(ploidies)
    found: list[tuple[int, float, F64]] = []

    def add(hypothesis: int, weight: float, columns: Any, values: Any) -> None:
        chances = np.zeros((max(ploidies.max(), 1) + 1, shares))
        chances[np.ix_(given, columns)] = values
        found.append((hypothesis, weight, chances))

    frequencies = allele_frequencies(ploidies)[::2]
    for inbreeding, weight in _INBREEDING.items():
        for priors in genotype_priors(frequencies, given, inbreeding):
            add(ALLELES, weight, range(len(dosages)), priors)
    for dosage in range(1, len(dosages) - 1) or [len(dosages) + len(_LOCUS_SHARES) // 2]:
        add(ALL_HETEROZYGOUS, 1, [dosage], 1)
    for first, second in _DROPOUTS:
        for share in range(len(dosages), shares):
            add(TWO_LOCI, 1, [0, share, len(dosages) - 1], [second, 1 - first - second, first])
    return found


@step
def _fit_shares(cohort: Cohort, first: int, second: int) -> Any:
    """Fill `fits`, up to a factor that all scenarios share. Return what a share that fits nothing adds."""
    weight, best, total = 1 / (1 + (first + second) / _MOST_TELLING_READS), -math.inf, 0.0
    for share, logs in enumerate(cohort.log_shares):
        cohort.fits[share] = weight * (first * logs[0] + second * logs[1])
        best = max(best, cohort.fits[share])
    for share in range(len(cohort.fits)):
        cohort.fits[share] = math.exp(cohort.fits[share] - best)
        total += cohort.fits[share]
    return _ANY_SHARE * total / len(cohort.fits)


@routine
def weigh_shares(cohort: Cohort, samples: I64, reads: I64, logs: F64) -> None:
    """Fill each hypothesis's log-likelihood, up to a shared term. `reads` is (all samples, 2)."""
    products = cohort.products
    products[:] = 1
    for sample in samples:
        ploidy, best = cohort.ploidies[sample], 1e-300
        anything = _fit_shares(cohort, reads[sample, 0], reads[sample, 1])
        for scenario in range(len(products) if ploidy else 0):
            chance = anything
            for i, share in enumerate(cohort.shares[ploidy, scenario]):
                chance += cohort.chances[ploidy, scenario, i] * cohort.fits[share]
            products[scenario] *= chance
            best = max(best, products[scenario])
        for scenario in range(len(products) if ploidy else 0):
            products[scenario] /= best
    for hypothesis, weights in enumerate(cohort.weights):
        total = 1e-300
        for scenario, weight in enumerate(weights):
            total += weight * products[scenario]
        logs[hypothesis] = math.log(total)
