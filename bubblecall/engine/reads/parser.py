"""Feed text to the state machine a buffer at a time, and put its faults into words."""

import mmap
from typing import Any, NoReturn

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8, U64
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.formats import COLOUR_SPACE, PROTEIN
from bubblecall.engine.reads.limits import MAX_FASTQ_BASES, MAX_NAME_LINE_BYTES
from bubblecall.engine.reads.qualities import LOWEST_CHARACTER, QualityScale
from bubblecall.engine.reads.read_names import NO_KEY, name_buffer
from bubblecall.engine.reads.state_machine import (
    BAD_BASE,
    BAD_NAME,
    BAD_QUALITY,
    BAD_START,
    BETWEEN,
    LONG_NAME,
    LONG_READ,
    NAME,
    QUALITY,
    SEQUENCE,
    SLACK,
    STATE,
    UNEQUAL,
    parse_text,
)


class Parser:
    """Takes one file's text in order, a buffer at a time."""

    def __init__(self, kmer_size: int, scale: QualityScale, *, named: bool = False) -> None:
        """If `named`, it also gives the `keys` of the reads' names."""
        self._states = np.zeros(1, STATE)
        self.state = state = self._states[0]
        state["kmer_size"], state["offset"] = kmer_size, scale.offset
        state["lowest"], state["highest"] = LOWEST_CHARACTER[scale.offset], scale.doubt_above
        # Only the pages that the longest read touches take memory.
        self._held = np.frombuffer(mmap.mmap(-1, MAX_FASTQ_BASES + SLACK), np.uint8)
        self._open_piece = np.empty(0, np.uint8)
        self._named, self._name = named, name_buffer()
        self._keys: U64 = np.zeros(int(named), np.uint64)

    @property
    def record(self) -> int:
        """The number of the record that is being read."""
        return int(self.state["reads"]) + 1

    @property
    def keys(self) -> U64:
        """One for each read or piece that `parse` last returned."""
        return self._keys[: self.state["pieces"]]

    def parse(self, text: U8, size: int, codes: U8, *, last: bool) -> U8:
        """Code `text[:size]`, and return the start of `codes` that holds whole reads and pieces."""
        state = self.state
        if self._named:
            self._clear_keys(size)
        codes[: len(self._open_piece)] = self._open_piece
        state["written"] = len(self._open_piece)
        state["piece_start"] = state["pieces"] = 0
        self._run(text, size, codes)
        if last:
            self._finish(text, codes)
        self._open_piece = codes[state["piece_start"] : state["written"]].copy()
        return codes[: state["piece_start"]]

    def _clear_keys(self, text_bytes: int) -> None:
        """But for that of the open record. A record takes two bytes of text or more."""
        pieces, most = int(self.state["pieces"]), text_bytes // 2 + 4
        open_key = self._keys[pieces]
        self._keys[: pieces + 1] = NO_KEY
        if len(self._keys) < most:  # again, only the pages that are touched take memory
            self._keys = np.frombuffer(mmap.mmap(-1, 8 * most), np.uint64)
        self._keys[0] = open_key

    def _run(self, text: U8, size: int, codes: U8) -> None:
        text[size] = 0
        at = parse_text(self._states, text, size, self._held, codes, self._name, self._keys)
        if self.state["fault"]:
            self._refuse(_explain(self.state, int(text[at])))

    def _refuse(self, cause: str) -> NoReturn:
        state = self.state
        if state["lookalike"] and state["spare_lines"] < 0:  # the trouble began when a name was taken for qualities
            record = self.record - int(state["phase"] == BETWEEN)
            raise InputError(_unequal(state, state["before_lookalike"]), record=record)
        raise InputError(cause, record=self.record)

    def _finish(self, text: U8, codes: U8) -> None:
        """The end of the file ends a record as a new line and a new name would."""
        state = self.state
        phase, lacking = state["phase"], state["length"] - state["qualities"]
        if phase == QUALITY and lacking and state["qualities"] and state["line_start"]:
            self._refuse(f"{_unequal(state, state['qualities'])}, or the file is truncated")
        if phase == NAME or (phase != BETWEEN and state["fastq"] and (phase == SEQUENCE or lacking)):
            self._refuse("the file ends inside this record, so it is truncated")
        text[:2] = list(b"\n>")
        self._run(text, 2, codes)


def _explain(state: Any, byte: int) -> str:
    shown = repr(chr(byte)) if 32 <= byte < 127 else f"the byte 0x{byte:02x}"
    fault = state["fault"]
    if fault == BAD_BASE:
        return _explain_bad_base(state, byte, shown)
    if fault == BAD_QUALITY and state["offset"] == 64 and byte >= LOWEST_CHARACTER[33] and byte < state["lowest"]:
        return (
            f"the quality {shown} cannot be Phred+64; set the quality encoding to 33, "
            "or give reads of each encoding in a file of their own"
        )
    return {
        BAD_START: f"a record must start with @ or >, but this one starts with {shown}",
        BAD_NAME: "a name line holds zero bytes, so the file is damaged",
        LONG_NAME: f"a name line is longer than the limit of {MAX_NAME_LINE_BYTES:,} bytes",
        LONG_READ: f"the read is longer than the limit of {MAX_FASTQ_BASES:,} bases; give it as FASTA",
        BAD_QUALITY: f"the qualities hold {shown}, so the file is damaged",
        UNEQUAL: _unequal(state, "another number of" if state["spare_lines"] < 0 else "more"),
    }[fault]


def _unequal(state: Any, qualities: int | str) -> str:
    return f"sequence and quality have different lengths ({state['length']} bases, {qualities} qualities)"


def _explain_bad_base(state: Any, byte: int, shown: str) -> str:
    cause = f"the sequence holds {shown}, which is not a base"
    if state["fastq"] and state["line_start"] and (state["length"] or byte == ord("@")):
        return f"a line starts with {shown} where the + line should be"
    if byte in b">@":
        return f"{cause}; were files joined without a line end between them?"
    if not state["fastq"] and byte in b"EFILPQefilpq*":
        return f"{cause}; perhaps {PROTEIN}"
    if byte in b"0123" and state["length"] == 1:
        return COLOUR_SPACE
    return cause
