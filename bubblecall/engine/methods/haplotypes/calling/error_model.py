"""How unlikely it is, in Phred, that a read shows an allele by mistake."""

import math
from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, Bools
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.methods.haplotypes.mapping.scores import quality_of

LEAST_QUALITY = 7  # a base below it says next to nothing
LEAST_SHARE = 0.08  # of an individual's reads, for an allele to be looked at
LEAST_POOL_SHARE = 0.01

_ONE_OF_THREE = 5  # a wrong base is any of three
_MOST_BASE_COST = 40  # library preparation errs more often than the best qualities claim
_STANDS_OUT = 35


@step
def base_cost(code: int) -> Any:
    return min(quality_of(code) + _ONE_OF_THREE, _MOST_BASE_COST)


@step
def indel_cost(size: int, repeat: int) -> int:
    """Polymerases slip more often the more copies of the unit follow."""
    return max(42 - 12 * (repeat // abs(size)) // 5, 12)


@step
def stands_out(reads: int, cost: int, depth: int, least_share: float) -> bool:
    """Whether a true allele at its observed share explains these reads much better than errors do."""
    share = min(reads / max(depth, 1), 0.999)
    if reads < 2 or share < least_share:
        return False
    return cost + 10 * (reads * math.log10(share) + max(depth - reads, 0) * math.log10(1 - share)) >= _STANDS_OUT


def which_stand_out(reads: I64, costs: I64, depths: I64, in_pool: Bools) -> Bools:
    found = np.empty(len(depths), bool)
    _mark_standing_out(np.ascontiguousarray(reads), np.ascontiguousarray(costs), depths, in_pool, found)
    return found


@kernel
def _mark_standing_out(reads: I64, costs: I64, depths: I64, in_pool: Bools, found: Bools) -> None:
    for i in range(len(found)):
        found[i] = stands_out(reads[i], costs[i], depths[i], LEAST_POOL_SHARE if in_pool[i] else LEAST_SHARE)
