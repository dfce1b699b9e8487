"""Runs of one base at a read's end. A two-colour machine reads a dark cluster as G, often at high quality."""

from typing import Any

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.jit import step, u64
from bubblecall.engine.lowlevel.lanes import packed_word
from bubblecall.engine.lowlevel.packed import differing_bases, first_bases
from bubblecall.engine.reads.trimming.matching import base_bits

A, C, G = 0, 1, 2
SURE_TAIL_BITS = 24  # twelve bases, which one read in millions ends with by chance

_GLANCE_BASES = 8
_GIVE_UP_BITS = 32  # below the best so far: more than three good bases of another kind
_POLY_A_BITS = 10


@step
def before_tail(codes: U8, start: int, length: int, base: int, least_bits: int) -> Any:
    """The read's length without its likeliest tail of `base`, if that has this much evidence."""
    if length >= _GLANCE_BASES:
        last = packed_word(codes, start + length - _GLANCE_BASES) ^ u64(0x5555555555555555) * u64(base)
        if 2 * differing_bases(last & first_bases(_GLANCE_BASES), u64(0)) >= _GLANCE_BASES:
            return length
    bits, best, cut = 0, 0, length
    for at in range(length - 1, -1, -1):
        bits += base_bits(codes[u64(start + at)], base)
        if bits > best:
            best, cut = bits, at
        elif bits < best - _GIVE_UP_BITS:
            break
    return cut if best >= least_bits else length


@step
def before_dark_tail(codes: U8, start: int, length: int, least_bits: int) -> Any:
    """A read that runs off its adapter's far end shows a few A before it goes dark."""
    lit = before_tail(codes, start, length, G, least_bits)
    return length if lit == length else before_tail(codes, start, lit, A, _POLY_A_BITS)
