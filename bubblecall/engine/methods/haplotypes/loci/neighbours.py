"""For each tag, the nearest among those that are commoner."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I32, I64, U32
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import window
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.loci.distance import GAP_COST, Stretch, distance, substitutions, wavefronts
from bubblecall.engine.methods.haplotypes.loci.tags import TAG_SPAN, Tags
from bubblecall.engine.runtime.threads import Team

NEIGHBOURS = 3
# A row for each neighbour. TAG is -1 for none. A BY_GAP neighbour differs by one gap, or only in its length.
TAG, DISTANCE, BY_GAP = range(3)

_BASES_PER_DIFFERENCE = 7  # reads hardly map to an allele that is further off
_WORDS_PER_TAG = 3  # at least, so that one is whole between two differences
_LONGEST_WORD = 12
_MOST_PER_WORD = 24  # of the commonest tags; a word that more share is a repeat's
_MOST_CANDIDATES = 256
_ALIGNED_CANDIDATES = 3
_LEAST_SHARED, _MANY_WORDS = 3, 6  # a tag with so many words shares one with some other by chance
_SLICE_TAGS = 2000
_SHARED = 3  # a candidate's further column: the words that it shares, the rarer the weightier


class _WordIndex(NamedTuple):
    """Of the words that tile each tag. A bucket lists its tags in their order."""

    size: int
    bits: int
    bucket_starts: U32
    tags: I32


def farthest_allele(length: int) -> int:
    return length // _BASES_PER_DIFFERENCE


def find_neighbours(tags: Tags, tag_length: int, team: Team) -> I32:
    """(tags, NEIGHBOURS, 3), the nearest first."""
    size = min(tag_length // _WORDS_PER_TAG, _LONGEST_WORD)
    words = int((tags.lengths // size).sum())
    bits = max(words.bit_length(), 1)
    index = _WordIndex(size, bits, np.zeros((1 << bits) + 2, np.uint32), np.empty(words, np.int32))
    _index(tags, index)
    found = np.full((len(tags.lengths), NEIGHBOURS, 3), -1, np.int32)

    def search(first: int, stop: int) -> None:
        _search(tags, index, first, stop, np.empty((_MOST_CANDIDATES, _SHARED + 1), np.int64), wavefronts(), found)

    team.each_slice(search, len(found), _SLICE_TAGS)
    return found


@step
def _bucket(tags: Tags, index: _WordIndex, tag: int, at: int) -> Any:
    word = window(tags.words, tag * TAG_SPAN + at) >> u64(64 - 2 * index.size)
    return i64(scramble((word,)) >> u64(64 - index.bits))


@kernel
def _index(tags: Tags, index: _WordIndex) -> None:
    """Counts are kept one item further on, so that entering the tags moves each start to where it belongs."""
    for entering in range(2):
        for tag, length in enumerate(tags.lengths):
            for at in range(0, length - index.size + 1, index.size):
                slot = _bucket(tags, index, tag, at) + 2 - entering
                if entering:
                    index.tags[index.bucket_starts[slot]] = tag
                index.bucket_starts[slot] += 1
        for slot in range(1, 0 if entering else len(index.bucket_starts)):
            index.bucket_starts[slot] += index.bucket_starts[slot - 1]


@step
def _stretch(tags: Tags, tag: int) -> Stretch:
    return Stretch(tag * TAG_SPAN, tags.lengths[tag])


@step
def _add_candidates(tags: Tags, index: _WordIndex, tag: int, at: int, candidates: I64, count: int) -> int:
    bucket = _bucket(tags, index, tag, at)
    first, stop = i64(index.bucket_starts[bucket]), i64(index.bucket_starts[bucket + 1])
    for other in index.tags[first : min(stop, first + _MOST_PER_WORD)]:
        if other >= tag:
            break
        row = 0
        while row < count and candidates[row, TAG] != other:
            row += 1
        if row == count < len(candidates):
            apart = substitutions(tags.words, _stretch(tags, tag), _stretch(tags, i64(other)))
            candidates[row, TAG], candidates[row, DISTANCE], candidates[row, BY_GAP] = other, apart, apart == 0
            candidates[row, _SHARED], count = 0, count + 1
        if row < count:
            candidates[row, _SHARED] += 1 + (stop - first <= _MOST_PER_WORD)
    return count


@step
def _nearest(candidates: I64, count: int) -> Any:
    """Of equally near ones, the commonest."""
    best = 0
    for row in range(1, count):
        if (candidates[row, DISTANCE], candidates[row, TAG]) < (candidates[best, DISTANCE], candidates[best, TAG]):
            best = row
    return best


@step
def _try_gaps(tags: Tags, tag: int, candidates: I64, count: int, fronts: I64) -> None:
    """With the candidates that share the most words."""
    for _ in range(min(count, _ALIGNED_CANDIDATES)):
        best = candidates[0]
        for row in candidates[:count]:
            best = row if row[_SHARED] > best[_SHARED] else best
        if best[_SHARED] < _LEAST_SHARED * (tags.lengths[tag] >= _MANY_WORDS * _LONGEST_WORD):
            break
        limit = min(best[DISTANCE] - 1, tags.lengths[tag] // _BASES_PER_DIFFERENCE)
        apart = distance(tags.words, _stretch(tags, tag), _stretch(tags, best[TAG]), limit, fronts)
        if apart <= limit:
            best[DISTANCE], best[BY_GAP] = apart, apart == GAP_COST
        best[_SHARED] = -1


@kernel
def _search(tags: Tags, index: _WordIndex, first: int, stop: int, candidates: I64, fronts: I64, found: I32) -> None:
    for tag in range(first, stop):
        count, length = 0, tags.lengths[tag]
        for at in range(0, length - index.size + 1, index.size):
            count = _add_candidates(tags, index, tag, at, candidates, count)
        # A gap shifts the words after it, but cannot bring a tag nearer than this.
        if not count or candidates[_nearest(candidates, count), DISTANCE] > GAP_COST:
            for at in range(length - index.size + 1):
                count = _add_candidates(tags, index, tag, at, candidates, count) if at % index.size else count
            _try_gaps(tags, tag, candidates, count, fronts)
        for place in range(min(count, NEIGHBOURS)):
            row = candidates[_nearest(candidates, count)]
            if row[DISTANCE] > min(length, tags.lengths[row[TAG]]) // _BASES_PER_DIFFERENCE:
                break
            for column in range(3):
                found[tag, place, column] = row[column]
            row[DISTANCE] = TAG_SPAN
