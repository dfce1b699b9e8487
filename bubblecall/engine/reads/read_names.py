"""Read names as *keys* of 64 bits, by which mates know each other.

A name runs to the first blank. If it ends in a mate's mark (/1, .2, _R1, .f), the key's low byte is that number, and
the rest is a hash of the stem before it. The mark is kept because it may as well number a read, as in SRR001.2.
"""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.intrinsics import trailing_zeros, word_at
from bubblecall.engine.lowlevel.jit import i64, step, u8, u64
from bubblecall.engine.lowlevel.lanes import LANES, equal_to

NAME_BYTES = 512  # that count
NO_KEY = 0  # of what cannot be a mate: a long read, or a piece of one

_SPACE, _TAB, _R = b" \tR"
_SEPARATOR = np.isin(np.arange(256), list(b"/._-:"))
_MARK = np.zeros(256, np.uint8)
_MARK[list(b"1234567890fFrR")] = [*range(1, 11), 1, 1, 2, 2]
_LAST_MATE = 4  # the second mate is read 3 or 4 where the index reads are numbered too


def name_buffer() -> U8:
    return np.zeros(NAME_BYTES + LANES, np.uint8)


@step
def name_key(line: U8, size: int) -> Any:
    """Of a name line, without its @ or >, in a `name_buffer`."""
    size = _before_blank(line, size)
    mark = _mark_of(line, size)
    stem = size - (mark != 0)
    mixed = u64(stem)
    for at in range(0, stem, 8):
        word = word_at(line, at) << u64(8 * max(at + 8 - stem, 0))
        mixed = (mixed ^ word) * u64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> u64(32)
    return mixed << u64(9) | u64(256) | u64(mark)


@step
def _before_blank(line: U8, size: int) -> Any:
    for at in range(0, size, LANES):
        blanks = equal_to(line, at, u8(_SPACE)) | equal_to(line, at, u8(_TAB))
        if blanks:
            return min(at + trailing_zeros(blanks), size)
    return size


@step
def _mark_of(name: U8, size: int) -> Any:
    before = size - 2 - (size > 2 and name[u64(size - 2)] == _R)
    return i64(_MARK[name[u64(size - 1)]]) if before >= 0 and _SEPARATOR[name[u64(before)]] else 0


@step
def same_stem(key: Any, other: Any) -> Any:
    return key >> u64(8) == other >> u64(8)


@step
def marked_in_order(first: Any, second: Any) -> Any:
    """Whether the marks make these a first and a second mate."""
    return same_stem(first, second) and u8(first) == 1 and 2 <= u8(second) <= _LAST_MATE


@step
def are_mates(key: Any, other: Any) -> Any:
    return key != NO_KEY and (key == other or marked_in_order(key, other) or marked_in_order(other, key))
