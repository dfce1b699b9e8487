"""Pieces that run on into each other, or lie one inside the other, on either strand."""

from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U32, U64, starts_of
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.lanes import LANES
from bubblecall.engine.lowlevel.packed import blank, flip, pack, window
from bubblecall.engine.lowlevel.wide import scramble
from bubblecall.engine.methods.haplotypes.loci.distance import Stretch, distance, wavefronts
from bubblecall.engine.methods.haplotypes.loci.walking import is_periodic

ANCHOR = 15  # bases that both pieces share exactly

_END_OFFSETS = np.array([0, 5, 15, 30])  # of the words that are looked up, from each end of a piece
_MOST_COPIES = 6  # of such a word in all pieces; with more it is a repeat's
_SHORTEST_OVERLAP = 20
_CHANCE_BASES = 12  # of an overlap, which earn it no difference


class Overlap(NamedTuple):
    one: int
    other: int
    reverse: int  # 1 if the other is turned round
    at: int  # of the anchor in the one
    other_at: int  # and in the other, once it is turned


class _EndWords(NamedTuple):
    """By hash, whose top bits are the bucket."""

    bits: int
    bucket_starts: U32
    hashes: U64
    places: I64
    copies: I64  # (words, _MOST_COPIES + 1): how many there are, then their places


def find_overlaps(pieces: list[bytes], divergence: float) -> list[Overlap]:
    """Those that differ at up to this share of their bases, the best first. Two pieces may be listed several times."""
    lengths = np.array([len(each) for each in pieces], np.int64)
    starts, words = starts_of(lengths), _both_strands(np.frombuffer(b"".join(pieces), np.uint8))
    ends = _end_words(words, starts)
    _find_copies(words, starts, ends)
    word, copy = np.nonzero(np.arange(_MOST_COPIES) < ends.copies[:, :1] * (ends.copies[:, :1] <= _MOST_COPIES))
    places = np.column_stack([ends.places[word], ends.copies[word, copy + 1]])
    owners = np.searchsorted(starts, places, "right") - 1
    rows = np.zeros((len(places), 6), np.int64)
    rows[:, :2], rows[:, 3:5] = owners, places - starts[owners]
    rows = rows[owners[:, 0] != owners[:, 1]]
    _score(words, starts, divergence, wavefronts(), rows)
    rows = rows[rows[:, -1] > 0]
    return list(map(Overlap._make, rows[np.lexsort((*rows.T[:-1], -rows[:, -1])), :-1].tolist()))


def _both_strands(bases: U8) -> U64:
    """Packed, with the reverse complement after them."""
    words = blank(2 * len(bases))
    pack(np.concatenate([bases, 3 - bases[::-1], np.zeros(2 * LANES, np.uint8)]), 2 * len(bases), words)
    return words


def _end_words(words: U64, starts: I64) -> _EndWords:
    last = np.diff(starts)[:, None] - ANCHOR
    offsets = np.clip(np.hstack([_END_OFFSETS + 0 * last, last - _END_OFFSETS]), 0, last)
    places = np.unique(starts[:-1, None] + offsets)
    hashes, bits = np.empty(len(places), np.uint64), len(places).bit_length() + 1
    _hash_words(words, places, hashes)
    order = np.flatnonzero(hashes)[np.argsort(hashes[hashes > 0], kind="stable")]
    buckets = np.searchsorted(hashes[order] >> 64 - bits, np.arange((1 << bits) + 1, dtype=np.uint64))
    copies = np.zeros((len(order), _MOST_COPIES + 1), np.int64)
    return _EndWords(bits, buckets.astype(np.uint32), hashes[order], places[order], copies)


@step
def _word_at(words: U64, at: int) -> Any:
    return window(words, at) >> u64(64 - 2 * ANCHOR)


@step
def _hash_at(words: U64, at: int) -> Any:
    """The same on both strands."""
    return scramble((min(_word_at(words, at), flip(window(words, at), ANCHOR) >> u64(64 - 2 * ANCHOR)),))


@kernel
def _hash_words(words: U64, places: I64, hashes: U64) -> None:
    """0 for one that would anchor anywhere in a tandem repeat."""
    for row, at in enumerate(places):
        hashes[row] = u64(0) if is_periodic(i64(_word_at(words, at)), ANCHOR) else _hash_at(words, at)


@kernel
def _find_copies(words: U64, starts: I64, ends: _EndWords) -> None:
    for piece in range(len(starts) - 1):
        for at in range(starts[piece], starts[piece + 1] - ANCHOR + 1):
            digest = _hash_at(words, at)
            bucket = digest >> u64(64 - ends.bits)
            first, stop = i64(ends.bucket_starts[bucket]), i64(ends.bucket_starts[bucket + u64(1)])
            for word in range(first, min(stop, first + 4 * _MOST_COPIES)):
                if ends.hashes[word] == digest:
                    ends.copies[word, 0] += 1
                    ends.copies[word, min(ends.copies[word, 0], _MOST_COPIES)] = at


@kernel
def _score(words: U64, starts: I64, divergence: float, fronts: I64, rows: I64) -> None:
    """A row holds an overlap's fields, with `other_at` on the other's own strand, and then gets a score or 0."""
    mirror = 2 * starts[-1]  # less a place between two bases, gives that place on the other strand
    for row in rows:
        one, other = starts[row[0]] + row[3], starts[row[1]] + row[4]
        length, other_length = starts[row[0] + 1] - starts[row[0]], starts[row[1] + 1] - starts[row[1]]
        if _word_at(words, one) != _word_at(words, other):
            row[2], row[4], other = 1, other_length - ANCHOR - row[4], mirror - other - ANCHOR
        after = Stretch(one, length - row[3]), Stretch(other, other_length - row[4])
        before = Stretch(mirror - one, row[3]), Stretch(mirror - other, row[4])
        shared = min(row[3], row[4]) + min(after[0].length, after[1].length)
        limit = int((shared - _CHANCE_BASES) * divergence + 0.5)
        apart = distance(words, after[0], after[1], limit, fronts)
        apart += distance(words, before[0], before[1], limit - apart, fronts)
        row[5] = max(shared - 10 * apart, 1) if apart <= limit and shared >= _SHORTEST_OVERLAP else 0
