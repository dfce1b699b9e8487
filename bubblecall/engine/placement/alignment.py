"""Aligning a stretch of a contig with the genome, from end to end.

Slippage is the commonest change in a tandem repeat, so a gap of whole units costs less than a substitution. Under
plain gap costs, two repeats that each changed by a unit would be read as one that changed by two, with other errors.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, U8, Bools

_MISMATCH, _OPEN, _EXTEND = 10, 12, 2  # in BWA's proportions
_SLIP, _SLIP_PER_UNIT = 6, 1
LEAST_GAP_COST = _SLIP + _SLIP_PER_UNIT

_BITS = bytes(1 << b"ACGT".index(letter) if letter in b"ACGT" else 0 for letter in range(256))
_TANDEM = re.compile(rb"(?=((.{1,12}?)\2{2,}))")


class Gap(NamedTuple):
    start: int  # on the contig
    at: int  # on the genome
    growth: int  # bases that only the contig has; negative if only the genome has them

    @property
    def stop(self) -> int:
        return self.start + max(self.growth, 0)

    @property
    def genome_stop(self) -> int:
        return self.at + max(-self.growth, 0)


class Alignment(NamedTuple):
    cost: int
    gaps: list[Gap]  # in order, each as far left as it goes

    def on_genome(self, position: int) -> int | None:
        """None for a base that the genome lacks."""
        if any(gap.start <= position < gap.stop for gap in self.gaps):
            return None
        return position - sum(gap.growth for gap in self.gaps if gap.stop <= position)


def base_sets(bases: bytes) -> U8:
    """A bit per base, so that a SNP can stand for all its alleles. N matches nothing."""
    return np.frombuffer(bases.translate(_BITS), np.uint8)


def align(contig: bytes, sets: U8, genome: bytes) -> Alignment:
    """`sets` holds the bases that each position of the contig may have."""
    matches = (sets[:, None] & base_sets(genome)) != 0
    cost, gaps = _with_one_change(contig, genome, matches) or _cheapest(contig, genome, matches)
    return Alignment(cost, _left_aligned(gaps, matches, (sets & (sets - 1)) != 0))


def _slips(bases: bytes) -> Iterator[tuple[int, int, int]]:
    """Start, stop and cost of the gaps of whole units. A gap can slide, so those at a repeat's start stand for all."""
    for found in _TANDEM.finditer(bases):
        start, unit = found.start(), len(found[2])
        if not start or bases[start - 1] != bases[start + unit - 1]:
            for units in range(1, len(found[1]) // unit):
                yield start, start + units * unit, _SLIP + units * _SLIP_PER_UNIT


def _with_one_change(contig: bytes, genome: bytes, matches: Bools) -> tuple[int, list[Gap]] | None:
    """The usual cases, which need no table."""
    growth, size = len(contig) - len(genome), min(matches.shape)
    before, after = np.flatnonzero(~matches.diagonal()), np.flatnonzero(~matches.diagonal(-growth))
    if not growth:
        return (_MISMATCH * len(before), []) if len(before) <= 1 else None
    low, high = int(after[-1]) + 1 if len(after) else 0, int(before[0]) if len(before) else size
    if low > high:
        return None
    slips = _slips((contig if growth > 0 else genome)[low : high + abs(growth)])
    costs = [cost for start, stop, cost in slips if stop - start == abs(growth)]
    return min(costs, default=_OPEN + _EXTEND * abs(growth)), [Gap(low, low, growth)]


def _cheapest(contig: bytes, genome: bytes, matches: Bools) -> tuple[int, list[Gap]]:
    """Gotoh's table, a row at a time, with slips as further moves."""
    insertions, deletions = defaultdict(list), list(_slips(genome))
    for start, stop, cost in _slips(contig):
        insertions[stop].append((start, cost))
    starts, stops, costs = np.array(deletions, np.int32).reshape(-1, 3).T
    steps, ramp = np.uint8(_MISMATCH) * ~matches, _EXTEND * np.arange(len(genome) + 1, dtype=np.int32)
    table = np.empty((len(contig) + 1, len(genome) + 1), np.int32)
    inserting = np.full(len(ramp), 1 << 28, np.int32)
    for i, row in enumerate(table):
        if i:
            inserting = np.minimum(inserting, table[i - 1] + _OPEN) + _EXTEND
            row[0] = inserting[0]
            np.minimum(inserting[1:], table[i - 1, :-1] + steps[i - 1], out=row[1:])
        else:
            row[0], row[1:] = 0, inserting[1:]
        for start, cost in insertions.get(i, ()):
            np.minimum(row, table[start] + cost, out=row)
        if deletions:
            np.minimum.at(row, stops, row[starts] + costs)
        np.minimum(row, np.minimum.accumulate(row - ramp) + ramp + _OPEN, out=row)
    return int(table[-1, -1]), _traced(table, steps, insertions, deletions)


def _traced(
    table: I32, steps: U8, insertions: dict[int, list[tuple[int, int]]], deletions: list[tuple[int, int, int]]
) -> list[Gap]:
    gaps, i, j = [], table.shape[0] - 1, table.shape[1] - 1
    while i or j:
        if i and j and table[i, j] == table[i - 1, j - 1] + steps[i - 1, j - 1]:
            i, j = i - 1, j - 1
            continue
        moves = [(start, j, cost) for start, cost in insertions.get(i, ())]
        moves += [(i, start, cost) for start, stop, cost in deletions if stop == j]
        moves += [(i - size, j, _OPEN + _EXTEND * size) for size in range(1, i + 1)]
        moves += [(i, j - size, _OPEN + _EXTEND * size) for size in range(1, j + 1)]
        start, at = next((start, at) for start, at, cost in moves if table[start, at] + cost == table[i, j])
        gaps.append(Gap(start, at, i - start - (j - at)))
        i, j = start, at
    return gaps[::-1]


def _left_aligned(gaps: list[Gap], matches: Bools, is_snp: Bools) -> list[Gap]:
    """An insertion holds a SNP only if it must."""
    moved: list[Gap] = []
    for number, gap in enumerate(gaps):
        floor = moved[-1].stop if moved else 0
        ceiling = gaps[number + 1].start if number + 1 < len(gaps) else len(matches)
        start, at, stop, genome_stop = gap.start, gap.at, gap.stop, gap.genome_stop
        left = right = 0
        while start - left > floor and (
            matches[stop - left - 1, genome_stop - left - 1] >= matches[start - left - 1, at - left - 1]
        ):
            left += 1
        while (
            stop + right < ceiling and matches[start + right, at + right] >= matches[stop + right, genome_stop + right]
        ):
            right += 1
        shift = next((by for by in range(-left, right + 1) if not is_snp[start + by : stop + by].any()), -left)
        moved.append(Gap(start + shift, at + shift, gap.growth))
    return moved
