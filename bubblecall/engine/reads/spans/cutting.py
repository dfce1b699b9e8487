"""The two ways to cut a file into spans: between any gzip's deflate blocks, or between BGZF's small members.

Positions are in bits. Span i starts at the first place to cut that is found from byte i * SPAN_BYTES on.
"""

import functools
from collections.abc import Callable
from typing import Protocol

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.reads.compression import BGZF_HEADER
from bubblecall.engine.reads.sources import FileSource
from bubblecall.engine.reads.spans.blind import Blind
from bubblecall.engine.reads.spans.block_starts import HEADER_BYTES, find_block_start
from bubblecall.engine.reads.spans.inflating import (
    MOST_TEXT_BYTES,
    Inflated,
    IrregularError,
    inflate_head,
    inflate_members,
    inflate_whole_members,
)
from bubblecall.engine.reads.spans.splicing import WINDOW_BLOCK_BYTES, set_window, splice

SPAN_BYTES = 1 << 20

_SEARCH_BYTES = 64 << 10  # at a time; zlib's blocks are shorter
_REMEMBERED_CUTS = 256


class Begun(Protocol):
    """A span that lacks only its window."""

    def resolved(self, window: bytes, *, only_end: bool = False) -> Inflated:
        """With `only_end`, the head may be cut to what the next window needs."""


class Cutter:
    """For any gzip file."""

    sharing_readers = 4  # fewer lose more by inflating twice than they gain

    def __init__(self, file: FileSource) -> None:
        self._file = file
        self._met_member_end = False  # in the latest span, and so likely in the next
        self._text_bytes = MOST_TEXT_BYTES  # likewise
        self.spans = -(-file.size // SPAN_BYTES)
        self.end = 8 * file.size
        self.start_of: Callable[[int], int | None] = functools.lru_cache(_REMEMBERED_CUTS)(self._start_of)

    def _start_of(self, span: int) -> int | None:
        if not 0 < span < self.spans:
            return self.end if span else 0
        for offset in range(span * SPAN_BYTES, min((span + 1) * SPAN_BYTES, self._file.size), _SEARCH_BYTES):
            found = self._find(self._read(offset, min(offset + _SEARCH_BYTES + HEADER_BYTES, self._file.size)))
            if found is not None and found < 8 * _SEARCH_BYTES:
                return 8 * offset + found
        return None

    def _read(self, start: int, stop: int) -> U8:
        data = np.empty(stop - start, np.uint8)
        self._file.read_at(start, data.data)
        return data

    def _find(self, data: U8) -> int | None:
        return find_block_start(data.data)

    def begin(self, start: int, stop: int, *, blind: bool = False) -> Begun:
        """With `blind`, inflating does not wait for the window."""
        ends_file = stop == self.end
        stream = splice(self._file, start, None if ends_file else stop)

        def inflate(window: bytes) -> Inflated:
            if not start:
                return inflate_members(stream[WINDOW_BLOCK_BYTES:], starts_file=True, ends_file=ends_file)
            set_window(stream, window)
            if not (ends_file or self._met_member_end):
                head, is_open = inflate_head(stream, self._text_bytes)
                self._text_bytes = len(head)
                if is_open:
                    return Inflated(head, None, [])
            inflated = inflate_members(stream, starts_file=False, ends_file=ends_file)
            self._met_member_end = inflated.trailer is not None
            return inflated

        return Blind(stream, inflate) if start and blind else _Waiting(inflate)


class BgzfCutter(Cutter):
    """Its spans are whole members, which need no window."""

    sharing_readers = 2

    def _find(self, data: U8) -> int | None:
        header = BGZF_HEADER.search(data.data)
        return 8 * header.start() if header else None

    def begin(self, start: int, stop: int, *, blind: bool = False) -> Begun:
        data = self._read(start // 8, stop // 8)
        if stop == self.end and data[-4:].any():  # a whole file ends with an empty member
            raise IrregularError
        inflated = inflate_whole_members(data)
        return _Waiting(lambda _: inflated)


class _Waiting:
    def __init__(self, inflate: Callable[[bytes], Inflated]) -> None:
        self._inflate = inflate
        self._inflated: Inflated | None = None

    def resolved(self, window: bytes, *, only_end: bool = False) -> Inflated:
        self._inflated = self._inflated or self._inflate(window)
        return self._inflated
