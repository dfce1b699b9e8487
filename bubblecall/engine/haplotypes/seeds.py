"""An index of a sample of the short words in packed sequences.

Whether a word is sampled depends on its hash alone, so a read looks up only the words that can be there.
"""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.arrays import I64, U32, U64
from bubblecall.engine.haplotypes.segments import LOOK_AHEAD, Block
from bubblecall.engine.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.machine import prefetch
from bubblecall.engine.lowlevel.packed import first_bases, flip, window
from bubblecall.engine.lowlevel.sorting import counts_to_starts
from bubblecall.engine.lowlevel.wide import scramble

# An entry is a position, then the strand on which the word sorts first, then this many further bits of its hash.
_CHECK_BITS = 23
_CHECK = (1 << _CHECK_BITS) - 1
_BATCH = 256


class Seeds(NamedTuple):
    size: int  # odd, at most 31
    sparsity: int  # one word in 2 ** sparsity is sampled
    bits: int
    bucket_starts: U32
    entries: U64

    @classmethod
    def of(cls, words: U64, starts: I64, stops: I64, size: int, sparsity: int) -> "Seeds":
        """Of the words that lie inside these stretches."""
        bits = max(int((stops - starts).sum()) >> sparsity + 1, 2).bit_length()
        seeds = cls(size, sparsity, bits, np.zeros((1 << bits) + 2, np.uint32), np.empty(0, np.uint64))
        batch = np.empty((_BATCH + 1, 2), np.uint64)
        _index(seeds, words, starts, stops, batch)
        seeds = seeds._replace(entries=np.empty(seeds.bucket_starts[-1], np.uint64))
        _index(seeds, words, starts, stops, batch)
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
    return key >> u64(64 - seeds.sparsity) == 0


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
def _prefetch_bucket(seeds: Seeds, key: Any) -> None:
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
def place_of(seeds: Seeds, entry: int, key: Any) -> tuple[int, int]:
    """The entry's position, and 1 if the key's word is the reverse complement of what stands there."""
    placed = i64(seeds.entries[u64(entry)] >> u64(_CHECK_BITS))
    return placed >> 1, (placed ^ i64(key)) & 1


@step
def look_ahead(seeds: Seeds, block: Block, segment: int, segments: int, per_segment: int) -> int:
    """Start loading the entries of the next segments' first words, so that their cache misses overlap.

    Leave in `block.ahead` where the words may stand, for the caller to load what is there; return how many.
    """
    count = 0
    for each in range(segment, min(segment + LOOK_AHEAD, segments)):
        at, stop = i64(block.starts[each]), i64(block.stops[each])
        for _ in range(per_segment):
            at, key = next_seed(seeds, block.packed, at, stop)
            _prefetch_bucket(seeds, key)
            block.ahead[count], count, at = key, count + 1, at + seeds.size
    for i in range(count):
        prefetch(seeds.entries, entries_for(seeds, block.ahead[i])[0])
    found = 0
    for i in range(count):
        key = block.ahead[i]
        first, last = entries_for(seeds, key)
        for entry in range(first, min(last, first + 4)):
            block.ahead[found] = place_of(seeds, entry, key)[0]
            if is_entry_of(seeds, entry, key):
                found += 1
                break
    return found


@step
def _file_batch(seeds: Seeds, batch: U64, count: int) -> None:
    """Count the words, or if there is room for entries, enter them."""
    for i in range(count):
        _prefetch_bucket(seeds, batch[i, 0])
    for i in range(count):
        key, bucket = batch[i, 0], _bucket(seeds, batch[i, 0])
        if len(seeds.entries):
            placed = batch[i, 1] << u64(1) | key & u64(1)
            seeds.entries[seeds.bucket_starts[bucket + u64(1)]] = placed << u64(_CHECK_BITS) | _check(key)
        seeds.bucket_starts[bucket + u64(1 if len(seeds.entries) else 2)] += 1


@kernel
def _index(seeds: Seeds, words: U64, starts: I64, stops: I64, batch: U64) -> None:
    count = 0
    for stretch in range(len(starts)):
        for at in range(starts[stretch], stops[stretch] - seeds.size + 1):
            key = _key_at(seeds, words, at)
            batch[u64(count), 0], batch[u64(count), 1] = key, at
            count += _is_sampled(seeds, key)
            if count == _BATCH:
                _file_batch(seeds, batch, count)
                count = 0
    _file_batch(seeds, batch, count)
    if not len(seeds.entries):
        counts_to_starts(seeds.bucket_starts)
