"""Dealing suffixes into buckets by their first bases, as many buckets at a time as fit in memory.

A suffix's *prefix* is its first PREFIX_BASES, or its first `least_length` if that is fewer. Shorter suffixes can
be in no cluster, and are left out. A suffix's *record* holds, from the top: the bases of its prefix after those
that name its bucket; the base before the suffix; whether that base is trusted; the suffix's position.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U64, starts_of
from bubblecall.engine.lowlevel.intrinsics import prefetch, trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, first_bases
from bubblecall.engine.methods.ebwt.text import BREAK_BITS, Text, words_at
from bubblecall.engine.runtime.threads import Team

PREFIX_BASES = 16
BUCKET_BASES = 7
BUCKETS = 4**BUCKET_BASES
REST_BITS = 2 * (PREFIX_BASES - BUCKET_BASES)
REST_SHIFT = 64 - REST_BITS
BASE_SHIFT = REST_SHIFT - 2
TRUSTED_SHIFT = BASE_SHIFT - 1
POSITION_MASK = (1 << TRUSTED_SHIFT) - 1

_LOW_BITS = 0x5555555555555555
_AHEAD = 12  # records; the processor cannot foresee writes to so many buckets
_NO_RECORDS = np.empty(0, np.uint64)


@dataclass(frozen=True)
class Buckets:
    """Each thread deals a slice of the text, to places that were counted out for it."""

    text: Text
    least_length: int
    team: Team
    slices: list[range]  # of words, over both strands
    counts: I64  # (slices, BUCKETS)

    @classmethod
    def count(cls, text: Text, least_length: int, team: Team) -> "Buckets":
        bounds = np.linspace(1, 2 * (len(text.bases) - 2), team.size + 1).astype(int).tolist()
        slices = list(map(range, bounds, bounds[1:]))
        buckets = cls(text, min(least_length, PREFIX_BASES), team, slices, np.zeros((team.size, BUCKETS), np.int64))
        buckets._deal(range(BUCKETS), buckets.counts, _NO_RECORDS)
        return buckets

    @property
    def sizes(self) -> I64:
        sizes: I64 = self.counts.sum(axis=0)
        return sizes

    def passes(self, most: int, within: range = range(BUCKETS)) -> Iterator[range]:
        """Runs of buckets with the same first bases, each of at most `most` suffixes or of one bucket."""
        size, quarter = self.counts[:, within.start : within.stop].sum(), len(within) // 4
        if size > most and quarter:
            for first in within[::quarter]:
                yield from self.passes(most, range(first, first + quarter))
        elif size:
            yield within

    def gather(self, run: range, records: U64) -> I64:
        """Fill the start of `records` with one of the `passes`; return where each of its buckets starts."""
        counts = self.counts[:, run.start : run.stop]
        starts = starts_of(counts.sum(axis=0))
        self._deal(run, starts[:-1] + counts.cumsum(axis=0) - counts, records)
        return starts

    def _deal(self, run: range, places: I64, records: U64) -> None:
        fixed_bases = min(BUCKET_BASES - len(run).bit_length() // 2, self.least_length)

        def deal(number: int, _: None) -> None:
            words = self.slices[number]
            _deal(
                self.text, words.start, words.stop, self.least_length, run.start, fixed_bases, places[number], records
            )

        self.team.map(deal, range(len(self.slices)), lambda: None)


@step
def _joined(word: Any, following: Any, shift: Any) -> Any:
    return word << shift | following >> u64(1) >> (u64(63) - shift)


@step
def _followed_by(bases: Any, following: Any, bucket: int, count: int) -> Any:
    """The low bit of each of a word's bases after which come the first `count` bases of a bucket's name."""
    differing = u64(0)
    for at in range(count):
        wanted = u64(bucket >> 2 * (BUCKET_BASES - 1 - at) & 3) * u64(_LOW_BITS)
        differing |= _joined(bases, following, u64(2 * at + 2)) ^ wanted
    return ~(differing | differing >> u64(1)) & u64(_LOW_BITS)


@kernel
def _deal(
    text: Text, first: int, stop: int, length: int, first_bucket: int, fixed_bases: int, places: I64, records: U64
) -> None:
    """With no room in `records`, it only counts."""
    mask = first_bases(length)
    next_bases, next_flags = words_at(text, BASES_PER_WORD * first)
    for word in range(first, stop):
        bases, flags = next_bases, next_flags
        next_bases, next_flags = words_at(text, BASES_PER_WORD * (word + 1))
        chosen = _followed_by(bases, next_bases, first_bucket, fixed_bases)
        while chosen:
            shift = u64(62 - trailing_zeros(chosen))
            chosen &= chosen - u64(1)
            letters, marks = _joined(bases, next_bases, shift), _joined(flags, next_flags, shift)
            if marks << u64(2) & mask & u64(BREAK_BITS):
                continue
            prefix = letters << u64(2) & mask
            bucket = (prefix >> u64(64 - 2 * BUCKET_BASES)) - u64(first_bucket)
            if len(records):
                before = (letters >> u64(62)) << u64(BASE_SHIFT) | u64(not marks >> u64(62)) << u64(TRUSTED_SHIFT)
                position = u64(BASES_PER_WORD * word + (i64(shift) >> 1) + 1)
                records[u64(places[bucket])] = prefix << u64(2 * BUCKET_BASES) | before | position
                prefetch(records, places[bucket] + _AHEAD)
            places[bucket] += 1
