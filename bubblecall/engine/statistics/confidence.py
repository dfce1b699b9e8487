"""QUAL and FILTER: each explanation's chance, given a site's reads, its depth and its neighbours.

How common each explanation is, is learnt from the run's own sites.
"""

from dataclasses import dataclass

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I64, U16, Bools
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.model.table import Filter
from bubblecall.engine.statistics.explanations import COLLAPSED, Explanation

LEAST_QUAL = 10
MAX_QUAL = 60  # the model is not trusted beyond one mistake in a million

_DOUBTS = {
    Explanation.ERRORS: Filter.LOW_QUAL,
    Explanation.ARTEFACT: Filter.LOW_SUPPORT,
    Explanation.STRAND_ARTEFACT: Filter.STRAND_BIAS,
    Explanation.PARALOGS: Filter.PARALOG,
}
# Before the sites are seen, as if this many of each kind had been.
_PRIOR_SITES = np.array([0, 0.2, 0.05, 0.2, 0.05, 0.5, 0.5])
_PRIOR_BASES = 10_000  # a kind of sequence with fewer takes its rates mostly from the whole
_VARIANTS = np.isin(list(Explanation), [Explanation.OUTBRED, Explanation.INBRED])
_ROUNDS = 30
_FITTED_SITES = 20_000  # an even sample of this many is enough to learn from

# Collapsed repeats come in stretches, so a site's neighbours say something of it.
_STRETCH_BASES = 700
_MOST_PERSISTENCE = 0.9  # the chance that adjacent sites are alike by being in one stretch
_NEIGHBOUR_WEIGHT = 0.6  # of their evidence, as much of it comes from the same reads


@dataclass(frozen=True)
class RepeatMask:
    """Which sites lie in repetitive sequence, and how much of the backbone does. Foreign reads gather there."""

    repetitive: Bools  # per site
    bases: int
    repetitive_bases: int


def confidence(log_likelihoods: F64, positions: I64, mask: RepeatMask) -> tuple[F32, U16]:
    """From (sites, explanations), in the order of `positions`."""
    likelihoods = np.exp(log_likelihoods - log_likelihoods.max(axis=1, keepdims=True, initial=-np.inf))
    chances = _chances(likelihoods, _learn_rates(likelihoods, mask)[mask.repetitive.astype(int)])
    chances = _chances(chances, np.where(COLLAPSED, _odds_from_neighbours(chances, positions)[:, None], 1))
    doubts = chances[:, list(_DOUBTS)]
    qual = np.round(-10 * np.log10(np.maximum(doubts.sum(axis=1), 10 ** (-MAX_QUAL / 10))), 1) + 0.0
    filters = np.where(qual < LEAST_QUAL, np.array(list(_DOUBTS.values()))[doubts.argmax(axis=1)], 0)
    # Such a variant is real, but reads of the other copies distort its genotypes.
    filters |= np.where(chances[:, Explanation.IN_REPEAT] > 0.5, Filter.PARALOG, 0)
    return qual.astype(np.float32), filters.astype(np.uint16)


def _chances(likelihoods: F64, rates: F64) -> F64:
    joint = likelihoods * rates
    chances: F64 = joint / joint.sum(axis=1, keepdims=True)
    return chances


def _learn_rates(likelihoods: F64, mask: RepeatMask) -> F64:
    """(2, explanations): per base of unique and of repetitive sequence, by expectation-maximisation."""
    stride = len(likelihoods) // _FITTED_SITES + 1
    likelihoods, kinds = likelihoods[::stride], mask.repetitive[::stride].astype(int)
    bases = np.array([[mask.bases - mask.repetitive_bases], [mask.repetitive_bases]]) + 1
    sites = np.outer(np.bincount(kinds, minlength=2), np.full(len(Explanation), stride / len(Explanation)))
    for _ in range(_ROUNDS):
        anywhere = (sites.sum(axis=0) + _PRIOR_SITES) / bases.sum()
        rates: F64 = np.where(_VARIANTS, anywhere, (sites + _PRIOR_BASES * anywhere) / (bases + _PRIOR_BASES))
        rates[:, Explanation.ERRORS] = 3  # every base can be misread as any of three others
        sites = stride * np.eye(2)[kinds].T @ _chances(likelihoods, rates[kinds])
    return rates


def _odds_from_neighbours(chances: F64, positions: I64) -> F64:
    """The factor by which each site's odds of lying in a collapsed repeat change, under a two-state Markov chain."""
    collapsed = np.clip(chances[:, COLLAPSED].sum(axis=1), 1e-6, 1 - 1e-6)
    usual = (collapsed.sum() + 1) / (len(collapsed) + 2)
    evidence = (collapsed / (1 - collapsed) * (1 - usual) / usual) ** _NEIGHBOUR_WEIGHT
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
