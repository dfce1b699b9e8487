"""Sorts that need no memory of their own."""

from bubblecall.engine.lowlevel.arrays import I64, U16, U64, Array
from bubblecall.engine.lowlevel.jit import kernel, step, u64


@step
def counts_to_starts(counts: Array) -> None:
    """In place, for a sort that counted key i at item i + 2 and will take its places from item i + 1."""
    for i in range(2, len(counts)):
        counts[i] += counts[i - 1]


@step
def sort_words(words: U64) -> None:
    """Shell's sort: quick for a few, and for many that are nearly in order; never quadratic."""
    gap = 1
    while 9 * gap < len(words):
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(words)):
            word, place = words[u64(i)], i
            while place >= gap and words[u64(place - gap)] > word:
                words[u64(place)], place = words[u64(place - gap)], place - gap
            words[u64(place)] = word
        gap //= 3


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
