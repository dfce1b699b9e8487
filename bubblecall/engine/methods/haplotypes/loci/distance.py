"""How far apart two packed sequences are, from their starts until either ends.

A substitution costs 1, and a gap GAP_COST, however long up to a limit: an indel is one mutation.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U64
from bubblecall.engine.lowlevel.intrinsics import leading_zeros
from bubblecall.engine.lowlevel.jit import i64, routine, step
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, differing_bases, first_bases, window

GAP_COST = 2
LONGEST_GAP = 16
GAP_SHARE = 8  # a gap is no longer than one in so many of the bases compared, or it could skip most of them

_BAND = 3 * LONGEST_GAP
_UNREACHED = -(1 << 30)


class Stretch(NamedTuple):
    start: int
    length: int


def wavefronts() -> I64:
    """Room for `distance`: how far each diagonal reaches in the first sequence, at the last few costs."""
    return np.empty((GAP_COST + 1, 2 * _BAND + 1), np.int64)


@step
def substitutions(words: U64, one: Stretch, other: Stretch) -> Any:
    """The distance without gaps."""
    count, length = 0, min(one.length, other.length)
    for at in range(0, length, BASES_PER_WORD):
        mask = first_bases(length - at)
        count += i64(differing_bases(window(words, one.start + at) & mask, window(words, other.start + at) & mask))
    return count


@step
def _slide(words: U64, one: Stretch, other: Stretch, at: int, diagonal: int) -> Any:
    """Over the bases that match. Diagonal d pairs base i of the first with base i + d of the second."""
    stop = min(one.length, other.length - diagonal)
    while at < stop:
        same = i64(leading_zeros(window(words, one.start + at) ^ window(words, other.start + at + diagonal))) >> 1
        at += same
        if same < BASES_PER_WORD:
            break
    return at


@step
def _after_gap(front: I64, diagonal: int, longest: int, band: int) -> Any:
    at = _UNREACHED
    for source in range(max(diagonal - longest, -band), min(diagonal + longest, band) + 1):
        at = max(at, front[_BAND + source] + max(source - diagonal, 0))
    return at


@routine
def distance(words: U64, one: Stretch, other: Stretch, limit: int, fronts: I64) -> int:
    """Or `limit` + 1 if it is more."""
    longest = min(min(one.length, other.length) // GAP_SHARE, LONGEST_GAP)
    for cost in range(limit + 1):
        front, before, gapped = fronts[cost % 3], fronts[(cost + 2) % 3], fronts[(cost + 1) % 3]
        band, last_band, gapped_band = _band(cost, longest), _band(cost - 1, longest), _band(cost - GAP_COST, longest)
        for diagonal in range(-band, band + 1):
            at = before[_BAND + diagonal] + 1 if abs(diagonal) <= last_band else _UNREACHED if cost else 0
            at = max(at, _after_gap(gapped, diagonal, longest, gapped_band))
            front[_BAND + diagonal] = _slide(words, one, other, at, diagonal)
            if front[_BAND + diagonal] >= min(one.length, other.length - diagonal):
                return cost
    return limit + 1


@step
def _band(cost: int, longest: int) -> Any:
    """The furthest diagonal within reach; less than 0 before any is."""
    return min(cost // GAP_COST * longest, _BAND) if cost >= 0 else -1
