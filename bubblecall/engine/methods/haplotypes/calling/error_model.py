"""How unlikely it is, in Phred, that a read shows an allele by mistake."""

import math
from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import F64, I64, Bools
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.methods.haplotypes.mapping.mates import LONE_MATE_QUALITY
from bubblecall.engine.methods.haplotypes.mapping.records import Aligned
from bubblecall.engine.methods.haplotypes.mapping.scores import quality_of

LEAST_QUALITY = 7  # a base below it says next to nothing
MOST_INDEL_COST = 42
TELLING_DEPTH = 12  # from here on, a true allele is seldom in one read alone

_LEAST_COPY_SHARE = 0.16  # of the reads that one copy should have, for an allele to be looked at
_LEAST_POOL_SHARE = 0.01
_ONE_OF_THREE = 5  # a wrong base is any of three
_MOST_BASE_COST = 42  # library preparation errs in about two bases of 10,000, whatever the qualities claim
_STANDS_OUT = 35
_SURE_BASE_COST = 35
_PRIOR_ERRORS = 3
_MISFIT_CLIP = 10  # bases


def least_shares(ploidies: I64) -> F64:
    """Of each sample's reads, for an allele to be looked at."""
    return np.where(ploidies, _LEAST_COPY_SHARE / np.maximum(ploidies, 2), _LEAST_POOL_SHARE)


def least_pooled_share(ploidies: I64) -> float:
    """Likewise of all their reads together, since a shallow cohort may show an allele once in each carrier."""
    return max(_LEAST_COPY_SHARE / int(np.maximum(ploidies, 2).sum()), _LEAST_POOL_SHARE)


@step
def base_cost(code: int) -> Any:
    return min(quality_of(code) + _ONE_OF_THREE, _MOST_BASE_COST)


@step
def are_sure_errors(reads: int, cost: int, depth: int, least_share: float) -> bool:
    """Whether these reads of one base are too few for an allele, though their qualities are good."""
    return depth >= TELLING_DEPTH and reads < max(2, least_share * depth) and cost >= _SURE_BASE_COST * reads


def observed_base_cost(own: tuple[int, int], pooled: tuple[int, int]) -> float:
    """That of a good base, by how often such bases are wrong. Binned, invented and missing qualities claim too much.

    Both are errors and bases. A sample that is too shallow to show its own is taken to err as all do together.
    """
    rate = claimed = 10 ** (-(_MOST_BASE_COST - _ONE_OF_THREE) / 10)
    for errors, bases in pooled, own:
        rate = (errors + _PRIOR_ERRORS) / (bases + _PRIOR_ERRORS / max(rate, claimed))
    return _ONE_OF_THREE - 10 * math.log10(rate)


@step
def indel_cost(size: int, repeat: int) -> int:
    """For putting candidates forward, so it errs towards too many. Genotyping uses the run's own slippage."""
    return max(MOST_INDEL_COST - 12 * (repeat // abs(size)) // 5, 12)


@step
def is_misfit(aligned: Aligned, first: int, stop: int) -> bool:
    """Whether a read that aligns from `first` to `stop` may well be of another locus."""
    return aligned.mapping_quality <= LONE_MATE_QUALITY or aligned.length - (stop - first) >= _MISFIT_CLIP


@step
def stands_out(reads: int, cost: int, depth: int, least_share: float) -> bool:
    """Whether a true allele at its observed share explains these reads much better than errors do."""
    share = min(reads / max(depth, 1), 0.999)
    if reads < 2 or share < least_share:
        return False
    return cost + 10 * (reads * math.log10(share) + max(depth - reads, 0) * math.log10(1 - share)) >= _STANDS_OUT


def which_stand_out(reads: I64, costs: I64, depths: I64, least: F64) -> Bools:
    found = np.empty(len(depths), bool)
    _mark_standing_out(np.ascontiguousarray(reads), np.ascontiguousarray(costs), depths, least, found)
    return found


@kernel
def _mark_standing_out(reads: I64, costs: I64, depths: I64, least: F64, found: Bools) -> None:
    for i in range(len(found)):
        found[i] = stands_out(reads[i], costs[i], depths[i], least[i])
