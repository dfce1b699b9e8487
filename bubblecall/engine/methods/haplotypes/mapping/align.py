"""Aligning a read near a known *diagonal*: the backbone position of its first base, were there no gaps.

An alignment is a row of integers. A gap stands before read base `at`; a positive size skips that many
backbone bases (a deletion), a negative one that many read bases (an insertion).
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I8, I32, I64, U8
from bubblecall.engine.lowlevel.intrinsics import trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, routine, step, u64
from bubblecall.engine.lowlevel.lanes import LANES, first_lanes, mismatches
from bubblecall.engine.methods.haplotypes.mapping.diagonals import MAX_DIAGONALS, add_near_diagonals, add_word_diagonals
from bubblecall.engine.methods.haplotypes.mapping.scores import (
    CLIP,
    GAP_EXTEND,
    IMPOSSIBLE,
    MATCH,
    Scoring,
    end_scan,
    mismatch_cost,
    scan_mismatch,
    start_scan,
)
from bubblecall.engine.methods.haplotypes.segments import MAX_SEGMENT

# DIAGONAL is that of the first aligned base. Gap g has its `at` in column GAPS + 2g, and then its size or 0.
SCORE, STRAND, DIAGONAL, FIRST, STOP, MISMATCHES, GAPS = range(7)
MAX_GAPS = 5
COLUMNS = GAPS + 2 * MAX_GAPS

_STAYED, _STARTED = -1, -2


class ScoreMatrix(NamedTuple):
    """For choosing, at each base, among a few diagonals."""

    diagonals: I64
    scores: I32  # (bases + 1, diagonals): the best with the base before aligned on that diagonal
    origins: I8  # of the best with this base on that diagonal: _STAYED, _STARTED, or the diagonal before a gap
    gaps: I64  # rows of `at` and size

    @classmethod
    def allocate(cls) -> "ScoreMatrix":
        shape, gaps = (MAX_SEGMENT + 1, MAX_DIAGONALS), np.empty((MAX_SEGMENT, 2), np.int64)
        return cls(np.empty(MAX_DIAGONALS, np.int64), np.empty(shape, np.int32), np.empty(shape, np.int8), gaps)


@step
def align_ungapped(read: U8, length: int, bases: U8, scoring: Scoring, diagonal: int, row: I64) -> None:
    """`read` has LANES spare bytes. MISMATCHES counts over the whole read, clipped or not."""
    scan, count = start_scan(), 0
    for lanes in range(0, length, LANES):
        wrong = mismatches(read, lanes, bases, diagonal + lanes) & first_lanes(length - lanes)
        while wrong:
            at, wrong = lanes + trailing_zeros(wrong), wrong & wrong - u64(1)
            scan, count = scan_mismatch(scan, at, mismatch_cost(read[u64(at)], scoring.mismatch)), count + 1
    row[SCORE], row[FIRST], row[STOP] = end_scan(scan, length)
    row[DIAGONAL], row[MISMATCHES] = diagonal, count
    for column in range(GAPS, COLUMNS):
        row[column] = 0


@step
def _best_entry(matrix: ScoreMatrix, gap_open: int, count: int, at: int, diagonal: int) -> tuple[int, int]:
    """The best score before aligning base `at` on this diagonal, and its origin. Ties leave gaps leftmost."""
    score, origin = i64(matrix.scores[at, diagonal]), _STAYED
    if score < (-CLIP if at else 0):
        score, origin = -CLIP if at else 0, _STARTED
    for other in range(count):
        size = matrix.diagonals[diagonal] - matrix.diagonals[other]
        before = at + min(size, 0)
        if size and before > 0 and matrix.scores[before, other] - gap_open - GAP_EXTEND * abs(size) > score:
            score, origin = matrix.scores[before, other] - gap_open - GAP_EXTEND * abs(size), other
    return score, origin


@step
def _fill(read: U8, length: int, bases: U8, scoring: Scoring, matrix: ScoreMatrix, count: int) -> tuple[int, int, int]:
    """Return the best alignment's score, its stop on the read and its last diagonal."""
    best = (IMPOSSIBLE, 0, 0)
    for diagonal in range(count):
        matrix.scores[0, diagonal] = IMPOSSIBLE
    for at in range(length):
        cost, clip = mismatch_cost(read[at], scoring.mismatch), CLIP if at + 1 < length else 0
        for diagonal in range(count):
            score, matrix.origins[at, diagonal] = _best_entry(matrix, scoring.gap_open, count, at, diagonal)
            score += MATCH if cost and read[at] & 3 == bases[matrix.diagonals[diagonal] + at] else -cost
            matrix.scores[at + 1, diagonal] = score
            best = (score - clip, at + 1, diagonal) if score - clip >= best[0] else best
    return best


@step
def _trace_gaps(matrix: ScoreMatrix, stop: int, diagonal: int) -> tuple[int, int, int]:
    """List the gaps from right to left. Return their number, and the first aligned base with its diagonal."""
    at, gaps = stop - 1, 0
    while matrix.origins[at, diagonal] != _STARTED:
        origin = i64(matrix.origins[at, diagonal])
        if origin != _STAYED:
            size = matrix.diagonals[diagonal] - matrix.diagonals[origin]
            at, diagonal = at + min(size, 0), origin
            matrix.gaps[gaps, 0], matrix.gaps[gaps, 1], gaps = at, size, gaps + 1
        at -= 1
    return gaps, at, matrix.diagonals[diagonal]


@routine
def _improve(
    read: U8, length: int, bases: U8, scoring: Scoring, matrix: ScoreMatrix, count: int, gain: int, row: I64
) -> None:
    """Take the best alignment on the listed diagonals, if it is better by more than `gain` and a row can hold it."""
    score, stop, last = _fill(read, length, bases, scoring, matrix, count)
    if score <= row[SCORE] + gain:
        return
    gaps, first, diagonal = _trace_gaps(matrix, stop, last)
    fits = gaps <= MAX_GAPS
    for gap in range(gaps):
        fits &= abs(matrix.gaps[gap, 1]) <= scoring.reach
    if fits:
        row[SCORE], row[DIAGONAL], row[FIRST], row[STOP] = score, diagonal, first, stop
        for column in range(2 * MAX_GAPS):
            row[GAPS + column] = matrix.gaps[gaps - 1 - (column >> 1), column & 1] if column < 2 * gaps else 0


@routine
def align_gapped(read: U8, length: int, bases: U8, scoring: Scoring, matrix: ScoreMatrix, row: I64) -> None:
    """Improve an ungapped alignment by gaps."""
    matrix.diagonals[0] = row[DIAGONAL]
    by_words = add_word_diagonals(read, length, bases, scoring.reach, matrix.diagonals, 1)
    if by_words > 1:
        _improve(read, length, bases, scoring, matrix, by_words, 0, row)
    count = add_near_diagonals(read, length, bases, matrix.diagonals, by_words)
    if count > by_words:
        # Substitutions come in clusters too, so gaps that no word shows must explain one more than their score asks.
        _improve(read, length, bases, scoring, matrix, count, MATCH + scoring.mismatch, row)


@step
def end_diagonal(row: I64) -> Any:
    diagonal = row[DIAGONAL]
    for gap in range(MAX_GAPS):
        diagonal += row[GAPS + 2 * gap + 1]
    return diagonal


@step
def paired_bases(row: I64) -> Any:
    """Those of the read that stand against a base of the backbone."""
    bases = row[STOP] - row[FIRST]
    for gap in range(MAX_GAPS):
        bases += min(row[GAPS + 2 * gap + 1], 0)
    return bases


@step
def read_base_at(row: I64, position: int) -> Any:
    """Which of the read's bases stands there, were its clipped ends laid on without gaps."""
    diagonal = row[DIAGONAL]
    for gap in range(MAX_GAPS):
        at, size = row[GAPS + 2 * gap], row[GAPS + 2 * gap + 1]
        diagonal += size if diagonal + at + max(size, 0) <= position else 0
    return position - diagonal


@step
def differences(row: I64, length: int, scoring: Scoring) -> Any:
    """What the aligned part loses, in whole sure mismatches, so that a poor base or two count for nothing."""
    clipped = CLIP * (i64(row[FIRST] > 0) + i64(row[STOP] < length))
    return (MATCH * paired_bases(row) - clipped - row[SCORE]) // (MATCH + scoring.mismatch)
