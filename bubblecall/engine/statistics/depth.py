"""What a site's depth says about its lying in a collapsed repeat. How much depth varies is taken from the run."""

import math

import numpy as np

from bubblecall.engine.lowlevel.arrays import F32, F64, I64, Array
from bubblecall.engine.statistics.explanations import COLLAPSED

# A collapsed repeat's depth: one copy's for the commoner allele alone, whole copies, or anything.
_COMMONER_IS_ONE_COPY = 0.4
_COPIES = {2: 0.25, 3: 0.1}
_MOST_LOG_COPIES = 5.0

_DEEP_BY_CHANCE = 0.01  # single-copy sites that are as deep as a repeat: plasmids, organelles, biased libraries
_UNSEEN_ODDS = math.log(0.3)  # for a repeat, where depth is too uneven to show one


def explain_depth(depth: I64, rarer_share: F32, sampled_depths: I64) -> F64:
    """Log-likelihoods, (sites, explanations). With no `sampled_depths`, depth is taken to have no typical value.

    Low depth counts as usual: it hides reads, and brings no foreign ones.
    """
    covered = np.log(sampled_depths[sampled_depths > 0])
    if not len(covered):
        return np.tile(np.where(COLLAPSED, _UNSEEN_ODDS, 0.0), (len(depth), 1))
    typical = float(np.median(covered))
    # One standard deviation up, but never less than the chance variation of that many reads.
    spread = max(float(np.quantile(covered, 0.841)) - typical, math.exp(-typical / 2))
    excess = np.maximum(np.log(np.maximum(depth, 1)) - typical, 0)
    deep = (1 - _COMMONER_IS_ONE_COPY - sum(_COPIES.values())) / _MOST_LOG_COPIES + sum(
        share * _normal(excess - math.log(copies), spread) for copies, share in _COPIES.items()
    )
    repeat = deep + _COMMONER_IS_ONE_COPY * _normal(excess + np.log1p(-np.minimum(rarer_share, 0.5)), spread)
    single = (1 - _DEEP_BY_CHANCE) * _normal(excess, spread) + _DEEP_BY_CHANCE * deep
    logs: F64 = np.log(np.where(COLLAPSED, repeat[:, None], single[:, None]))
    return logs


def _normal(distance: Array, spread: float) -> F64:
    density: F64 = np.exp(-0.5 * (distance / spread) ** 2) / (spread * math.sqrt(2 * math.pi))
    return density
