"""Finding where a deflate block starts (RFC 1951), in the middle of a stream.

Nothing marks that bit. But a block with its own Huffman codes begins by listing them, and other bits
next to never read as complete codes. A false find shows when the span before it is inflated.
"""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U64
from bubblecall.engine.lowlevel.intrinsics import trailing_zeros
from bubblecall.engine.lowlevel.jit import i64, kernel, step, u64

HEADER_BYTES = 320  # the longest list of codes, and some

_STRIDE = 48  # bits that are tried at once
_END_OF_BLOCK = 256
_COMPLETE = 1 << 15  # the sum of 2 ** (15 - length) over a complete code
# The code lengths are themselves written in a code, the *precode*, whose own lengths come in this order.
_PRECODE_ORDER = np.array([16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15])
_WEIGHTS = np.array([0, *(_COMPLETE >> length for length in range(1, 16))], np.int32)
_WEIGHTS_OF_FOUR = _WEIGHTS[np.arange(1 << 12)[:, None] >> [0, 3, 6, 9] & 7].sum(axis=1, dtype=np.int32)


def find_block_start(data: bytes | memoryview) -> int | None:
    """The first bit of `data` at which a block seems to start that has its own codes and is not the last."""
    words = np.zeros((len(data) + HEADER_BYTES) // 8 + 2, np.uint64)
    words.view(np.uint8)[: len(data)] = np.frombuffer(data, np.uint8)
    found = _search(words, 8 * len(data), np.empty(128, np.int64))
    return None if found < 0 else found


@step
def _bits(words: U64, at: int) -> Any:
    """The 64 from `at`, the first lowest."""
    word, shift = u64(at) >> u64(6), u64(at & 63)
    return words[word] >> shift | words[word + u64(1)] << u64(1) << (u64(63) - shift)


@step
def _field(words: U64, at: int, size: int) -> Any:
    return i64(_bits(words, at)) & (1 << size) - 1


@step
def _plausible_starts(bits: Any) -> Any:
    """Where the block's type is right, and it claims at most 286 and 30 symbols for its two codes."""
    four_ones = bits & bits >> u64(1) & bits >> u64(2) & bits >> u64(3)
    right_type = ~bits & ~bits >> u64(1) & bits >> u64(2)
    return right_type & ~(four_ones >> u64(4)) & ~(four_ones >> u64(9)) & u64((1 << _STRIDE) - 1)


@step
def _precode_lengths(words: U64, start: int) -> tuple[int, int]:
    """Three bits each, and the bit after them."""
    size = 3 * (_field(words, start + 13, 4) + 4)
    return _field(words, start + 17, size), start + 17 + size


@step
def _is_complete(precode_lengths: int) -> bool:
    weight = 0
    for shift in range(0, 60, 12):
        weight += _WEIGHTS_OF_FOUR[u64(precode_lengths >> shift & 4095)]
    return weight == _COMPLETE


@step
def _tabulate_precode(lengths: int, table: I64) -> None:
    """For any seven bits: the symbol that they start with, times 8, plus its length."""
    by_symbol, code = 0, 0
    for place in range(len(_PRECODE_ORDER)):
        by_symbol |= (lengths >> 3 * place & 7) << 3 * _PRECODE_ORDER[place]
    for length in range(1, 8):
        for symbol in range(len(_PRECODE_ORDER)):
            if by_symbol >> 3 * symbol & 7 == length:
                backwards = 0
                for bit in range(length):
                    backwards = backwards << 1 | code >> bit & 1
                for item in range(backwards, len(table), 1 << length):
                    table[item] = 8 * symbol + length
                code += 1
        code *= 2


@step
def _next_run(words: U64, at: int, table: I64, length: int) -> tuple[int, int, int]:
    """After a symbol of this `length`: the next symbols' length, their number, and the bit after."""
    entry = table[_field(words, at, 7)]
    symbol, at = entry >> 3, at + (entry & 7)
    if symbol < 16:
        return symbol, 1, at
    extra, least = (2, 3) if symbol == 16 else (3, 3) if symbol == 17 else (7, 11)
    return length if symbol == 16 else 0, least + _field(words, at, extra), at + extra


@step
def _lists_sound_codes(words: U64, start: int, table: I64) -> bool:
    lengths, at = _precode_lengths(words, start)
    _tabulate_precode(lengths, table)
    literals = 257 + _field(words, start + 3, 5)
    symbols = literals + 1 + _field(words, start + 8, 5)
    listed = length = literal_weight = distance_weight = end_length = 0
    while listed < symbols and literal_weight <= _COMPLETE:
        length, run, at = _next_run(words, at, table, length)
        in_literals = max(min(run, literals - listed), 0)
        literal_weight += in_literals * _WEIGHTS[length]
        distance_weight += (run - in_literals) * _WEIGHTS[length]
        end_length = length if listed <= _END_OF_BLOCK < listed + run else end_length
        listed += run
    # A block with one distance, or none, leaves that code incomplete.
    sound_distances = distance_weight in (0, _COMPLETE // 2, _COMPLETE)
    return listed == symbols and literal_weight == _COMPLETE and end_length > 0 and sound_distances


@kernel
def _search(words: U64, stop: int, table: I64) -> int:
    for first in range(0, stop, _STRIDE):
        starts = _plausible_starts(_bits(words, first))
        while starts:
            start, starts = first + i64(trailing_zeros(starts)), starts & starts - u64(1)
            if _is_complete(_precode_lengths(words, start)[0]) and _lists_sound_codes(words, start, table):
                return int(start)
    return -1
