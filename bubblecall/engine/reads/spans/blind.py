"""Inflating a span before its window is known.

It is inflated twice, with two made-up windows. A byte that comes out the same is right. Any other pair names the
byte of the window that it was copied from.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.jit import kernel, u8, u64
from bubblecall.engine.reads.spans.inflating import Inflated, IrregularError, inflate_head
from bubblecall.engine.reads.spans.splicing import WINDOW_BYTES, set_window

_PLACES = np.arange(WINDOW_BYTES)
_MADE_UP_WINDOWS = [each.astype(np.uint8).tobytes() for each in (_PLACES, _PLACES + (_PLACES >> 8) + 1)]


class Blind:
    def __init__(self, stream: U8, inflate: Callable[[bytes], Inflated]) -> None:
        """`inflate` inflates the stream with a given window."""
        self._first = inflate(_MADE_UP_WINDOWS[0])
        set_window(stream, _MADE_UP_WINDOWS[1])
        self._second_head, _ = inflate_head(stream, len(self._first.head))
        if len(self._second_head) != len(self._first.head):
            raise IrregularError

    def resolved(self, window: bytes, *, only_end: bool = False) -> Inflated:
        part = slice(-WINDOW_BYTES if only_end else 0, None)
        return replace(self._first, head=resolve(self._first.head[part], self._second_head[part], window))


def resolve(first: U8, second: U8, window: bytes) -> U8:
    table, text = np.frombuffer(bytes(range(256)) + window.rjust(WINDOW_BYTES, b"\0"), np.uint8), np.empty_like(first)
    # isal's text is read-only and libdeflate's is not, which numba would compile twice for.
    first, second = (np.frombuffer(each.data.toreadonly(), np.uint8) for each in (first, second))
    _resolve(first, second, table, text)
    return text


@kernel
def _resolve(first: U8, second: U8, table: U8, text: U8) -> None:
    for at in range(len(text)):
        text[at] = table[u64(u8(second[at] - first[at])) << u64(8) | u64(first[at])]
