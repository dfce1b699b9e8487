"""Recording bubbles. Each is met from both ends, and recorded from the one that makes its paths sort first."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.jit import i64, step

# The columns of a found bubble. An outer arc leads away from the bubble; it is NO_ARC where several do.
HIGHER_LENGTH, LOWER_LENGTH, LEFT_ARC, RIGHT_ARC = range(4)

# Items of Found.filled.
ROWS, TEXT = range(2)

_ALLELE_RANKS = (0, 1, 3, 2)  # the higher path has the earlier base in the order ACTG, as in DiscoSnp++


class Found(NamedTuple):
    rows: I64
    text: U8  # the higher path's bases and then the lower's, bubble after bubble
    filled: I64

    @classmethod
    def allocate(cls, bubbles: int, longest_path: int) -> "Found":
        return cls(
            np.empty((bubbles, 4), np.int64), np.empty(2 * bubbles * longest_path, np.uint8), np.zeros(2, np.int64)
        )


@step
def _base(path: U8, reverse: Any, at: int) -> Any:
    return 3 - i64(path[len(path) - 1 - at]) if reverse else i64(path[at])


@step
def _precedes(first: U8, first_reverse: Any, second: U8, second_reverse: Any) -> Any:
    for at in range(min(len(first), len(second))):
        if _base(first, first_reverse, at) != _base(second, second_reverse, at):
            return _base(first, first_reverse, at) < _base(second, second_reverse, at)
    return len(first) < len(second)


@step
def _sorts_first_reversed(one: U8, other: U8) -> Any:
    forward = one if _precedes(one, False, other, False) else other
    reverse = one if _precedes(one, True, other, True) else other
    return _precedes(reverse, True, forward, False)


@step
def _append(found: Found, path: U8) -> None:
    start = found.filled[TEXT]
    for at in range(len(path)):
        found.text[start + at] = path[at]
    found.filled[TEXT] += len(path)


@step
def record(found: Found, one: U8, other: U8, k: int, left_arc: int, right_arc: int) -> None:
    if _sorts_first_reversed(one, other):
        return
    swap = _ALLELE_RANKS[other[k - 1]] < _ALLELE_RANKS[one[k - 1]] if len(one) == len(other) else len(other) < len(one)
    higher, lower = (other, one) if swap else (one, other)
    row = found.rows[found.filled[ROWS]]
    row[HIGHER_LENGTH], row[LOWER_LENGTH], row[LEFT_ARC], row[RIGHT_ARC] = len(higher), len(lower), left_arc, right_arc
    _append(found, higher)
    _append(found, lower)
    found.filled[ROWS] += 1
