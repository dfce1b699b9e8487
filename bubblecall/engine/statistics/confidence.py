"""QUAL and FILTER: each explanation's chance, given a site's reads and depth.

How common each explanation is, and how much depth varies, is learnt from the run's own sites.
"""

import math

import numpy as np

from bubblecall.engine.arrays import F32, F64, I64, U16, Array
from bubblecall.engine.statistics.explanations import Explanation
from bubblecall.engine.table import Filter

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
_ROUNDS = 30
_FITTED_SITES = 20_000  # an even sample of this many is enough to learn from

_COPIES = {2: 0.55, 3: 0.15}  # of a collapsed repeat; the rest are spread over all depths
_MOST_LOG_COPIES = 5.0
_DEEP_BY_CHANCE = 0.01  # single-copy sites that are as deep as a repeat: plasmids, organelles, biased libraries
_UNSEEN_DEPTH_ODDS = math.log(0.3)  # for a repeat, where depth is too uneven to show one


def confidence(explanations: F32, depth: I64, sampled_depths: I64, positions: int, even: bool) -> tuple[F32, U16]:
    """`positions` were looked at to find these sites. `even` says that single-copy depth has one typical value."""
    logs = explanations + _explain_depth(depth, sampled_depths, even)
    likelihoods = np.exp(logs - logs.max(axis=1, keepdims=True))
    chances = _chances(likelihoods, _learn_rates(likelihoods, positions))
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


def _learn_rates(likelihoods: F64, positions: int) -> F64:
    """Per position and allele, by expectation-maximisation. Errors take all the positions that are not sites."""
    stride = len(likelihoods) // _FITTED_SITES + 1
    sites = _PRIOR_SITES + len(likelihoods) / len(Explanation)
    for _ in range(_ROUNDS):
        sites[Explanation.ERRORS] = 3 * max(positions, 1)
        sites = _PRIOR_SITES + stride * _chances(likelihoods[::stride], sites).sum(axis=0)
    sites[Explanation.ERRORS] = 3 * max(positions, 1)
    return sites


def _explain_depth(depth: I64, sampled_depths: I64, even: bool) -> F64:
    """(sites, explanations). Low depth counts as usual: it hides reads, and brings no foreign ones."""
    in_repeat = np.isin(np.arange(len(Explanation)), [Explanation.PARALOGS, Explanation.IN_REPEAT])
    covered = np.log(sampled_depths[sampled_depths > 0])
    if not (even and len(covered)):
        return np.tile(np.where(in_repeat, _UNSEEN_DEPTH_ODDS, 0.0), (len(depth), 1))
    typical = float(np.median(covered))
    # Never less than the chance variation of that many reads.
    spread = max(float(np.quantile(covered, 0.841)) - typical, math.exp(-typical / 2))
    excess = np.maximum(np.log(np.maximum(depth, 1)) - typical, 0)
    repeat = (1 - sum(_COPIES.values())) / _MOST_LOG_COPIES + sum(
        share * _normal(excess - math.log(copies), spread) for copies, share in _COPIES.items()
    )
    single = (1 - _DEEP_BY_CHANCE) * _normal(excess, spread) + _DEEP_BY_CHANCE * repeat
    logs: F64 = np.log(np.where(in_repeat, np.reshape(repeat, (-1, 1)), single[:, None]))
    return logs


def _normal(distance: Array, spread: float) -> F64:
    density: F64 = np.exp(-0.5 * (distance / spread) ** 2) / (spread * math.sqrt(2 * math.pi))
    return density
