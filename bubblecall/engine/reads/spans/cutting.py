"""The two ways to cut a file into spans: between BGZF's small members, or between any gzip's deflate blocks.

Positions are in bits. Span i starts at the first place to cut that is found from byte i * SPAN_BYTES on.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from isal import isal_zlib

from bubblecall.engine.reads.compression import BGZF_HEADER
from bubblecall.engine.reads.sources import FileSource
from bubblecall.engine.reads.spans.block_starts import HEADER_BYTES, find_block_start
from bubblecall.engine.reads.spans.deflate import Blind, Inflated, IrregularError, inflate, standalone

SPAN_BYTES = 512 << 10
MOST_TEXT_BYTES = 8 << 20  # of a span. Reads shrink 3 to 8 times; what shrinks far more inflates fast on one thread

_SEARCH_BYTES = 64 << 10  # at a time; zlib's blocks are shorter
_REMEMBERED_CUTS = 256


class Unresolved(Protocol):
    def resolved(self, window: bytes, *, only_last: int | None = None) -> Inflated: ...


class Cutter:
    """For any gzip file."""

    least_threads = 4  # fewer lose more by inflating twice than they gain

    def __init__(self, file: FileSource) -> None:
        self._file = file
        self.spans = -(-file.size // SPAN_BYTES)
        self.end = 8 * file.size
        self.start_of: Callable[[int], int | None] = functools.lru_cache(_REMEMBERED_CUTS)(self._start_of)

    def _start_of(self, span: int) -> int | None:
        if not 0 < span < self.spans:
            return self.end if span else 0
        for offset in range(span * SPAN_BYTES, (span + 1) * SPAN_BYTES, _SEARCH_BYTES):
            found = self._find(self._file.read_at(offset, _SEARCH_BYTES + HEADER_BYTES))
            if found is not None and found < 8 * _SEARCH_BYTES:
                return 8 * offset + found
        return None

    def _find(self, data: bytes) -> int | None:
        return find_block_start(data)

    def inflate(self, start: int, stop: int, window: bytes) -> Inflated:
        return inflate(
            self._stream(start, stop), window if start else None, MOST_TEXT_BYTES, ends_file=stop == self.end
        )

    def inflate_ahead(self, start: int, stop: int) -> Unresolved:
        return Blind(self._stream(start, stop), MOST_TEXT_BYTES, ends_file=stop == self.end)

    def _stream(self, start: int, stop: int) -> bytes:
        data = self._file.read_at(start // 8, stop // 8 - start // 8 + 1)
        if len(data) < 2:
            raise IrregularError
        return standalone(data, start % 8, None if stop == self.end else stop % 8)


class BgzfCutter(Cutter):
    """Its spans are whole members, which need no window."""

    least_threads = 2

    def _find(self, data: bytes) -> int | None:
        header = BGZF_HEADER.search(data)
        return 8 * header.start() if header else None

    def inflate(self, start: int, stop: int, window: bytes) -> Inflated:
        data, text = self._file.read_at(start // 8, (stop - start) // 8), np.empty(MOST_TEXT_BYTES, np.uint8)
        try:
            reader = isal_zlib._GzipReader(data)  # type: ignore[arg-type]
            size, more = reader.readinto(text.data), reader.read(1)
        except (EOFError, OSError, OverflowError, isal_zlib.error) as error:  # type: ignore[misc]
            raise IrregularError from error
        if more or (stop == self.end and any(data[-4:])):  # a whole file ends with an empty member
            raise IrregularError
        return Inflated(text[:0], None, [text[:size], text[:0]])

    def inflate_ahead(self, start: int, stop: int) -> Unresolved:
        return _Whole(self.inflate(start, stop, b""))


@dataclass(frozen=True)
class _Whole:
    inflated: Inflated

    def resolved(self, window: bytes, *, only_last: int | None = None) -> Inflated:
        return self.inflated
