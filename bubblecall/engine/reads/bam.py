"""Rewrite inflated BAM as text for the parser: each read once, on the strand that the machine read."""

from collections.abc import Iterator

import numpy as np

from bubblecall.engine.lowlevel.arrays import U8
from bubblecall.engine.lowlevel.jit import kernel, step, u64
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.formats import BASES_AS_EQUALS
from bubblecall.engine.reads.limits import MAX_BAM_RECORD_BYTES
from bubblecall.engine.reads.sources import CHUNK_BYTES, Source, read_some

# Offsets in a record, counted from its length field (SAM specification, section 4.2).
_NAME_LENGTH, _CIGAR_COUNT, _FLAGS, _SEQUENCE_LENGTH, _NAME = 12, 16, 18, 20, 36
_REVERSED, _FIRST_MATE, _LAST_MATE, _SECONDARY, _SUPPLEMENTARY = 0x10, 0x40, 0x80, 0x100, 0x800
_NO_QUALITIES = 0xFF
_DAMAGED, _HAS_EQUALS = 1, 2
_LETTERS = np.frombuffer(b"NACNGNNNTNNNNNNN" + b"NTGNCNNNANNNNNNN", np.uint8)  # by 4-bit code; then complements
_LF, _SPACE, _AT_SIGN, _GREATER, _PLUS_SIGN, _SLASH, _ONE = b"\n @>+/1"


def bam_as_text(source: Source) -> Iterator[bytes]:
    _skip_header(source)
    pending = bytearray()
    while chunk := read_some(source):
        pending += chunk
        text = np.empty(2 * len(pending), np.uint8)  # a record's text is under 4/3 of its size
        used, written, fault = _rewrite(np.frombuffer(pending, np.uint8), text)
        yield text[:written].tobytes()
        if fault == _HAS_EQUALS:
            raise InputError(BASES_AS_EQUALS)
        if fault:
            raise InputError(f"the BAM record is damaged, or above the limit of {MAX_BAM_RECORD_BYTES >> 20} MiB")
        del pending[:used]
    if pending:
        raise InputError("the file ends inside this record, so it is truncated")


def _skip_header(source: Source) -> None:
    def take(count: int) -> int:
        """Skip `count` bytes, and return the number in the last four."""
        last = b""
        while count:
            if not (chunk := read_some(source, min(count, CHUNK_BYTES))):
                raise InputError("the file ends inside its BAM header, so it is truncated")
            last, count = (last + chunk[-4:])[-4:], count - len(chunk)
        return int.from_bytes(last, "little")

    text_bytes = take(8)
    for _ in range(take(text_bytes + 4)):
        if not (name_bytes := take(4)):
            raise InputError("the BAM header is damaged")
        take(name_bytes + 4)


@kernel
def _rewrite(records: U8, text: U8) -> tuple[int, int, int]:
    """Returns the bytes of whole records, the bytes of their text, and any fault of the next record."""
    at = written = 0
    while at + _NAME <= len(records):
        size = 4 + _number(records, at, 4)
        length, flags = _number(records, at + _SEQUENCE_LENGTH, 4), _number(records, at + _FLAGS, 2)
        bases = at + _NAME + _number(records, at + _NAME_LENGTH, 1) + 4 * _number(records, at + _CIGAR_COUNT, 2)
        if size > MAX_BAM_RECORD_BYTES or bases + (length + 1) // 2 + length > at + size:
            return at, written, _DAMAGED
        if at + size > len(records):
            break
        if not flags & (_SECONDARY | _SUPPLEMENTARY):
            if _has_equals(records[bases:], length):
                return at, written, _HAS_EQUALS
            name = records[at + _NAME : at + _NAME + max(_number(records, at + _NAME_LENGTH, 1) - 1, 0)]
            rated = length > 0 and records[bases + (length + 1) // 2] != _NO_QUALITIES
            written += _write_name(name, flags, rated, text[written:])
            written += _write_read(records[bases:], length, flags & _REVERSED != 0, rated, text[written:])
        at += size
    return at, written, 0


@step
def _number(records: U8, at: int, size: int) -> int:
    value = 0
    for byte in range(size):
        value |= int(records[u64(at + byte)]) << 8 * byte
    return value


@step
def _has_equals(packed: U8, length: int) -> bool:
    """Code 0 stands for the reference's base. After an odd number of bases it is only padding."""
    found = length & 1 != 0 and packed[u64(length >> 1)] < 16
    for index in range(length >> 1):
        found |= (packed[u64(index)] < 16) | (packed[u64(index)] & 15 == 0)
    return found


@step
def _write_name(name: U8, flags: int, rated: bool, text: U8) -> int:
    """Start a FASTQ record, or a FASTA one if the bases are not `rated`. A mate gets its /1 or /2. Returns the size."""
    text[0], size = _AT_SIGN if rated else _GREATER, 1 + len(name)
    for index in range(len(name)):
        text[u64(1 + index)] = max(name[u64(index)], _SPACE)  # a damaged name must not end the line
    first, last = flags & _FIRST_MATE != 0, flags & _LAST_MATE != 0
    if first != last and not (size > 2 and text[size - 2] == _SLASH):
        text[size], text[size + 1] = _SLASH, _ONE + last
        size += 2
    text[size] = _LF
    return size + 1


@step
def _write_read(packed: U8, length: int, reverse: bool, rated: bool, text: U8) -> int:
    """Write the rest of the record. Returns its size."""
    qualities = packed[(length + 1) // 2 :]
    first, stride, alphabet = (length - 1, -1, 16) if reverse else (0, 1, 0)
    for index in range(length):
        code = packed[u64(index >> 1)] >> (0 if index & 1 else 4) & 15
        text[u64(first + stride * index)] = _LETTERS[u64(alphabet + code)]
    text[length] = _LF
    if not rated:
        return length + 1
    for index in range(length):
        text[u64(3 + length + first + stride * index)] = min(qualities[u64(index)], 93) + 33
    text[1 + length], text[2 + length], text[3 + 2 * length] = _PLUS_SIGN, _LF, _LF
    return 2 * length + 4


def compile_bam() -> None:
    _rewrite(np.empty(0, np.uint8), np.empty(0, np.uint8))
