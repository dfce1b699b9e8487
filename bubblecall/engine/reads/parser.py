"""Parse FASTA and FASTQ text into coded reads.

The parser is a state machine that can stop after any byte, so it makes no difference where a buffer ends.
CR and LF each end a line and blank lines mean nothing, which takes care of CRLF wherever it is split.
"""

import mmap
from typing import Any, NoReturn

import numpy as np

from bubblecall.engine.arrays import U8, Array
from bubblecall.engine.bases import READ_END
from bubblecall.engine.errors import InputError
from bubblecall.engine.jit import kernel, step, u64
from bubblecall.engine.reads.formats import COLOUR_SPACE, PROTEIN
from bubblecall.engine.reads.limits import MAX_FASTQ_BASES, MAX_NAME_LINE_BYTES
from bubblecall.engine.reads.qualities import HIGHEST_CHARACTER, LOWEST_CHARACTER, QualityScale
from bubblecall.engine.reads.scan import LANES, add_qualities, code_bases, name_length

PIECE_BASES = 65_536  # a longer sequence is cut into pieces that overlap by k - 1
SLACK = 2 * LANES  # bytes that the parser may touch after the text and after the codes

_BETWEEN, _NAME, _SEQUENCE, _PLUS, _QUALITY = range(5)
_BAD_START, _BAD_NAME, _LONG_NAME, _BAD_BASE, _LONG_READ, _BAD_QUALITY, _UNEQUAL = range(1, 8)
_UNLIKE, _LIKE_NAME, _LIKE_SEQUENCE, _LIKE_RECORD = range(4)
_LF, _CR, _SPACE, _TAB, _AT_SIGN, _GREATER, _PLUS_SIGN, _N = b"\n\r \t@>+N"
_BASE = np.isin(np.arange(256), list(b"ACGTUNacgtun"))
_AMBIGUOUS = np.isin(np.arange(256), list(b"RYSWKMBDHVXryswkmbdhvx.-"))

_STATE = np.dtype(
    [
        (field, np.int64)
        for field in (
            *("kmer_size", "offset", "lowest", "highest"),  # settings
            *("phase", "fault", "line_start"),
            *("fastq", "name_bytes", "length", "qualities"),  # of the open record
            *("spare_lines", "lookalike", "before_lookalike"),  # see _watch_for_next_record
            *("written", "piece_start", "pieces", "longest_piece"),  # of the block
            *("reads", "bases", "longest_read", "short_reads", "quality_reads"),  # of the file
        )
    ]
)


def max_codes(text_bytes: int) -> int:
    """A byte of text gives at most one code. Add the piece left open by the last block, and the overlaps."""
    return text_bytes + PIECE_BASES + text_bytes // 512 + 256


class Parser:
    """Takes one file's text in order, a buffer at a time."""

    def __init__(self, kmer_size: int, scale: QualityScale) -> None:
        self._states = np.zeros(1, _STATE)
        self.state = state = self._states[0]
        state["kmer_size"], state["offset"] = kmer_size, scale.offset
        state["lowest"], state["highest"] = LOWEST_CHARACTER[scale.offset], scale.doubt_above
        # Only the pages that the longest read touches take memory.
        self._held = np.frombuffer(mmap.mmap(-1, MAX_FASTQ_BASES + SLACK), np.uint8)
        self._open_piece = np.empty(0, np.uint8)

    @property
    def record(self) -> int:
        """The number of the record that is being read."""
        return int(self.state["reads"]) + 1

    def parse(self, text: U8, size: int, codes: U8, *, last: bool) -> U8:
        """Code `text[:size]`, and return the start of `codes` that holds whole reads and pieces."""
        state = self.state
        codes[: len(self._open_piece)] = self._open_piece
        state["written"] = len(self._open_piece)
        state["piece_start"] = state["pieces"] = state["longest_piece"] = 0
        self._run(text, size, codes)
        if last:
            self._finish(text, codes)
        self._open_piece = codes[state["piece_start"] : state["written"]].copy()
        return codes[: state["piece_start"]]

    def _run(self, text: U8, size: int, codes: U8) -> None:
        text[size] = 0
        at = _parse(self._states, text, size, self._held, codes)
        if self.state["fault"]:
            self._refuse(_explain(self.state, int(text[at])))

    def _refuse(self, cause: str) -> NoReturn:
        state = self.state
        if state["lookalike"] and state["spare_lines"] < 0:  # the trouble began when a name was taken for qualities
            record = self.record - int(state["phase"] == _BETWEEN)
            raise InputError(_unequal(state, state["before_lookalike"]), record=record)
        raise InputError(cause, record=self.record)

    def _finish(self, text: U8, codes: U8) -> None:
        """The end of the file ends a record as a new line and a new name would."""
        state = self.state
        phase, lacking = state["phase"], state["length"] - state["qualities"]
        if phase == _QUALITY and lacking and state["qualities"] and state["line_start"]:
            self._refuse(f"{_unequal(state, state['qualities'])}, or the file is truncated")
        if phase == _NAME or (phase != _BETWEEN and state["fastq"] and (phase == _SEQUENCE or lacking)):
            self._refuse("the file ends inside this record, so it is truncated")
        text[:2] = _LF, _GREATER
        self._run(text, 2, codes)


def _explain(state: Any, byte: int) -> str:
    shown = repr(chr(byte)) if 32 <= byte < 127 else f"the byte 0x{byte:02x}"
    fault = state["fault"]
    if fault == _BAD_BASE:
        return _explain_bad_base(state, byte, shown)
    if fault == _BAD_QUALITY and state["offset"] == 64 and byte >= LOWEST_CHARACTER[33] and byte < state["lowest"]:
        return (
            f"the quality {shown} cannot be Phred+64; set the quality encoding to 33, "
            "or give reads of each encoding in a file of their own"
        )
    return {
        _BAD_START: f"a record must start with @ or >, but this one starts with {shown}",
        _BAD_NAME: "a name line holds zero bytes, so the file is damaged",
        _LONG_NAME: f"a name line is longer than the limit of {MAX_NAME_LINE_BYTES:,} bytes",
        _LONG_READ: f"the read is longer than the limit of {MAX_FASTQ_BASES:,} bases; give it as FASTA",
        _BAD_QUALITY: f"the qualities hold {shown}, so the file is damaged",
        _UNEQUAL: _unequal(state, "another number of" if state["spare_lines"] < 0 else "more"),
    }[fault]


def _unequal(state: Any, qualities: int | str) -> str:
    return f"sequence and quality have different lengths ({state['length']} bases, {qualities} qualities)"


def _explain_bad_base(state: Any, byte: int, shown: str) -> str:
    cause = f"the sequence holds {shown}, which is not a base"
    if state["fastq"] and state["line_start"] and (state["length"] or byte == _AT_SIGN):
        return f"a line starts with {shown} where the + line should be"
    if byte in b">@":
        return f"{cause}; were files joined without a line end between them?"
    if not state["fastq"] and byte in b"EFILPQefilpq*":
        return f"{cause}; perhaps {PROTEIN}"
    if byte in b"0123" and state["length"] == 1:
        return COLOUR_SPACE
    return cause


@kernel
def _parse(states: Array, text: U8, size: int, held: U8, codes: U8) -> int:
    """Returns where it stopped: at `size`, or at the byte that set `fault`.

    The phases follow each other without a jump, so a plain record takes one turn of the loop.
    """
    state, at = states[0], 0
    while at < size and not state.fault:
        if state.phase == _BETWEEN:
            at = _start_record(state, text, at)
        if state.phase == _NAME:
            at = _skip_name(state, text, at, size, _SEQUENCE)
        if state.phase == _SEQUENCE:
            at = _read_sequence(state, text, at, size, held, codes)
        if state.phase == _PLUS:
            at = _skip_name(state, text, at, size, _QUALITY)
        if state.phase == _QUALITY:
            at = _read_qualities(state, text, at, size, held, codes)
    return at


@step
def _start_record(state: Any, text: U8, at: int) -> int:
    byte = text[u64(at)]
    if _starts_record(byte):
        state.phase, state.fastq = _NAME, byte == _AT_SIGN
        state.length = state.qualities = state.spare_lines = state.lookalike = 0
    elif not (_ends_line(byte) or _is_blank(byte)):
        state.fault = _BAD_START
        return at
    return at + 1


@step
def _skip_name(state: Any, text: U8, at: int, size: int, next_phase: int) -> int:
    count = name_length(text, at)
    at += count
    state.name_bytes += count
    if state.name_bytes > MAX_NAME_LINE_BYTES:
        state.fault = _LONG_NAME
    elif text[u64(at)]:
        state.phase, state.line_start, state.name_bytes = next_phase, True, 0
        return at + 1
    elif at < size:
        state.fault = _BAD_NAME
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
        state.fault = _LONG_READ
        return at
    if _ends_line(text[u64(at)]):
        state.line_start = True
        at += 1
    elif count:
        return at

    byte = text[u64(at)]
    if state.line_start and state.fastq and byte == _PLUS_SIGN:
        state.phase = _PLUS
    elif state.line_start and not state.fastq and _starts_record(byte):
        _end_record(state, codes)
    elif _AMBIGUOUS[byte]:
        text[u64(at)] = _N
    elif _is_blank(byte):
        return at + 1
    elif at < size and not (_ends_line(byte) or _BASE[byte]):
        state.fault = _BAD_BASE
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
        state.fault = _UNEQUAL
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
            state.fault = _UNEQUAL
        elif byte > state.highest:
            state.highest = HIGHEST_CHARACTER  # which tells the caller that its doubt came true
    elif at < size:
        state.fault = _BAD_QUALITY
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
    state.longest_piece = max(state.longest_piece, state.written - state.piece_start)
    state.pieces += 1
    state.written += 1
    state.piece_start = state.written


@step
def _end_record(state: Any, codes: U8) -> None:
    _end_piece(state, codes)
    state.phase = _BETWEEN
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
