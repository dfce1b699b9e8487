"""The generalised suffix array, the LCP array and the eBWT of a few buckets.

An *interval* is the suffixes with one prefix. Most intervals follow a single base, and so hold no variant. They
are not sorted any further, except for a fixed sample that shows how large clusters are.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U8, U32, U64
from bubblecall.engine.lowlevel.intrinsics import leading_zeros
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.ebwt.buckets import BASE_SHIFT, POSITION_MASK, REST_BITS, REST_SHIFT, TRUSTED_SHIFT
from bubblecall.engine.methods.ebwt.text import Text, bases_before_break, letter_at, start_loading, words_at

_KEY_BASES = 29  # a sort key is so many bases, padded with A, and then the number of them that are real
MAX_DEPTH = 10 * _KEY_BASES  # suffixes that agree this far count as equal, which bounds the work on long reads
_MOST_COUNTED = 127
_AHEAD = 16  # suffixes between the one being loaded and the one being read


class Suffixes(NamedTuple):
    """Sorted. Equal suffixes are in the order of their positions."""

    positions: I64  # the generalised suffix array
    shared: I32  # the LCP array: bases in common with the suffix before; 0 for the first, and after the last
    letters: U8  # the eBWT: the letter before each suffix

    @classmethod
    def allocate(cls, capacity: int) -> "Suffixes":
        return cls(np.empty(capacity + 1, np.int64), np.empty(capacity + 1, np.int32), np.empty(capacity, np.uint8))


class Sorter:
    """One thread's buffers."""

    BYTES_PER_SUFFIX = 8 + 4 + 1 + 8 + 6

    def __init__(self, text: Text, capacity: int) -> None:
        self.suffixes = Suffixes.allocate(capacity)
        self._text = text
        self._counts = np.zeros(1 << REST_BITS, np.uint32)
        self._keys = np.empty(capacity, np.uint64)
        self._pending = np.empty((capacity // 2 + 3, 3), np.int32)

    def sort(self, records: U64, bounds: I64, first_bucket: int, least: int, sampling_bits: int) -> int:
        """Fill `suffixes` from the buckets between `bounds`, and return how many there are.

        Taken are the sampled intervals, and those in which two bases are each trusted `least` times.
        """
        counts, positions, least = self._counts, self.suffixes.positions, min(least, _MOST_COUNTED)
        count = _select(records, bounds, first_bucket, least, sampling_bits, counts, counts.view(np.uint8), positions)
        _sort(self._text, positions[:count], self._keys, self._pending)
        _describe(self._text, self.suffixes, count)
        return count


@step
def is_sampled(prefix: Any, sampling_bits: int) -> Any:
    """True of one prefix in 2 ** sampling_bits."""
    return not scramble((prefix,)) >> u64(1) >> u64(63 - sampling_bits)


@kernel
def _select(
    records: U64,
    bounds: I64,
    first_bucket: int,
    least: int,
    sampling_bits: int,
    counts: U32,
    tally_bytes: U8,
    positions: I64,
) -> int:
    """An interval's tally has a byte per base, whose top bit `carry` sets once it has counted to `least`."""
    count, carry = 0, u64((128 - least) * 0x01010101)
    for number in range(len(bounds) - 1):
        bucket, name = records[bounds[number] : bounds[number + 1]], u64(first_bucket + number) << u64(REST_BITS)
        for record in bucket:
            cell = record >> u64(BASE_SHIFT)
            tally_bytes[cell] = min(tally_bytes[cell] + (i64(record >> u64(TRUSTED_SHIFT)) & 1), least)
        for record in bucket:
            rest = record >> u64(REST_SHIFT)
            common = u64(counts[rest]) + carry & u64(0x80808080)
            positions[u64(count)] = record & u64(POSITION_MASK)
            count += (common & common - u64(1) != u64(0)) | is_sampled(name | rest, sampling_bits)
        for record in bucket:
            counts[record >> u64(REST_SHIFT)] = 0
    return count


@step
def _key(text: Text, position: int, depth: int) -> Any:
    if depth >= MAX_DEPTH:
        return u64(position)
    bases, flags = words_at(text, position + depth)
    length = min(bases_before_break(flags), _KEY_BASES)
    return bases & ~(~u64(0) >> u64(2 * length)) | u64(length)


@step
def _move_forward(positions: I64, keys: U64, first: int, stop: int, limit: Any) -> Any:
    """Move the keys below `limit` to the front, without a branch that could be mispredicted; return their end."""
    end = u64(first)
    for at in range(u64(first), u64(stop)):
        key, position = keys[at], positions[at]
        keys[at], positions[at] = keys[end], positions[end]
        keys[end], positions[end] = key, position
        end += u64(key < limit)
    return i64(end)


@step
def _push(pending: I32, count: int, first: int, stop: int, depth: int) -> int:
    pending[count, 0], pending[count, 1], pending[count, 2] = first, stop, depth
    return count + (stop - first > 1)


@kernel
def _sort(text: Text, positions: I64, keys: U64, pending: I32) -> None:
    """Three-way quicksort, in which suffixes with equal keys go on to their next bases."""
    for at in range(len(positions)):
        start_loading(text, positions[min(at + _AHEAD, len(positions) - 1)])
        keys[at] = _key(text, positions[at], i64(0))
    count, draw = _push(pending, i64(0), i64(0), len(positions), i64(0)), u64(1)
    while count:
        count -= 1
        first, stop, depth = i64(pending[count, 0]), i64(pending[count, 1]), i64(pending[count, 2])
        draw = scramble((draw + u64(1),))
        pivot = keys[first + i64((draw >> u64(32)) * u64(stop - first) >> u64(32))]
        equal = _move_forward(positions, keys, first, stop, pivot)
        greater = _move_forward(positions, keys, equal, stop, pivot + u64(1))
        count = _push(pending, _push(pending, count, greater, stop, depth), first, equal, depth)
        if greater - equal > 1:
            depth = depth + _KEY_BASES if pivot & u64(63) == u64(_KEY_BASES) else MAX_DEPTH
            for at in range(equal, greater):
                keys[at] = _key(text, positions[at], depth)
            count = _push(pending, count, equal, greater, depth)


@step
def _common_bases(text: Text, one: int, other: int) -> int:
    depth, same = 0, BASES_PER_WORD
    while same == BASES_PER_WORD and depth < MAX_DEPTH:
        (bases, flags), (other_bases, other_flags) = words_at(text, one + depth), words_at(text, other + depth)
        same = min(leading_zeros(bases ^ other_bases) >> 1, bases_before_break(flags | other_flags))
        depth += same
    return min(depth, MAX_DEPTH)


@kernel
def _describe(text: Text, suffixes: Suffixes, count: int) -> None:
    positions = suffixes.positions
    for at in range(count):
        start_loading(text, positions[min(at + _AHEAD, count - 1)])
        suffixes.letters[at] = letter_at(text, positions[at] - 1)
        suffixes.shared[at] = _common_bases(text, positions[at - 1], positions[at]) if at else 0
    suffixes.shared[count] = 0
