"""An index of a sample of the short words in packed sequences.

Whether a word is sampled depends on its hash alone, so a read looks up only the words that can be there.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U32, U64
from bubblecall.engine.lowlevel.buckets import claim_row, fill_buckets
from bubblecall.engine.lowlevel.intrinsics import prefetch
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, first_bases, flip, window
from bubblecall.engine.lowlevel.sorting import sort_words
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.runtime.threads import Team

# An entry is a position, then the strand on which the word sorts first, then this many further bits of its hash.
_CHECK_BITS = 23
_CHECK = (1 << _CHECK_BITS) - 1
_BATCH = 256
_TASK_BASES = 1 << 18


class Seeds(NamedTuple):
    size: int  # odd, at most 31
    sparsity: int  # one word in 2 ** sparsity is sampled
    bits: int
    bucket_starts: U32
    entries: U64

    @classmethod
    def of(cls, words: U64, starts: I64, stops: I64, size: int, sparsity: int, team: Team) -> "Seeds":
        """Of the words that lie inside these stretches, which are in order. A bucket lists them by position."""
        bits = max(int((stops - starts).sum()) >> sparsity + 1, 2).bit_length()
        seeds = cls(size, sparsity, bits, np.zeros((1 << bits) + 2, np.uint32), np.empty(0, np.uint64))

        def index(into: Seeds, first: int, stop: int) -> None:
            near = slice(np.searchsorted(stops, first), np.searchsorted(starts, stop))
            _index(into, words, starts[near], stops[near], first, stop, np.empty((_BATCH + 1, 2), np.uint64))

        def deal(entries: U64) -> None:
            team.each_slice(partial(index, seeds._replace(entries=entries)), BASES_PER_WORD * len(words), _TASK_BASES)

        seeds = seeds._replace(entries=fill_buckets(seeds.bucket_starts, seeds.entries, deal))
        team.each_slice(partial(_sort_buckets, seeds), 1 << bits)
        return seeds

    @staticmethod
    def nbytes(bases: int, sparsity: int) -> int:
        return 13 * bases >> sparsity


@step
def _key_at(seeds: Seeds, words: U64, at: int) -> Any:
    """The word's hash, with the strand on which it sorts first in the lowest bit."""
    forward = window(words, at) & first_bases(seeds.size)
    reverse = flip(forward, seeds.size)
    return scramble((min(forward, reverse) ^ u64(0x5851F42D4C957F2D),)) & ~u64(1) | u64(reverse < forward)


@step
def _is_sampled(seeds: Seeds, key: Any) -> Any:
    return key >> u64(1) >> u64(63 - seeds.sparsity) == 0  # a shift by 64 is undefined


@step
def _bucket(seeds: Seeds, key: Any) -> Any:
    return key << u64(seeds.sparsity) >> u64(64 - seeds.bits)


@step
def _check(key: Any) -> Any:
    return key >> u64(8) & u64(_CHECK)


@step
def next_seed(seeds: Seeds, words: U64, at: int, stop: int) -> tuple[int, Any]:
    """The first sampled word from `at` that ends by `stop`, and its key; or a position past any that does."""
    while at + seeds.size <= stop:
        key = _key_at(seeds, words, at)
        if _is_sampled(seeds, key):
            return at, key
        at += 1
    return stop, u64(0)


@step
def list_seeds(seeds: Seeds, words: U64, start: int, stop: int, listed: U64) -> int:
    """Rows of each sampled word's position and key; return how many. Their entries start loading."""
    count = 0
    for at in range(start, stop - seeds.size + 1):
        key = _key_at(seeds, words, at)
        listed[u64(count), 0], listed[u64(count), 1] = at, key
        count += _is_sampled(seeds, key)
    for i in range(count):
        prefetch_bucket(seeds, listed[i, 1])
    for i in range(count):
        first, last = entries_for(seeds, listed[i, 1])
        prefetch(seeds.entries, first)
        prefetch(seeds.entries, last - 1)
    return count


@step
def prefetch_bucket(seeds: Seeds, key: Any) -> None:
    prefetch(seeds.bucket_starts, _bucket(seeds, key))


@step
def entries_for(seeds: Seeds, key: Any) -> tuple[int, int]:
    """A range of entries, of which `is_entry_of` tells the key's own."""
    bucket = _bucket(seeds, key)
    return i64(seeds.bucket_starts[bucket]), i64(seeds.bucket_starts[bucket + u64(1)])


@step
def is_entry_of(seeds: Seeds, entry: int, key: Any) -> Any:
    return seeds.entries[u64(entry)] & u64(_CHECK) == _check(key)


@step
def have_one_word(seeds: Seeds, entry: int, other: int) -> Any:
    """For two entries of one bucket."""
    return (seeds.entries[u64(entry)] ^ seeds.entries[u64(other)]) & u64(_CHECK) == 0


@step
def position_of(seeds: Seeds, entry: int) -> Any:
    return i64(seeds.entries[u64(entry)] >> u64(_CHECK_BITS + 1))


@step
def place_of(seeds: Seeds, entry: int, key: Any) -> tuple[int, int]:
    """The entry's position, and 1 if the key's word is the reverse complement of what stands there."""
    placed = i64(seeds.entries[u64(entry)] >> u64(_CHECK_BITS))
    return placed >> 1, (placed ^ i64(key)) & 1


@step
def _file_batch(seeds: Seeds, batch: U64, count: int) -> None:
    """Count the words, or if there is room for entries, enter them. Several threads may at once."""
    entering = len(seeds.entries) > 0
    for i in range(count):
        prefetch_bucket(seeds, batch[i, 0])
    for i in range(count):
        key = batch[i, 0]
        batch[i, 1] = (batch[i, 1] << u64(1) | key & u64(1)) << u64(_CHECK_BITS) | _check(key)
        batch[i, 0] = claim_row(seeds.bucket_starts, _bucket(seeds, key), seeds.entries)
        prefetch(seeds.entries, batch[i, 0] * u64(entering))
    for i in range(count * entering):
        seeds.entries[batch[i, 0]] = batch[i, 1]


@kernel
def _index(seeds: Seeds, words: U64, starts: I64, stops: I64, first: int, stop: int, batch: U64) -> None:
    """The words of these stretches that start from `first` and before `stop`."""
    count = 0
    for stretch in range(len(starts)):
        for at in range(max(starts[stretch], first), min(stops[stretch] - seeds.size + 1, stop)):
            key = _key_at(seeds, words, at)
            batch[u64(count), 0], batch[u64(count), 1] = key, at
            count += _is_sampled(seeds, key)
            if count == _BATCH:
                _file_batch(seeds, batch, count)
                count = 0
    _file_batch(seeds, batch, count)


@kernel
def _sort_buckets(seeds: Seeds, first: int, stop: int) -> None:
    for bucket in range(first, stop):
        sort_words(seeds.entries[seeds.bucket_starts[bucket] : seeds.bucket_starts[bucket + 1]])
