"""The chance that a RAD locus holds the reads of several paralogs, from all that its sites and samples show.

Its sites share their reads, so they count for less together than apart. Depth is weak evidence, and is taken as given.
"""

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I32, I64
from bubblecall.engine.statistics.explanations import COLLAPSED, VARIANTS, Explanation

# The share of a locus's sites whose reads look like several copies'. In one copy, they come from stray reads.
_IN_PARALOGS, _IN_ONE_COPY = 0.7, 0.002
# The chances that a sample shows too many haplotypes. Paralogs that hardly vary give no more than errors do.
_EXCESS_IN_PARALOGS = np.array([0.1, 0.3, 0.7])
_UNVARIED_PARALOGS = 0.4
_EXCESS_SPREAD = np.array([0.5, 1, 4]), np.array([0.5, 0.45, 0.05])  # in one copy: factors of the usual, and chances
_PRIOR_LOCI = np.array([9, 1])  # of one copy and of paralogs, as if seen before
_PRIOR_EXCESS, _PRIOR_SAMPLES = 0.01, 100
_MOST_USUAL_EXCESS = 0.1
_ROUNDS = 10


def weigh_loci(chances: F64, loci: I64, excess: I32, depth_odds: F64) -> tuple[F64, F64]:
    """The (sites, explanations) chances again, given their loci; and each locus's chance of holding paralogs.

    `loci` numbers each site's from 0. `excess` is (loci, 2): samples with too many haplotypes, and those that could be.
    """
    collapsed = np.clip(chances[:, COLLAPSED].sum(axis=1), 1e-12, 1 - 1e-12)
    usual = (collapsed.sum() + 1) / (len(collapsed) + 2)
    ratios = collapsed / (1 - collapsed) * (1 - usual) / usual
    in_paralogs, in_one = (share * ratios + 1 - share for share in (_IN_PARALOGS, _IN_ONE_COPY))
    of_sites = np.bincount(loci, np.log(in_paralogs / in_one), len(excess)) / np.sqrt(np.bincount(loci))
    paralogy = _learn(of_sites + depth_odds, excess)
    own = paralogy[loci]
    like_copies = own * _IN_PARALOGS * ratios / in_paralogs + (1 - own) * _IN_ONE_COPY * ratios / in_one
    revised = np.where(COLLAPSED, (like_copies / collapsed)[:, None], ((1 - like_copies) / (1 - collapsed))[:, None])
    revised *= chances
    # What looks like a plain variant among paralogs is a variant in one of them.
    among_paralogs = own * (1 - _IN_PARALOGS) / in_paralogs / np.maximum(1 - like_copies, 1e-300)
    moved = revised[:, VARIANTS] * np.minimum(among_paralogs, 1)[:, None]
    revised[:, VARIANTS] -= moved
    revised[:, Explanation.IN_REPEAT] += moved.sum(axis=1)
    return revised / revised.sum(axis=1, keepdims=True), paralogy


def _learn(odds: F64, excess: I32) -> F64:
    """How common paralogs are, and how often one copy shows too many haplotypes, by expectation-maximisation."""
    paralogy, rate = np.zeros(len(odds)), _PRIOR_EXCESS
    by_paralogs = _log_chance(excess, _EXCESS_IN_PARALOGS, np.full(3, (1 - _UNVARIED_PARALOGS) / 3))
    prior = np.log(_PRIOR_LOCI[1] / _PRIOR_LOCI[0])
    for _ in range(_ROUNDS):
        by_errors = _log_chance(excess, rate * _EXCESS_SPREAD[0], _EXCESS_SPREAD[1])
        logs = prior + odds + np.logaddexp(by_paralogs - by_errors, np.log(_UNVARIED_PARALOGS))
        paralogy = np.exp(-np.logaddexp(0, -logs))
        prior = np.log((paralogy.sum() + _PRIOR_LOCI[1]) / ((1 - paralogy).sum() + _PRIOR_LOCI[0]))
        shown, samples = (1 - paralogy) @ excess
        rate = min((shown + _PRIOR_EXCESS * _PRIOR_SAMPLES) / (samples + _PRIOR_SAMPLES), _MOST_USUAL_EXCESS)
    return paralogy


def _log_chance(excess: I32, rates: F64, weights: F64) -> F64:
    shown, others = excess[:, :1], excess[:, 1:] - excess[:, :1]
    logs: F64 = np.logaddexp.reduce(shown * np.log(rates) + others * np.log1p(-rates) + np.log(weights), axis=1)
    return logs
