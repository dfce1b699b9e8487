"""Tandem repeats on the backbone, with units of up to MAX_UNIT bases."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.jit import kernel, step
from bubblecall.engine.methods.haplotypes.backbone import GAP

MAX_UNIT = 6
# Bases from which a repeat counts as long, and as very long. Each class varies and slips more than the one before.
LONG_REPEAT, VERY_LONG_REPEAT = 10, 16
LEAST_COPIES, LEAST_BASES = 3, 5

_MOST_BASES = 200


def repeats_at(bases: U8, starts: I64) -> tuple[I64, I64]:
    """The unit and the length in bases of the repeat that starts at each position; 0 and 0 if none does."""
    units, lengths = np.empty((2, len(starts)), np.int64)
    _measure(bases, starts, units, lengths)
    return units, lengths


def length_class(lengths: I64) -> I64:
    """0 for a short repeat, 1 for a long one and 2 for a very long one."""
    return np.searchsorted([LONG_REPEAT, VERY_LONG_REPEAT], lengths, "right")


@step
def _length(bases: U8, start: int, unit: int) -> int:
    """0 if the repeat starts earlier."""
    length = unit
    while length < _MOST_BASES and bases[start + length] == bases[start + length - unit] != GAP:
        length += 1
    return 0 if bases[start - 1] == bases[start - 1 + unit] else length


@kernel
def _measure(bases: U8, starts: I64, units: I64, lengths: I64) -> None:
    """A longer unit must reach further, or it is only the shorter one twice."""
    for i, start in enumerate(starts):
        units[i] = lengths[i] = 0
        for unit in range(1, MAX_UNIT + 1):
            length = _length(bases, start, unit)
            if length >= max(LEAST_COPIES * unit, LEAST_BASES) and length > lengths[i]:
                units[i], lengths[i] = unit, length
