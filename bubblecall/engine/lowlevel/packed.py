"""Sequences packed 32 bases to a word, first base in the top bits. Arrays end in a spare word."""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8, U64
from bubblecall.engine.lowlevel.intrinsics import atomic_or, popcount
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64
from bubblecall.engine.lowlevel.lanes import packed_word
from bubblecall.engine.lowlevel.wide import reverse_complement

BASES_PER_WORD = 32


def blank(bases: int) -> U64:
    return np.zeros(bases // BASES_PER_WORD + 2, np.uint64)


@step
def first_bases(count: int) -> Any:
    """The mask of a word's first `count` bases, from 1; all if it is more than 32."""
    return ~u64(0) << u64(64 - 2 * min(count, BASES_PER_WORD))


@step
def base_at(words: U64, at: int) -> Any:
    return i64(words[u64(at) >> u64(5)] >> u64(62 - 2 * (at & 31))) & 3


@step
def window(words: U64, at: int) -> Any:
    """The 32 bases from `at`."""
    word, shift = u64(at) >> u64(5), u64(2 * (at & 31))
    return words[word] << shift | words[word + u64(1)] >> u64(1) >> (u64(63) - shift)


@step
def flip(bases: Any, count: int) -> Any:
    """The reverse complement of a word's first `count` bases, from 1 to 32."""
    return reverse_complement((bases,))[0] << u64(64 - 2 * count)


@step
def differing_bases(first: Any, second: Any) -> Any:
    bits = first ^ second
    return popcount((bits | bits >> u64(1)) & u64(0x5555555555555555))


@step
def oriented_window(words: U64, start: int, length: int, reverse: Any, at: int) -> Any:
    """Up to 32 bases from `at` (below `length`) of a sequence or its reverse complement; zeros past its end."""
    count = min(length - at, BASES_PER_WORD)
    if reverse:
        return flip(window(words, start + length - at - count), count)
    return window(words, start + at) & first_bases(count)


@step
def put_window(words: U64, at: int, bases: Any) -> None:
    """Set bits only, so the target must be blank or hold the same bases."""
    word, shift = u64(at) >> u64(5), u64(2 * (at & 31))
    words[word] |= bases >> shift
    words[word + u64(1)] |= bases << u64(1) << (u64(63) - shift)


@step
def copy_bases(source: U64, start: int, length: int, reverse: Any, target: U64, to: int) -> None:
    """Set bits only, and atomically: other threads may be copying to the same words."""
    word, shift, carried = to >> 5, u64(2 * (to & 31)), u64(0)
    for at in range(0, length, BASES_PER_WORD):
        bases = oriented_window(source, start, length, reverse, at)
        atomic_or(target, word, carried | bases >> shift)
        word, carried = word + 1, bases << u64(1) << (u64(63) - shift)
    if carried:
        atomic_or(target, word, carried)


@step
def pack_codes(codes: U8, count: int, words: U64) -> None:
    """Pack the bases of coded reads, and a word more. `codes` has 64 spare bytes."""
    for word in range(count // BASES_PER_WORD + 2):
        words[word] = packed_word(codes, BASES_PER_WORD * word)


@kernel
def pack(codes: U8, count: int, words: U64) -> None:
    pack_codes(codes, count, words)
