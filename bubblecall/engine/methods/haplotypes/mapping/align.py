"""Aligning a read near a known *diagonal*: the backbone position of its first base, were there no gaps.

An alignment is a row of integers. A gap stands before read base `at`; a positive size skips that many
backbone bases (a deletion), a negative one that many read bases (an insertion).
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8
from bubblecall.engine.lowlevel.intrinsics import leading_zeros, trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.lowlevel.lanes import LANES, equal_to, first_lanes, mismatches
from bubblecall.engine.methods.haplotypes.mapping.scores import (
    CLIP,
    GAP_EXTEND,
    GAP_OPEN,
    IMPOSSIBLE,
    MATCH,
    end_scan,
    mismatch_cost,
    scan_mismatch,
    start_scan,
)
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT

# DIAGONAL is that of the first aligned base. Gap g has its `at` in column GAPS + 2g, and then its size or 0.
SCORE, STRAND, DIAGONAL, FIRST, STOP, MISMATCHES, GAPS = range(7)
MAX_GAPS = 2
COLUMNS = GAPS + 2 * MAX_GAPS

_WORD = 12  # bases that must match exactly to suggest another diagonal
_MAX_DIAGONALS = 5
_STAYED, _STARTED = -1, -2


class ScoreMatrix(NamedTuple):
    """For choosing, at each base, among a few diagonals."""

    diagonals: I64
    scores: I32  # (bases + 1, diagonals): the best with the base before aligned on that diagonal
    origins: I8  # of the best with this base on that diagonal: _STAYED, _STARTED, or the diagonal before a gap

    @classmethod
    def allocate(cls) -> "ScoreMatrix":
        shape = (MAX_SEGMENT + 1, _MAX_DIAGONALS)
        return cls(np.empty(_MAX_DIAGONALS, np.int64), np.empty(shape, np.int32), np.empty(shape, np.int8))


@step
def align_ungapped(read: U8, length: int, bases: U8, diagonal: int, row: I64) -> None:
    """`read` has LANES spare bytes. MISMATCHES counts over the whole read, clipped or not."""
    scan, count = start_scan(), 0
    for lanes in range(0, length, LANES):
        wrong = mismatches(read, lanes, bases, diagonal + lanes) & first_lanes(length - lanes)
        while wrong:
            at, wrong = lanes + trailing_zeros(wrong), wrong & wrong - u64(1)
            scan, count = scan_mismatch(scan, at, mismatch_cost(read[u64(at)])), count + 1
    row[SCORE], row[FIRST], row[STOP] = end_scan(scan, length)
    row[DIAGONAL], row[MISMATCHES] = diagonal, count
    for column in range(GAPS, COLUMNS):
        row[column] = 0


@step
def _word_matches(read: U8, at: int, bases: U8, position: int) -> Any:
    """Bit i is set if the read's word stands at `position + i`."""
    found = ~u64(0)
    for i in range(_WORD):
        found &= equal_to(bases, position + i, read[at + i] & 3)
    return found


@step
def _nearest_shift(read: U8, at: int, bases: U8, position: int, reach: int) -> Any:
    """How far from `position` the read's word stands, or 0."""
    for passed in range(0, reach, LANES):
        right = trailing_zeros(_word_matches(read, at, bases, position + passed + 1))
        left = leading_zeros(_word_matches(read, at, bases, position - passed - LANES))
        if min(left, right) < min(LANES, reach - passed):
            return passed + right + 1 if right <= left else -passed - left - 1
    return 0


@step
def _list_diagonals(read: U8, length: int, bases: U8, reach: int, diagonals: I64) -> int:
    """Add to `diagonals[0]` those of the words that match on none so far."""
    count = 1
    for stride in range(0, length - _WORD // 2, _WORD // 2):
        at, explained = min(stride, length - _WORD), False
        for i in range(count):
            explained |= mismatches(read, at, bases, diagonals[i] + at) & first_lanes(_WORD) == 0
        shift = 0 if explained or count == _MAX_DIAGONALS else _nearest_shift(read, at, bases, diagonals[0] + at, reach)
        if shift:
            diagonals[count], count = diagonals[0] + shift, count + 1
    return count


@step
def _best_entry(matrix: ScoreMatrix, count: int, at: int, diagonal: int) -> tuple[int, int]:
    """The best score before aligning base `at` on this diagonal, and its origin. Ties leave gaps leftmost."""
    score, origin = i64(matrix.scores[at, diagonal]), _STAYED
    if score < (-CLIP if at else 0):
        score, origin = -CLIP if at else 0, _STARTED
    for other in range(count):
        size = matrix.diagonals[diagonal] - matrix.diagonals[other]
        before = at + min(size, 0)
        if size and before > 0 and matrix.scores[before, other] - GAP_OPEN - GAP_EXTEND * abs(size) > score:
            score, origin = matrix.scores[before, other] - GAP_OPEN - GAP_EXTEND * abs(size), other
    return score, origin


@step
def _fill(read: U8, length: int, bases: U8, matrix: ScoreMatrix, count: int) -> tuple[int, int, int]:
    """Return the best alignment's score, its stop on the read and its last diagonal."""
    best = (IMPOSSIBLE, 0, 0)
    for diagonal in range(count):
        matrix.scores[0, diagonal] = IMPOSSIBLE
    for at in range(length):
        cost, clip = mismatch_cost(read[at]), CLIP if at + 1 < length else 0
        for diagonal in range(count):
            score, matrix.origins[at, diagonal] = _best_entry(matrix, count, at, diagonal)
            score += MATCH if cost and read[at] & 3 == bases[matrix.diagonals[diagonal] + at] else -cost
            matrix.scores[at + 1, diagonal] = score
            best = (score - clip, at + 1, diagonal) if score - clip >= best[0] else best
    return best


@step
def align_gapped(read: U8, length: int, bases: U8, reach: int, matrix: ScoreMatrix, row: I64) -> None:
    """Improve an ungapped alignment by gaps of up to `reach` bases, if they help and MAX_GAPS are enough."""
    matrix.diagonals[0] = row[DIAGONAL]
    count = _list_diagonals(read, length, bases, reach, matrix.diagonals) if length > _WORD else 1
    if count == 1:
        return
    score, stop, diagonal = _fill(read, length, bases, matrix, count)
    at, gaps, nearer, further = stop - 1, 0, (0, 0), (0, 0)
    while matrix.origins[at, diagonal] != _STARTED:
        origin = i64(matrix.origins[at, diagonal])
        if origin != _STAYED:
            size = matrix.diagonals[diagonal] - matrix.diagonals[origin]
            at, diagonal, gaps = at + min(size, 0), origin, gaps + 1
            nearer, further = (at, size), nearer
        at -= 1
    if score > row[SCORE] and gaps <= MAX_GAPS and abs(nearer[1]) <= reach and abs(further[1]) <= reach:
        row[SCORE], row[DIAGONAL], row[FIRST], row[STOP] = score, matrix.diagonals[diagonal], at, stop
        (row[GAPS], row[GAPS + 1]), (row[GAPS + 2], row[GAPS + 3]) = nearer, further
