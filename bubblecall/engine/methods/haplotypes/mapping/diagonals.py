"""Listing the diagonals on which parts of a read may lie, so that gaps are tried between those alone."""

from typing import Any

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.intrinsics import leading_zeros, popcount, trailing_zeros
from bubblecall.engine.lowlevel.jit import step, u64
from bubblecall.engine.lowlevel.lanes import LANES, equal_to, first_lanes, mismatches

WORD = 12  # bases that must match exactly to suggest a diagonal, however far
MAX_DIAGONALS = 8

_WINDOW = 8  # bases that suggest a near one, even with a mismatch
_NEAR = 12  # diagonals


@step
def _word_matches(read: U8, at: int, bases: U8, position: int) -> Any:
    """Bit i is set if the read's word stands at `position + i`."""
    found = ~u64(0)
    for i in range(WORD):
        found &= equal_to(bases, position + i, read[at + i] & 3)
    return found


@step
def nearest_shift(read: U8, at: int, bases: U8, position: int, reach: int) -> Any:
    """How far from `position` the read's word stands, or 0."""
    for passed in range(0, reach, LANES):
        right = trailing_zeros(_word_matches(read, at, bases, position + passed + 1))
        left = leading_zeros(_word_matches(read, at, bases, position - passed - LANES))
        if min(left, right) < min(LANES, reach - passed):
            return passed + right + 1 if right <= left else -passed - left - 1
    return 0


@step
def add_word_diagonals(read: U8, length: int, bases: U8, reach: int, diagonals: I64, count: int) -> int:
    """Those of the words that match on none so far, within `reach` of the first. Return the new count."""
    for stride in range(0, length - WORD // 2 if length > WORD else 0, WORD // 2):
        at, explained = min(stride, length - WORD), count == MAX_DIAGONALS
        for i in range(count):
            explained |= mismatches(read, at, bases, diagonals[i] + at) & first_lanes(WORD) == 0
        shift = 0 if explained else nearest_shift(read, at, bases, diagonals[0] + at, reach)
        if shift:
            diagonals[count], count = diagonals[0] + shift, count + 1
    return count


@step
def _windows_with(wrong: Any) -> tuple[Any, Any]:
    """The lanes that start a window with two mismatches or more, and with three or more."""
    one = two = three = u64(0)
    for i in range(_WINDOW):
        here = wrong >> u64(i)
        one, two, three = one | here, two | one & here, three | two & here
    return two, three


@step
def _best_near(read: U8, at: int, bases: U8, diagonals: I64, count: int, unexplained: Any) -> tuple[int, Any]:
    """The diagonal near a listed one that explains the most of these windows, and which they are."""
    best, explained = 0, u64(0)
    for listed in diagonals[:count]:
        for distance in range(2, 2 * _NEAR + 2):
            other = listed + (distance >> 1) * (1 - 2 * (distance & 1))
            own = unexplained & ~_windows_with(mismatches(read, at, bases, other + at))[0]
            best, explained = (other, own) if popcount(own) > popcount(explained) else (best, explained)
    return best, explained


@step
def add_near_diagonals(read: U8, length: int, bases: U8, diagonals: I64, count: int) -> int:
    """For the windows that fit none so far: between close indels, or among many SNPs, there is no room for a word."""
    windows = LANES - _WINDOW + 1
    for at in range(0, length - _WINDOW + 1, windows):
        unexplained = first_lanes(min(windows, length - _WINDOW + 1 - at))
        for listed in diagonals[:count]:
            unexplained &= _windows_with(mismatches(read, at, bases, listed + at))[1]
        while unexplained and count < MAX_DIAGONALS:
            diagonals[count], explained = _best_near(read, at, bases, diagonals, count, unexplained)
            count, unexplained = (count + 1, unexplained & ~explained) if explained else (count, u64(0))
    return count
