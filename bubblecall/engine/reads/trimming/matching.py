"""Finding a short sequence in a read, and weighing a match.

Evidence is the log2 of the odds that bases agree for a reason rather than by chance.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.bases import NO_QUALITY, QUALITY_SHIFT, UNKNOWN
from bubblecall.engine.lowlevel.jit import step, u8, u64
from bubblecall.engine.lowlevel.lanes import LANES, equal_to, first_lanes, spell_quads
from bubblecall.engine.reads.first_reads import LONG_READ_BASES

MATCH_BITS = 2
PROBE_BASES = 16

_BEST_QUALITY = 30  # copying and synthesis make errors that no quality shows
_WORST_QUALITY = 7  # a poorer base, free to differ and yet earning MATCH_BITS, would match anything
_ASSUMED_QUALITY = 23
_QUADS_PER_READ = LONG_READ_BASES + 2 * LANES


def _mismatch_bits(code: int) -> int:
    quality = code >> QUALITY_SHIFT
    quality = _ASSUMED_QUALITY if quality == NO_QUALITY else min(max(quality, _WORST_QUALITY), _BEST_QUALITY)
    return 0 if code >= UNKNOWN else round(math.log2(10 ** (-quality / 10) / 0.75))


MISMATCH_BITS = np.array([_mismatch_bits(code) for code in range(256)], np.int64)  # by code


class Read(NamedTuple):
    start: int  # in the block's codes
    length: int
    quads_at: int


def quad_buffer() -> U8:
    """For both mates: at each position, the four bases from there as one byte."""
    return np.zeros(2 * _QUADS_PER_READ, np.uint8)


@step
def spelled(codes: U8, start: int, length: int, quads: U8, mate: int) -> Read:
    """A read that is not long, with its quads filled in. `mate` is 0 or 1."""
    for at in range(0, length, LANES):
        spell_quads(codes, start + at, quads, mate * _QUADS_PER_READ + at)
    return Read(start, length, mate * _QUADS_PER_READ)


@step
def probe_hits(quads: U8, read: Read, at: int, probe: Any) -> Any:
    """Of the 64 positions from `at`, those where the read has two or more of a packed word's first four quads."""
    places = read.length - PROBE_BASES + 1 - at
    if places <= 0:
        return u64(0)
    at += read.quads_at
    a, b = equal_to(quads, at, u8(probe >> u64(56))), equal_to(quads, at + 4, u8(probe >> u64(48)))
    c, d = equal_to(quads, at + 8, u8(probe >> u64(40))), equal_to(quads, at + 12, u8(probe >> u64(32)))
    return (a & b | c & d | (a | b) & (c | d)) & first_lanes(places)


@step
def base_bits(code: Any, base: Any) -> Any:
    """That a coded base is this one."""
    return MATCH_BITS if code & 3 == base and code < UNKNOWN else MISMATCH_BITS[code]
