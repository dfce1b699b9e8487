"""Inserts that are no longer than a read. Each mate then holds the other's start, reverse-complemented."""

from typing import Any

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.intrinsics import leading_zeros, trailing_zeros
from bubblecall.engine.lowlevel.jit import routine, step, u64
from bubblecall.engine.lowlevel.lanes import LANES, packed_word
from bubblecall.engine.lowlevel.packed import BASES_PER_WORD, differing_bases, first_bases, flip
from bubblecall.engine.reads.trimming.matching import MATCH_BITS, MISMATCH_BITS, PROBE_BASES, Read, probe_hits

NO_SIGN, UNSURE = -1, -2  # in place of a length
SHORTEST_INSERT = 20  # a shorter overlap may be two copies of a common motif

_MOST_PROBE_MISMATCHES = 4
# Shares of the evidence that a perfect overlap would give.
_FITTING_SHARE = 0.5  # one good base in twelve may differ, or one poor base in four
_SURE_SHARE = 0.875  # one good base in fifty, which few copies of a repeat come up to
_SURE_BASES = 32


@step
def short_insert(codes: U8, quads: U8, first: Read, second: Read) -> tuple[int, bool]:
    """Its length, and whether the overlap is too long and too good to doubt.

    The length is UNSURE if the mates overlap in part only, or in several ways, as they do inside a tandem repeat.
    """
    if min(first.length, second.length) < PROBE_BASES:
        return UNSURE, False
    in_first = flip(packed_word(codes, second.start), PROBE_BASES)
    in_second = flip(packed_word(codes, first.start), PROBE_BASES)
    found, fits, sure = NO_SIGN, 0, False
    for at in range(0, max(first.length, second.length) - PROBE_BASES + 1, LANES):
        hits = probe_hits(quads, first, at, in_first) | probe_hits(quads, second, at, in_second)
        while hits:
            insert = at + trailing_zeros(hits) + PROBE_BASES
            hits &= hits - u64(1)
            if not (_ends_with(codes, first, insert, in_first) or _ends_with(codes, second, insert, in_second)):
                continue
            share = _agreement(codes, first, second, insert)
            if share >= _FITTING_SHARE:
                found, fits, sure = insert, fits + 1, share >= _SURE_SHARE and insert >= _SURE_BASES
                if fits > 1:
                    return UNSURE, False
            elif not fits:
                found = UNSURE
    return UNSURE if 0 <= found < SHORTEST_INSERT else found, sure


@step
def _ends_with(codes: U8, read: Read, insert: int, probe: Any) -> Any:
    if insert > read.length:
        return False
    bases = packed_word(codes, read.start + insert - PROBE_BASES) & first_bases(PROBE_BASES)
    return differing_bases(bases, probe) <= _MOST_PROBE_MISMATCHES


@routine
def _agreement(codes: U8, first: Read, second: Read, insert: int) -> Any:
    """The evidence for this insert, as a share of the most that it could have."""
    start, stop = max(insert - second.length, 0), min(insert, first.length)
    bits = MATCH_BITS * (stop - start)
    for at in range(start, stop, BASES_PER_WORD):
        count, opposite = min(stop - at, BASES_PER_WORD), second.start + insert - 1 - at
        differences = packed_word(codes, first.start + at) ^ flip(packed_word(codes, opposite + 1 - count), count)
        differences = (differences | differences >> u64(1)) & u64(0x5555555555555555) & first_bases(count)
        while differences:
            base = leading_zeros(differences) >> 1
            differences ^= u64(1) << u64(62 - 2 * base)
            one, other = codes[u64(first.start + at + base)], codes[u64(opposite - base)]
            bits += max(MISMATCH_BITS[one], MISMATCH_BITS[other]) - MATCH_BITS
    return bits / (MATCH_BITS * (stop - start))
