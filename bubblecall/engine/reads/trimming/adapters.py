"""Finding an adapter in a read by its sequence."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64
from bubblecall.engine.lowlevel.intrinsics import trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, routine, step, u64
from bubblecall.engine.lowlevel.lanes import LANES, packed_word
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, differing_bases, first_bases
from bubblecall.engine.reads.trimming.matching import MATCH_BITS, PROBE_BASES, Read, base_bits, probe_hits

UNSEEN_BITS = MATCH_BITS * PROBE_BASES  # what an adapter needs that the library is not known to have
_SURE_BITS = 36  # whatever follows; about one place in a human genome has it by chance


class Adapters(NamedTuple):
    words: U64  # the first 32 bases at most, packed
    lengths: I64  # at least PROBE_BASES
    least_bits: I64  # the evidence that a match needs, however short it is

    @classmethod
    def of(cls, sequences: Sequence[str], least_bits: Sequence[int]) -> "Adapters":
        starts = [sequence[:BASES_PER_WORD] for sequence in sequences]
        digits = str.maketrans("ACGT", "0123")
        words = [int(start.ljust(BASES_PER_WORD, "A").translate(digits), 4) for start in starts]
        return cls(
            np.array(words, np.uint64), np.array(list(map(len, starts)), np.int64), np.array(least_bits, np.int64)
        )


@routine
def find_adapter(codes: U8, quads: U8, read: Read, adapters: Adapters, unchecked: bool) -> tuple[int, int]:
    """Where the first adapter starts, and which it is; or the read's length, and -1.

    A read is `unchecked` unless its mate has ruled out all short inserts but a dimer's. An unchecked one is searched to
    its end for adapters that the library has not shown, and for fewer than PROBE_BASES of those that it has.
    """
    cut, which = read.length, -1
    for adapter in range(len(adapters.words)):
        reach = read.length if unchecked or adapters.least_bits[adapter] < UNSEEN_BITS else PROBE_BASES
        at = _find_whole(codes, quads, read, reach, adapters, adapter)
        if at < cut:
            cut, which = at, adapter
    if which >= 0 or not unchecked:
        return cut, which
    for adapter in range(len(adapters.words)):
        if adapters.least_bits[adapter] < UNSEEN_BITS:
            at = _find_start(codes, read, adapters, adapter)
            if at < cut:
                cut, which = at, adapter
    return cut, which


@step
def _find_whole(codes: U8, quads: U8, read: Read, reach: int, adapters: Adapters, adapter: int) -> Any:
    """It tries at least the first `reach` places."""
    word, length, least_bits = adapters.words[adapter], adapters.lengths[adapter], adapters.least_bits[adapter]
    # Two adapters that joined with no insert lack the A that is added to an insert's end.
    shortened = word << u64(2)
    if read.length >= PROBE_BASES and _resembles(codes, read.start, shortened, PROBE_BASES - 1):  # noqa: SIM102
        if _matches(codes, read.start, min(read.length, length - 1), shortened, UNSEEN_BITS):
            return 0
    for at in range(0, min(read.length - PROBE_BASES + 1, reach), LANES):
        hits = probe_hits(quads, read, at, word)
        while hits:
            start = at + trailing_zeros(hits)
            if _matches(codes, read.start + start, min(read.length - start, length), word, least_bits):
                return start
            hits &= hits - u64(1)
    return read.length


@step
def _find_start(codes: U8, read: Read, adapters: Adapters, adapter: int) -> Any:
    word, least_bits = adapters.words[adapter], adapters.least_bits[adapter]
    for count in range(min(PROBE_BASES - 1, read.length), (least_bits - 1) // MATCH_BITS, -1):
        at = read.start + read.length - count
        if _resembles(codes, at, word, count) and _matches(codes, at, count, word, least_bits):
            return read.length - count
    return read.length


@step
def _resembles(codes: U8, at: int, word: Any, count: int) -> Any:
    """A quick test that few chance matches pass."""
    return differing_bases((packed_word(codes, at) ^ word) & first_bases(count), u64(0)) <= count >> 2


@routine
def _matches(codes: U8, at: int, count: int, word: Any, least_bits: int) -> bool:
    """A match also needs half the evidence of a perfect one, since a genome is far from random."""
    bits = 0
    for base in range(count):
        bits += base_bits(codes[u64(at + base)], i64(word >> u64(62 - 2 * base)) & 3)
        if bits >= _SURE_BITS:
            return True
    return bits >= least_bits and 2 * bits >= MATCH_BITS * count
