"""The state machine that turns FASTA and FASTQ text into coded reads.

It can stop after any byte, so it makes no difference where a buffer ends. CR and LF each end a line and blank
lines mean nothing, which takes care of CRLF wherever it is split.
"""

from typing import Any

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8, U64, Array
from bubblecall.engine.lowlevel.bases import READ_END
from bubblecall.engine.lowlevel.intrinsics import copy_bytes
from bubblecall.engine.lowlevel.jit import kernel, step, u64
from bubblecall.engine.reads.limits import MAX_FASTQ_BASES, MAX_NAME_LINE_BYTES
from bubblecall.engine.reads.qualities import HIGHEST_CHARACTER
from bubblecall.engine.reads.read_names import NAME_BYTES, name_key
from bubblecall.engine.reads.scan import LANES, add_qualities, code_bases, name_length

PIECE_BASES = 65_536  # a longer sequence is cut into pieces that overlap by k - 1
SLACK = 2 * LANES  # bytes that the parser may touch after the text and after the codes

BETWEEN, NAME, SEQUENCE, PLUS, QUALITY = range(5)  # phases
BAD_START, BAD_NAME, LONG_NAME, BAD_BASE, LONG_READ, BAD_QUALITY, UNEQUAL = range(1, 8)  # faults
_UNLIKE, _LIKE_NAME, _LIKE_SEQUENCE, _LIKE_RECORD = range(4)
_LF, _CR, _SPACE, _TAB, _AT_SIGN, _GREATER, _PLUS_SIGN, _N = b"\n\r \t@>+N"
_BASE = np.isin(np.arange(256), list(b"ACGTUNacgtun"))
_AMBIGUOUS = np.isin(np.arange(256), list(b"RYSWKMBDHVXryswkmbdhvx.-"))

STATE = np.dtype(
    [
        (field, np.int64)
        for field in (
            *("kmer_size", "offset", "lowest", "highest"),  # settings
            *("phase", "fault", "line_start"),
            *("fastq", "name_bytes", "length", "qualities"),  # of the open record
            *("spare_lines", "lookalike", "before_lookalike"),  # see _watch_for_next_record
            *("written", "piece_start", "pieces"),  # of the block
            *("reads", "bases", "longest_read", "short_reads", "quality_reads"),  # of the file
        )
    ]
)


def max_codes(text_bytes: int) -> int:
    """A byte of text gives at most one code. Add the piece left open by the last block, and the overlaps."""
    return text_bytes + PIECE_BASES + text_bytes // 512 + 256


@kernel
def parse_text(states: Array, text: U8, size: int, held: U8, codes: U8, name: U8, keys: U64) -> int:
    """Returns where it stopped: at `size`, or at the byte that set `fault`.

    Unless `keys` is empty, it gets each record's name key, at the number of the record's first piece in the block.
    The phases follow each other without a jump, so a plain record takes one turn of the loop.
    """
    state, at = states[0], 0
    while at < size and not state.fault:
        if state.phase == BETWEEN:
            at = _start_record(state, text, at)
        if state.phase == NAME:
            at = _read_name(state, text, at, size, name, keys)
        if state.phase == SEQUENCE:
            at = _read_sequence(state, text, at, size, held, codes)
        if state.phase == PLUS:
            at = _skip_name(state, text, at, size, QUALITY)
        if state.phase == QUALITY:
            at = _read_qualities(state, text, at, size, held, codes)
    return at


@step
def _start_record(state: Any, text: U8, at: int) -> int:
    byte = text[u64(at)]
    if _starts_record(byte):
        state.phase, state.fastq = NAME, byte == _AT_SIGN
        state.length = state.qualities = state.spare_lines = state.lookalike = 0
    elif not (_ends_line(byte) or _is_blank(byte)):
        state.fault = BAD_START
        return at
    return at + 1


@step
def _read_name(state: Any, text: U8, at: int, size: int, name: U8, keys: U64) -> int:
    """The line gathers in `name`, since a buffer may end inside it."""
    gathered = min(state.name_bytes, NAME_BYTES)
    stop = _skip_name(state, text, at, size, SEQUENCE)
    if len(keys):
        whole = state.phase == SEQUENCE
        count = min(stop - whole - at, NAME_BYTES - gathered)
        if count:
            copy_bytes(name, gathered, text, at, count)
        if whole:
            keys[u64(state.pieces)] = name_key(name, gathered + count)
    return stop


@step
def _skip_name(state: Any, text: U8, at: int, size: int, next_phase: int) -> int:
    count = name_length(text, at)
    at += count
    state.name_bytes += count
    if state.name_bytes > MAX_NAME_LINE_BYTES:
        state.fault = LONG_NAME
    elif text[u64(at)]:
        state.phase, state.line_start, state.name_bytes = next_phase, True, 0
        return at + 1
    elif at < size:
        state.fault = BAD_NAME
    return at


@step
def _read_sequence(state: Any, text: U8, at: int, size: int, held: U8, codes: U8) -> int:
    """Take a run of bases and what follows it. FASTQ bases wait in `held` for their qualities."""
    if state.fastq:
        count = code_bases(text, at, held, state.length, MAX_FASTQ_BASES + 1 - state.length)
    else:
        count = code_bases(text, at, codes, state.written, _room_in_piece(state))
        _advance(state, codes, count)
    if count:
        state.spare_lines += state.line_start
        state.length += count
        state.line_start = False
        at += count
    if state.fastq and state.length > MAX_FASTQ_BASES:
        state.fault = LONG_READ
        return at
    if _ends_line(text[u64(at)]):
        state.line_start = True
        at += 1
    elif count:
        return at

    byte = text[u64(at)]
    if state.line_start and state.fastq and byte == _PLUS_SIGN:
        state.phase = PLUS
    elif state.line_start and not state.fastq and _starts_record(byte):
        _end_record(state, codes)
    elif _AMBIGUOUS[byte]:
        text[u64(at)] = _N
    elif _is_blank(byte):
        return at + 1
    elif at < size and not (_ends_line(byte) or _BASE[byte]):
        state.fault = BAD_BASE
    return at


@step
def _read_qualities(state: Any, text: U8, at: int, size: int, held: U8, codes: U8) -> int:
    """Take a run of qualities and what follows it."""
    lacking = state.length - state.qualities
    if not state.length and state.line_start and text[u64(at)] == _AT_SIGN:  # an empty read without its empty line
        _end_record(state, codes)
        return at
    scale = (state.offset, state.lowest, state.highest)
    most = min(lacking, _room_in_piece(state))
    count = add_qualities(text, at, held, state.qualities, codes, state.written, most, scale)
    if count:
        _watch_for_next_record(state, text, at, count)
        _advance(state, codes, count)
        state.qualities += count
        state.line_start = False
        at += count

    byte = text[u64(at)]
    if state.lookalike == _LIKE_RECORD and state.spare_lines < 0:
        state.fault = UNEQUAL
        return at
    if _ends_line(byte):
        state.line_start = True
        if count == lacking:
            _end_record(state, codes)
        return at + 1
    if _is_blank(byte):
        return at + 1
    if state.lowest <= byte <= HIGHEST_CHARACTER:
        if count == lacking:
            state.fault = UNEQUAL
        elif byte > state.highest:
            state.highest = HIGHEST_CHARACTER  # which tells the caller that its doubt came true
    elif at < size:
        state.fault = BAD_QUALITY
    return at


@step
def _watch_for_next_record(state: Any, text: U8, at: int, count: int) -> None:
    """Qualities may wrap, so too few of them could swallow the next record whole.

    That shows as more lines than the sequence had, which read as a name, bases and a + line.
    """
    if state.line_start:
        state.spare_lines -= 1
        byte = text[u64(at)]
        if byte == _AT_SIGN and state.lookalike != _LIKE_RECORD:
            state.lookalike, state.before_lookalike = _LIKE_NAME, state.qualities
        elif state.lookalike:
            state.lookalike = _LIKE_RECORD if byte == _PLUS_SIGN else max(state.lookalike, _LIKE_SEQUENCE)
    if state.lookalike == _LIKE_SEQUENCE:
        for index in range(at, at + count):
            if not _BASE[text[u64(index)]]:
                state.lookalike = _UNLIKE


@step
def _room_in_piece(state: Any) -> int:
    """One more than fits, because only a base too many shows that the piece must be cut."""
    return int(PIECE_BASES + 1 - (state.written - state.piece_start))


@step
def _advance(state: Any, codes: U8, count: int) -> None:
    """Keep `count` new codes. If the last one overfills the piece, it moves to a new piece, after the overlap."""
    state.written += count
    if not _room_in_piece(state):
        cut, overlap = state.written - 1, state.kmer_size - 1
        for back in range(state.kmer_size):
            codes[u64(cut + 1 + overlap - back)] = codes[u64(cut - back)]
        state.written = cut
        _end_piece(state, codes)
        state.written += state.kmer_size


@step
def _end_piece(state: Any, codes: U8) -> None:
    codes[u64(state.written)] = READ_END
    state.pieces += 1
    state.written += 1
    state.piece_start = state.written


@step
def _end_record(state: Any, codes: U8) -> None:
    _end_piece(state, codes)
    state.phase = BETWEEN
    state.reads += 1
    state.quality_reads += state.fastq
    state.bases += state.length
    state.short_reads += state.length < state.kmer_size
    state.longest_read = max(state.longest_read, state.length)


@step
def _ends_line(byte: int) -> bool:
    return (byte == _LF) | (byte == _CR)


@step
def _is_blank(byte: int) -> bool:
    return (byte == _SPACE) | (byte == _TAB)


@step
def _starts_record(byte: int) -> bool:
    return (byte == _AT_SIGN) | (byte == _GREATER)
