"""Counting sorts."""

from bubblecall.engine.arrays import I64, U16, U64, Array
from bubblecall.engine.jit import kernel, step, u64


@step
def counts_to_starts(counts: Array) -> None:
    """In place, for a sort that counted key i at item i + 2 and will take its places from item i + 1."""
    for i in range(2, len(counts)):
        counts[i] += counts[i - 1]


@kernel
def sort_rows(rows: U64, keys: U16, ordered: U64, starts: I64) -> None:
    """`starts` comes as zeros, two more than there are keys, and leaves with where each key's rows start."""
    for row in range(len(rows)):
        starts[u64(keys[row]) + u64(2)] += 1
    counts_to_starts(starts)
    for row in range(len(rows)):
        place = u64(keys[row]) + u64(1)
        for word in range(rows.shape[1]):
            ordered[u64(starts[place]), word] = rows[row, word]
        starts[place] += 1
