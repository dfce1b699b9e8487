"""Loading what the next segments will need, all at once, so that their cache misses overlap."""

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.lowlevel.intrinsics import prefetch
from bubblecall.engine.lowlevel.jit import i64, step, u64
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.methods.haplotypes.seeds import (
    Seeds,
    entries_for,
    is_entry_of,
    next_seed,
    place_of,
    prefetch_bucket,
)
from bubblecall.engine.methods.haplotypes.segments import Block

LOOK_AHEAD = 32  # segments

_WORDS = 3  # of each; enough to settle a read with two errors
_KEY, _BEFORE, _AFTER = range(3)  # a word's columns: the read has so many bases on either side of it


def words_ahead() -> I64:
    return np.empty((_WORDS * LOOK_AHEAD, 3), np.int64)


@step
def prefetch_read_span(bases: U8, diagonal: int, length: int) -> None:
    for at in range(0, length + LANES, LANES):
        prefetch(bases, diagonal + at)


@step
def look_ahead(seeds: Seeds, bases: U8, block: Block, segment: int, segments: int, words: I64) -> None:
    count = 0
    for each in range(segment, min(segment + LOOK_AHEAD, segments)):
        start, stop = i64(block.starts[each]), i64(block.stops[each])
        at = start
        for _ in range(_WORDS):
            at, key = next_seed(seeds, block.packed, at, stop)
            prefetch_bucket(seeds, key)
            word, count = words[u64(count)], count + 1
            word[_KEY], word[_BEFORE], word[_AFTER] = key, at - start, stop - at - seeds.size
            at += seeds.size
    for i in range(count):
        first, last = entries_for(seeds, u64(words[i, _KEY]))
        prefetch(seeds.entries, first)
        prefetch(seeds.entries, last - 1)
    newest = 0
    for i in range(count):
        key, before, after = u64(words[i, _KEY]), words[i, _BEFORE], words[i, _AFTER]
        first, last = entries_for(seeds, key)
        diagonal = newest
        for entry in range(first, min(last, first + 6)):
            position, strand = place_of(seeds, entry, key)
            diagonal = position - (after if strand else before) if is_entry_of(seeds, entry, key) else diagonal
        if diagonal != newest:
            prefetch_read_span(bases, diagonal, before + seeds.size + after)
        newest = diagonal
