"""Inflating a spliced stream. libdeflate is the quicker, but only isal tells where a member of the file ended."""

from contextlib import suppress
from dataclasses import dataclass

import deflate
import numpy as np
from isal import igzip_lib, isal_zlib

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.reads.spans.splicing import PROOF, WINDOW_BYTES

MOST_TEXT_BYTES = 12 << 20  # of a span. Reads shrink 2 to 8 times; what shrinks far more inflates fast on one thread

_MOST_MEMBERS = 64  # in a span; each costs a copy of the rest
_TRAILER_BYTES = 8


class IrregularError(Exception):
    """The span did not inflate to its end within the limits: its bounds are wrong, or the file is odd or damaged."""


@dataclass(frozen=True)
class Inflated:
    """A gzip file is one or more *members*, each with a trailer that holds its checksum."""

    head: U8  # goes on with the member that was open
    trailer: bytes | None  # of that member, if it ends here
    later: list[U8]  # members that start here. All are checked, but for a last one that stays open


def reuse_text_memory() -> None:
    """glibc maps new pages for each large block until it has freed a larger one. Their faults add half the time."""
    np.empty(MOST_TEXT_BYTES + (1 << 20), np.uint8)


def inflate_head(stream: U8, likely_bytes: int = MOST_TEXT_BYTES) -> tuple[U8, bool]:
    """The text of the member that was open, and whether it stays so.

    A little more than the likely size is tried first, as that fits where an earlier span's text was freed.
    """
    for room in sorted({min(3 * (WINDOW_BYTES + likely_bytes) // 2, MOST_TEXT_BYTES), MOST_TEXT_BYTES}):
        with suppress(deflate.DeflateError):
            return _without_proof(np.frombuffer(deflate.deflate_decompress(stream.data, room), np.uint8)[WINDOW_BYTES:])
    raise IrregularError


def inflate_members(stream: U8, *, starts_file: bool, ends_file: bool) -> Inflated:
    """At the start of the file, the stream has no window."""
    head, trailer, later, is_open, rest = stream[:0].copy(), None, list[U8](), False, stream.data
    if not starts_file:
        head, is_open, rest = _inflate_member(rest, igzip_lib.DECOMP_DEFLATE, MOST_TEXT_BYTES)
        head, trailer, rest = (
            head[WINDOW_BYTES:],
            None if is_open else bytes(rest[:_TRAILER_BYTES]),
            rest[_TRAILER_BYTES:],
        )
    while rest and len(later) < _MOST_MEMBERS:
        room = MOST_TEXT_BYTES - len(head) - sum(map(len, later))
        text, is_open, rest = _inflate_member(rest, igzip_lib.DECOMP_GZIP, room)
        later.append(text)
    if rest or is_open == ends_file:
        raise IrregularError
    return Inflated(head, trailer, later)


def inflate_whole_members(data: U8) -> Inflated:
    """Any number of them, such as BGZF's."""
    text = np.empty(MOST_TEXT_BYTES, np.uint8)
    try:
        reader = isal_zlib._GzipReader(data.data)  # type: ignore[arg-type]
        size, more = reader.readinto(text.data), reader.read(1)
    except (EOFError, OSError, OverflowError, isal_zlib.error) as error:  # type: ignore[misc]
        raise IrregularError from error
    if more:
        raise IrregularError
    return Inflated(text[:0], None, [text[:size], text[:0]])


def _inflate_member(stream: memoryview, form: int, room: int) -> tuple[U8, bool, memoryview]:
    """Its text, whether it stays open, and what follows it."""
    inflater = igzip_lib.IgzipDecompressor(form)
    try:
        text, is_open = _without_proof(np.frombuffer(inflater.decompress(stream, room), np.uint8))
    except igzip_lib.IsalError as error:  # type: ignore[misc]
        raise IrregularError from error
    if not (is_open or inflater.eof):
        raise IrregularError
    return text, is_open, memoryview(inflater.unused_data)


def _without_proof(text: U8) -> tuple[U8, bool]:
    proven = text[-len(PROOF) :].tobytes() == PROOF
    return text[: len(text) - proven * len(PROOF)], proven
