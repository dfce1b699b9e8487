"""Whose reads a SAM, BAM or CRAM file holds, by the read groups in its header."""

import re
import zlib

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.limits import MAX_ALIGNMENT_HEADER_BYTES
from bubblecall.engine.reads.sources import Lookahead

_CRAM_DEFINITION_BYTES = 26


def samples_by_read_group(header: str) -> dict[str, str]:
    """A group without an SM is a sample of its own, but only beside groups that name several."""
    named = {}
    for line in re.findall(r"(?m)^@RG\t([^\r\n]*)", header):
        tags = dict(field.partition(":")[::2] for field in line.split("\t"))
        named[tags.get("ID", "")] = tags.get("SM", "").strip()
    several = len(set(named.values()) - {""}) > 1
    return {group: sample or group for group, sample in named.items() if sample or several}


def samples_in(header: str) -> list[str]:
    return list(dict.fromkeys(samples_by_read_group(header).values()))


def header_of(source: Lookahead, kind: str) -> str:
    """Its text. Nothing is taken from `source`."""
    text = {"bam": _bam_header, "sam": _sam_header, "cram": _cram_header}[kind](source)
    return text.partition(b"\0")[0].decode(errors="replace")


def _first(source: Lookahead, count: int) -> bytes:
    if count > MAX_ALIGNMENT_HEADER_BYTES:
        raise InputError(f"the header is damaged, or above the limit of {MAX_ALIGNMENT_HEADER_BYTES >> 20} MiB")
    if len(head := source.peek(count)) < count:
        raise source.failure or InputError("the file ends inside its header, so it is truncated", damaged=True)
    return head


def _bam_header(source: Lookahead) -> bytes:
    return _first(source, 8 + int.from_bytes(_first(source, 8)[4:], "little"))[8:]


def _sam_header(source: Lookahead) -> bytes:
    count = 1 << 12
    while not (end := re.search(rb"(?m)^[^@]", head := source.peek(count))) and len(head) == count:
        if (count := 4 * count) > MAX_ALIGNMENT_HEADER_BYTES:
            _first(source, count)
    if source.failure and not end:
        raise source.failure
    return head[: end.start() if end else None]


def _cram_header(source: Lookahead) -> bytes:
    """The first block of the first container (CRAM specification 3.1, sections 7 and 8)."""
    at, major = _CRAM_DEFINITION_BYTES + 4, _first(source, 5)[4]
    if major not in (2, 3):
        raise InputError(f"this is version {major} of CRAM; convert it with `samtools fastq`")

    def number() -> int:
        """ITF8, or a small LTF8: the leading ones of the first byte count the bytes after it."""
        nonlocal at
        more = 8 - (~_first(source, at + 1)[at] & 0xFF).bit_length()
        start, at = at, at + 1 + min(more, 4)
        return int.from_bytes(_first(source, at)[start:]) & (1 << 7 * (more + 1)) - 1

    for _ in range(7):
        number()
    for _ in range(min(number(), 100)):  # landmarks
        number()
    at += 4 * (major == 3) + 2  # the checksum, and then the block's method and type
    method = _first(source, at)[at - 2]
    _, size, _ = number(), number(), number()
    block = _first(source, at + size)[at:]
    try:
        return (zlib.decompressobj(31).decompress(block, MAX_ALIGNMENT_HEADER_BYTES) if method else block)[4:]
    except zlib.error as error:
        raise InputError("the CRAM header is damaged", damaged=True) from error
