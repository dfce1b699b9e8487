"""Inflating a gzip file from one block's first bit to another's, with an inflater that knows only whole streams.

Text refers back to the 32 KiB before it, its *window*. Where that is not yet known, the span is inflated twice,
with two made-up windows. A byte that comes out the same is right. Any other pair names the window's byte.
"""

from dataclasses import dataclass

import numpy as np
from isal import igzip_lib, isal_zlib

from bubblecall.engine.arrays import U8
from bubblecall.engine.jit import kernel, u8, u64

WINDOW_BYTES = 1 << 15

_MOST_MEMBERS = 64  # in a span; each costs a copy of the rest
_TRAILER_BYTES = 8
_PROOF = bytes.fromhex("b1c07e5a9d34f2688f13ea47d92c60bb")
_PLACES = np.arange(WINDOW_BYTES)
_MADE_UP_WINDOWS = [each.astype(np.uint8).tobytes() for each in (_PLACES, _PLACES + (_PLACES >> 8) + 1)]
# A block that holds nothing, as (value, bits). Its length is odd, so a few of them reach any bit of a byte.
_EMPTY_BLOCK = [
    *[(0b100, 3), (0, 5), (1, 5), (15, 4)],  # not the last; lists 257, 2 and 19 code lengths
    *[(int(place in (2, 17)), 3) for place in range(19)],  # one bit says "length 1" or "many unused symbols"
    *[(0, 1), (1, 1), (127, 7), (1, 1), (106, 7), (0, 3)],  # only literal 0, the end and two distances are used
    (1, 1),  # the end
]


class IrregularError(Exception):
    """The span did not inflate to its end within the limits: its bounds are wrong, or the file is odd or damaged."""


@dataclass(frozen=True)
class Checksum:
    crc: int = 0
    size: int = 0

    @classmethod
    def of(cls, text: U8) -> "Checksum":
        return cls(isal_zlib.crc32(text.data), len(text))

    def __add__(self, later: "Checksum") -> "Checksum":
        return Checksum(isal_zlib.crc32_combine(self.crc, later.crc, later.size), self.size + later.size)

    def as_trailer(self) -> bytes:
        return self.crc.to_bytes(4, "little") + (self.size % 2**32).to_bytes(4, "little")


@dataclass(frozen=True)
class Inflated:
    """A gzip file is one or more *members*, each with a trailer that holds its checksum."""

    head: U8  # goes on with the member that was open
    trailer: bytes | None  # of that member, if it ends here
    later: list[U8]  # members that start here. All are checked, but for a last one that stays open


def standalone(data: bytes, skipped_bits: int, last_bits: int | None) -> bytes:
    """A stream from a bit of the first byte on. Unless it ends the file, it takes only `last_bits` of the last byte.

    A stored block is put there. Its text, the proof, does not come out if the cut lies inside a block.
    """
    before = size = 0
    for value, bits in _EMPTY_BLOCK * (-skipped_bits % 8):
        before, size = before | value << size, size + bits
    opening = (before | data[0] >> skipped_bits << size).to_bytes(size // 8 + 1, "little")
    if last_bits is None:
        return b"".join([opening, memoryview(data)[1:]])
    closing = (data[-1] & (1 << last_bits) - 1).to_bytes((last_bits + 10) // 8, "little")
    sizes = (len(_PROOF) | (len(_PROOF) ^ 0xFFFF) << 16).to_bytes(4, "little")
    return b"".join([opening, memoryview(data)[1:-1], closing, sizes, _PROOF])


def inflate(stream: bytes, window: bytes | None, room: int, *, ends_file: bool) -> Inflated:
    """`window` is None at the start of the file. `room` is the most text to hold."""
    texts, trailer, rest, is_open = [np.empty(0, np.uint8)], None, stream, False
    if window is not None:
        texts[0], after = _inflate_member(stream, window, room)
        is_open = after is None
        trailer, rest = (None, b"") if after is None else (after[:_TRAILER_BYTES], after[_TRAILER_BYTES:])
    while rest and len(texts) <= _MOST_MEMBERS:
        text, after = _inflate_member(rest, None, room - sum(map(len, texts)))
        texts.append(text)
        is_open, rest = after is None, after or b""
    if rest or is_open == ends_file or (is_open and texts[-1][-len(_PROOF) :].tobytes() != _PROOF):
        raise IrregularError
    if is_open:
        texts[-1] = texts[-1][: -len(_PROOF)]
    return Inflated(texts[0], trailer, texts[1:])


def _inflate_member(stream: bytes, window: bytes | None, room: int) -> tuple[U8, bytes | None]:
    """Its text, and what follows it; None if the stream ends first."""
    if window is None:
        inflater = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_GZIP)
    else:
        inflater = igzip_lib.IgzipDecompressor(igzip_lib.DECOMP_DEFLATE, zdict=window)
    try:
        text = inflater.decompress(stream, room)
    except igzip_lib.IsalError as error:  # type: ignore[misc]
        raise IrregularError from error
    if len(text) >= room:
        raise IrregularError
    return np.frombuffer(text, np.uint8), inflater.unused_data if inflater.eof else None


class Blind:
    """A span that was inflated before its window was known."""

    def __init__(self, stream: bytes, room: int, *, ends_file: bool) -> None:
        self._first = inflate(stream, _MADE_UP_WINDOWS[0], room, ends_file=ends_file)
        self._second_head = _inflate_member(stream, _MADE_UP_WINDOWS[1], room)[0][: len(self._first.head)]

    def resolved(self, window: bytes, *, only_last: int | None = None) -> Inflated:
        """With `only_last`, just so many bytes of the head."""
        part = slice(-only_last if only_last else 0, None)
        table = np.frombuffer(bytes(range(256)) + window.rjust(WINDOW_BYTES, b"\0"), np.uint8)
        head = np.empty_like(self._first.head[part])
        _resolve(self._first.head[part], self._second_head[part], table, head)
        return Inflated(head, self._first.trailer, self._first.later)


def compile_resolving() -> None:
    Blind(isal_zlib.compress(b"A", wbits=-15) + bytes(_TRAILER_BYTES), 2, ends_file=True).resolved(b"")


@kernel
def _resolve(first: U8, second: U8, table: U8, text: U8) -> None:
    for at in range(len(text)):
        text[at] = table[u64(u8(second[at] - first[at])) << u64(8) | u64(first[at])]
