"""QUAL and FILTER: each explanation's chance, given a site's reads, its depth and its neighbours.

How common each explanation is, is learnt from the run's own sites. A doubt becomes common only by what a variant
cannot show; sites that merely fit badly make skewed variants common instead.
"""

import enum
from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I64, U16, Bools
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.model.table import Filter
from bubblecall.engine.statistics.explanations import COLLAPSED, VARIANTS, Explanation

LEAST_QUAL = 10
MAX_QUAL = 60  # the model is not trusted beyond one mistake in a million

_DOUBTS = {
    Explanation.ERRORS: Filter.LOW_QUAL,
    Explanation.ARTEFACT: Filter.LOW_SUPPORT,
    Explanation.MISREAD: Filter.STRAND_BIAS,
    Explanation.STRAND_ARTEFACT: Filter.STRAND_BIAS,
    Explanation.PARALOGS: Filter.PARALOG,
    Explanation.FOREIGN_READS: Filter.PARALOG,
    Explanation.THIRD_HAPLOTYPE: Filter.PARALOG,
    Explanation.IN_REPEAT: Filter.PARALOG,
}
# A variant in a repeat is real, but it may be in another copy, and its genotypes are distorted. With this weight it is
# doubted once it is likelier than not.
_DOUBT_WEIGHTS = np.array([0.2 if each == Explanation.IN_REPEAT else 1 for each in _DOUBTS])
# Before the sites are seen, as if this many of each explanation had been.
_PRIOR_SITES = np.array([0.2, 0.2, 0.05, 0.02, 0.1, 0.1, 0.05, 0.05, 0.5, 0.05, 0.5, 0.1, 0.5])
_SHARED_SITES = 0.5  # a class of sequence takes its rates from the whole only as if it had seen this many sites
# In learning, a doubt must explain sites this much better than a variant does. One that only does as well dies out.
_BENEFIT_OF_DOUBT = np.where(VARIANTS, 1, np.where(COLLAPSED, 0.5, 0.7))
_MOST_CLUSTERING = np.array([1, 3, 8])  # by crowding. The coalescent gives 2 and 5, and mutation rates vary too
_CLUSTERING_SITES = 1  # as if so many had been seen at the usual rate
_CHANGES = 6
_SPECTRUM_SITES = 2  # of each substitution, as if seen before
_MOST_FAVOURED = 2.7  # a substitution among variants, over the average. C to T reaches it; damage goes further
_ROUNDS = 30
_FITTED_SITES = 20_000  # an even sample of this many is enough to learn from

# Collapsed repeats come in stretches, so a site's neighbours say something of it.
_STRETCH_BASES = 700
_MOST_PERSISTENCE = 0.9  # the chance that adjacent sites are alike by being in one stretch
_NEIGHBOUR_WEIGHT = 0.6  # of their evidence, as much of it comes from the same reads
_READ_BASES = 75  # the more sites lie this near, the less each adds


class Kind(enum.IntEnum):
    """Sites of each kind have rates of their own."""

    SNP = 0
    INDEL = 1
    SHORT_REPEAT = 2  # an indel of whole units of a tandem repeat
    LONG_REPEAT = 3
    VERY_LONG_REPEAT = 4


@dataclass(frozen=True)
class RepeatMask:
    """Classes of the backbone's sequence, by how repetitive it is. Foreign reads gather in some; variants do not."""

    of_sites: I64
    bases: F64  # of each class, by the chance that a variant there would be seen
    # Of what passes for variants in each class. Nothing in the reads need show these, so their rate cannot be learnt.
    hidden_paralogs: F64
    crowding: I64  # of each class: 0, 1 if it lies near other sites, or 2 if near many
    plain: Bools  # of each class: it shows no sign of a repeat but its crowding
    tandem_repeats: F64  # per base, of each of the three lengths


@dataclass(frozen=True)
class Evidence:
    """Of sites, in the order of their positions."""

    log_likelihoods: F64  # (sites, explanations)
    positions: I64
    kinds: I64
    changes: I64  # of a SNP, by `change_of`
    wrong_allele: F32  # the chance that a site which does vary has other alleles than were called


def change_of(commoner: I64, rarer: I64) -> I64:
    """A number for each of the six substitutions, whichever strand it is read on."""
    first, second = (np.where(commoner > 1, 3 - base, base) for base in (commoner, rarer))
    changes: I64 = 3 * first + (second - first - 1) % 4
    return changes


def confidence(sites: Evidence, mask: RepeatMask) -> tuple[F32, U16]:
    """Of sites on long contigs, where collapsed repeats come in stretches."""
    chances = explanation_chances(sites, mask)
    chances = _chances(chances, np.where(COLLAPSED, _odds_from_neighbours(chances, sites.positions)[:, None], 1))
    return verdicts(chances, sites.wrong_allele)


def explanation_chances(sites: Evidence, mask: RepeatMask) -> F64:
    """(sites, explanations), for each site by itself."""
    logs = sites.log_likelihoods
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True, initial=-np.inf))
    changes = np.where(sites.kinds == Kind.SNP, sites.changes, _CHANGES)
    rates, spectra = _learn_rates(likelihoods, sites.kinds, changes, mask)
    return _chances(likelihoods, rates[sites.kinds, mask.of_sites] * spectra[changes])


def verdicts(chances: F64, wrong_allele: F32) -> tuple[F32, U16]:
    """QUAL and FILTER."""
    doubts = chances[:, list(_DOUBTS)] * _DOUBT_WEIGHTS
    false = doubts.sum(axis=1)
    qual = np.round(-10 * np.log10(np.maximum(np.maximum(false, wrong_allele), 10 ** (-MAX_QUAL / 10))), 1) + 0.0
    reasons = np.where(false < wrong_allele, Filter.LOW_QUAL, np.array(list(_DOUBTS.values()))[doubts.argmax(axis=1)])
    return qual.astype(np.float32), (reasons * (qual < LEAST_QUAL)).astype(np.uint16)


def _chances(likelihoods: F64, rates: F64) -> F64:
    joint = likelihoods * rates
    chances: F64 = joint / joint.sum(axis=1, keepdims=True)
    return chances


def _learn_rates(likelihoods: F64, kinds: I64, changes: I64, mask: RepeatMask) -> tuple[F64, F64]:
    """By expectation-maximisation: (kinds, classes, explanations) per base, and the factors of `_spectra`."""
    stride, shape = len(likelihoods) // _FITTED_SITES + 1, (len(Kind), len(mask.bases), len(Explanation))
    likelihoods, changes = likelihoods[::stride] * _BENEFIT_OF_DOUBT, changes[::stride]
    strata = (len(mask.bases) * kinds + mask.of_sites)[::stride]
    chances = _chances(likelihoods, _PRIOR_SITES)
    for _ in range(_ROUNDS):
        rates = _rates(stride * _sums(chances, strata, shape[0] * shape[1]).reshape(shape), mask)
        spectra = _spectra(_sums(chances, changes, _CHANGES + 1)[:_CHANGES])
        chances = _chances(likelihoods, rates.reshape(-1, len(Explanation))[strata] * spectra[changes])
    return rates, spectra


def _sums(chances: F64, groups: I64, count: int) -> F64:
    return np.column_stack([np.bincount(groups, column, count) for column in chances.T]).astype(np.float64)


def _rates(sites: F64, mask: RepeatMask) -> F64:
    """Variants are as common in one class of sequence as in another, but for their clustering."""
    bases, sites = mask.bases[:, None] + 1, sites.copy()
    sites[:, :, Explanation.PARALOGS] += mask.hidden_paralogs * sites[:, :, VARIANTS].sum(axis=2)
    anywhere = (sites.sum(axis=1, keepdims=True) + _PRIOR_SITES) / bases.sum()
    own = (sites + _SHARED_SITES) / (bases + _SHARED_SITES / anywhere)
    rates: F64 = np.where(VARIANTS, anywhere * _clustering(sites, mask)[:, None], own)
    # Among samples that otherwise differ, one mixed share marks a paralog. So this lasts only if it is the rule.
    rates[:, :, Explanation.CLONAL] *= (sites[:, :, Explanation.CLONAL].sum() + 1) / (sites[:, :, VARIANTS].sum() + 1)
    # A variant is one of six pairs of bases, and a base that does not vary is one of four. Indels are taken alike.
    rates[:, :, Explanation.ERRORS] = 6 / 4 * np.array([1, 1, *mask.tandem_repeats])[:, None]
    return rates


def _clustering(sites: F64, mask: RepeatMask) -> F64:
    """Each class's rate of variants over the mean. Haplotypes that parted long ago differ at many sites close by."""
    per_class = (sites[:, :, VARIANTS].sum(axis=(0, 2)), mask.bases + 1)
    variants, bases = (np.bincount(mask.crowding, each * mask.plain, len(_MOST_CLUSTERING)) for each in per_class)
    usual = (variants.sum() + 1) / (bases.sum() + 1)
    rates = (variants + _CLUSTERING_SITES) / (bases + _CLUSTERING_SITES / usual)
    # In repeats, crowding is a sign of paralogs, so variants there get no more than the plain rate away from others.
    in_repeats = min(rates[0], usual)
    factors: F64 = np.where(mask.plain, np.minimum(rates, rates[0] * _MOST_CLUSTERING)[mask.crowding], in_repeats)
    return factors / float(np.average(factors, weights=mask.bases + 1))


def _spectra(sites: F64) -> F64:
    """How much commoner than its average each explanation is, for each substitution; and a row of 1 for indels.

    Damage and RNA editing each favour one substitution, and variants favour transitions.
    """
    sites = np.where(VARIANTS, sites[:, VARIANTS].sum(axis=1, keepdims=True), sites) + _SPECTRUM_SITES
    spectra = np.vstack([sites / sites.mean(axis=0), np.ones(len(Explanation))])
    spectra[:, VARIANTS] = np.minimum(spectra[:, VARIANTS], _MOST_FAVOURED)
    spectra[:, Explanation.ERRORS] = 1
    return spectra


def _odds_from_neighbours(chances: F64, positions: I64) -> F64:
    """The factor by which each site's odds of lying in a collapsed repeat change, under a two-state Markov chain."""
    collapsed = np.clip(chances[:, COLLAPSED].sum(axis=1), 1e-6, 1 - 1e-6)
    usual = (collapsed.sum() + 1) / (len(collapsed) + 2)
    near = np.searchsorted(positions, positions + _READ_BASES) - np.searchsorted(positions, positions - _READ_BASES)
    evidence = (collapsed / (1 - collapsed) * (1 - usual) / usual) ** (_NEIGHBOUR_WEIGHT / np.sqrt(near))
    persistence, odds = _MOST_PERSISTENCE * np.exp(-np.diff(positions) / _STRETCH_BASES), np.ones(len(positions))
    _pass_messages(evidence, persistence, usual, odds)
    return odds


@kernel
def _pass_messages(evidence: F64, persistence: F64, usual: float, odds: F64) -> None:
    for backwards in range(2):
        message = 1.0
        for turn in range(1, len(odds)):
            site = len(odds) - 1 - turn if backwards else turn
            sender, link = (site + 1, site) if backwards else (site - 1, site - 1)
            belief = usual * message * evidence[sender]
            belief = persistence[link] * belief / (belief + 1 - usual) + (1 - persistence[link]) * usual
            message = belief / (1 - belief) * (1 - usual) / usual
            odds[site] *= message
