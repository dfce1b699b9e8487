"""Aligning a read near a known *diagonal*: the backbone position of its first base, were there no gaps.

An alignment is a row of integers. A gap stands before read base `at`; a positive size skips that many
backbone bases (a deletion), a negative one that many read bases (an insertion).
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8
from bubblecall.engine.lowlevel.intrinsics import leading_zeros, popcount, trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, routine, step, u64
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

WORD = 12  # bases that must match exactly to suggest another diagonal
_MAX_DIAGONALS = 5
_CLUSTER = 10  # bases; two sure mismatches this near may come of a gap that no word shows
_CLUSTER_SHIFT = 12
_CLUSTER_GAIN = 40  # substitutions come in clusters too, so gaps must explain one more than their score asks
_SURE_COST = 20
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
def _list_diagonals(read: U8, length: int, bases: U8, reach: int, diagonals: I64) -> int:
    """Add to `diagonals[0]` those of the words that match on none so far."""
    count = 1
    for stride in range(0, length - WORD // 2, WORD // 2):
        at, explained = min(stride, length - WORD), False
        for i in range(count):
            explained |= mismatches(read, at, bases, diagonals[i] + at) & first_lanes(WORD) == 0
        shift = 0 if explained or count == _MAX_DIAGONALS else nearest_shift(read, at, bases, diagonals[0] + at, reach)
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


@routine
def _improve(
    read: U8, length: int, bases: U8, reach: int, matrix: ScoreMatrix, count: int, gain: int, row: I64
) -> None:
    """Take the best alignment on the listed diagonals, if it is better by more than `gain` and MAX_GAPS are enough."""
    score, stop, diagonal = _fill(read, length, bases, matrix, count)
    at, gaps, nearer, further = stop - 1, 0, (0, 0), (0, 0)
    while matrix.origins[at, diagonal] != _STARTED:
        origin = i64(matrix.origins[at, diagonal])
        if origin != _STAYED:
            size = matrix.diagonals[diagonal] - matrix.diagonals[origin]
            at, diagonal, gaps = at + min(size, 0), origin, gaps + 1
            nearer, further = (at, size), nearer
        at -= 1
    if score > row[SCORE] + gain and gaps <= MAX_GAPS and abs(nearer[1]) <= reach and abs(further[1]) <= reach:
        row[SCORE], row[DIAGONAL], row[FIRST], row[STOP] = score, matrix.diagonals[diagonal], at, stop
        (row[GAPS], row[GAPS + 1]), (row[GAPS + 2], row[GAPS + 3]) = nearer, further


@routine
def align_gapped(read: U8, length: int, bases: U8, reach: int, matrix: ScoreMatrix, row: I64) -> None:
    """Improve an ungapped alignment by gaps of up to `reach` bases."""
    matrix.diagonals[0] = row[DIAGONAL]
    count = _list_diagonals(read, length, bases, reach, matrix.diagonals) if length > WORD else 1
    if count > 1:
        _improve(read, length, bases, reach, matrix, count, 0, row)


@step
def _find_cluster(read: U8, bases: U8, row: I64) -> tuple[int, int]:
    """The first of two sure mismatches that lie close together, or of one beside a gap, and its diagonal; or -1."""
    first, diagonal, earlier = row[FIRST], row[DIAGONAL], -_CLUSTER
    for gap in range(MAX_GAPS + 1):
        size = row[GAPS + 2 * gap + 1] if gap < MAX_GAPS else 0
        stop = row[GAPS + 2 * gap] if size else row[STOP]
        for lanes in range(first, stop, LANES):
            wrong = mismatches(read, lanes, bases, diagonal + lanes) & first_lanes(stop - lanes)
            while wrong:
                at, wrong = lanes + trailing_zeros(wrong), wrong & wrong - u64(1)
                if mismatch_cost(read[at]) >= _SURE_COST:
                    if at - earlier < _CLUSTER:
                        return earlier, diagonal
                    earlier = at
        if not size:
            break
        if stop - earlier < _CLUSTER:
            return earlier, diagonal
        first, diagonal, earlier = stop - min(size, 0), diagonal + size, stop
    return -1, 0


@step
def _list_cluster_diagonals(read: U8, at: int, bases: U8, diagonal: int, diagonals: I64, count: int) -> int:
    """Add those nearby on which the bases from `at` match best, while there is room."""
    while count < _MAX_DIAGONALS:
        best, fewest = 0, _CLUSTER // 2
        for distance in range(2, 2 * _CLUSTER_SHIFT + 2):
            other, listed = diagonal + (distance >> 1) * (1 - 2 * (distance & 1)), False
            for i in range(count):
                listed |= diagonals[i] == other
            wrong = popcount(mismatches(read, at, bases, other + at) & first_lanes(_CLUSTER))
            best, fewest = (other, wrong) if wrong < fewest and not listed else (best, fewest)
        if not best:
            break
        diagonals[count], count = best, count + 1
    return count


@routine
def align_close_gaps(read: U8, length: int, bases: U8, reach: int, matrix: ScoreMatrix, row: I64) -> None:
    """Between two indels a few bases apart there is no room for a word, so they first pass for a run of mismatches."""
    at, diagonal = _find_cluster(read, bases, row)
    if at >= 0:
        matrix.diagonals[0], known = row[DIAGONAL], 1
        for gap in range(MAX_GAPS):
            matrix.diagonals[known] = matrix.diagonals[known - 1] + row[GAPS + 2 * gap + 1]
            known += row[GAPS + 2 * gap + 1] != 0
        count = _list_cluster_diagonals(read, at, bases, diagonal, matrix.diagonals, known)
        if count > known:
            _improve(read, length, bases, reach, matrix, count, _CLUSTER_GAIN, row)
