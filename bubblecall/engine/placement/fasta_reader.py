"""Reading a reference with its names and its unknown bases, both of which the reads parser drops."""

import io
import re
from collections.abc import Iterator
from contextlib import closing
from typing import Any

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.content import Content, naming
from bubblecall.engine.reads.limits import MAX_NAME_LINE_BYTES
from bubblecall.engine.reads.sources import Source, read_some

_AMBIGUOUS = b"NRYSWKMBDHVX.-*"
_BASES = bytes.maketrans(
    b"ACGTUacgtu" + _AMBIGUOUS + _AMBIGUOUS.lower(), b"ACGTTACGTT" + b"N" * 2 * len(_AMBIGUOUS)
)  # fmt: skip


def read_sequences(file: ReadFile) -> Iterator[str | bytes]:
    """Each sequence's name, then its bases in pieces of bounded size, as A, C, G, T and N."""
    with closing(Content(file)) as content, naming(file):
        if content.format == "bam":
            raise InputError("this is BAM, but a reference must be FASTA")
        number = 0
        for item in (_fastq if content.format == "fastq" else _fasta)(content.source):
            if isinstance(item, str):
                number += 1
                yield item
            elif bases := item.translate(_BASES, b" \t\r\n"):
                if stray := bases.translate(None, b"ACGTN"):
                    raise InputError(f"{repr(stray[:1])[1:]} is not a base", record=number)
                yield bases


def _name(line: bytes) -> str:
    """Up to the first space, as aligners and genome browsers take it."""
    return next(iter(line[1:].split()), b"").decode(errors="replace")


def _fasta(source: Source) -> Iterator[str | bytes]:
    unfinished = b""  # a name line that goes on in the next chunk
    while chunk := read_some(source):
        *parts, last = re.split(rb"(>[^\r\n]*)", unfinished + chunk)
        unfinished = parts.pop() if parts and not last else b""
        if len(unfinished) > MAX_NAME_LINE_BYTES:
            raise InputError(f"a name line is longer than the limit of {MAX_NAME_LINE_BYTES:,} characters")
        yield from (_name(part) if part.startswith(b">") else part for part in [*parts, last])
    if unfinished:
        yield _name(unfinished)


def _fastq(source: Source) -> Iterator[str | bytes]:
    lines = io.BufferedReader(_Raw(source))
    for number, name in enumerate(filter(bytes.strip, lines), 1):
        if not name.startswith(b"@"):
            raise InputError("the record does not start with @", record=number)
        yield _name(name)
        unmatched = 0
        while (line := lines.readline()) and not line.startswith(b"+"):
            unmatched += len(line.strip())
            yield line
        while unmatched > 0 and (line := lines.readline()):
            unmatched -= len(line.strip())
        if unmatched:
            raise InputError("the sequence and its qualities differ in length", record=number)


class _Raw(io.RawIOBase):
    def __init__(self, source: Source) -> None:
        self._source = source

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._source.readinto(memoryview(buffer))
