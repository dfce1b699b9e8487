"""What a file's first bytes show. The command line, the API and the browser all look at the same bytes."""

import re
from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.alignment_headers import header_of, samples_in
from bubblecall.engine.reads.archives import archive_kind
from bubblecall.engine.reads.content import HEAD_BYTES, unwrapped
from bubblecall.engine.reads.formats import format_of
from bubblecall.engine.reads.limits import MAX_SAMPLES_IN_A_FILE
from bubblecall.engine.reads.sources import HeadSource, Lookahead
from bubblecall.engine.samples.checksums import Checksums, is_checksum_list, parse_checksums
from bubblecall.engine.samples.origins import Origin

# How many bytes are looked at: the first that is enough. bzip2 has large blocks, and a header may list many contigs.
PEEK_BYTES = (32 << 10, 1 << 20, 15 << 20)

_TEXT_BYTES = 24 << 10
_FIRST_RECORDS = 60
_FASTQ_RECORD = re.compile(rb"\s*@([^\r\n]*)\r?\n([^\r\n]*)\r?\n\+[^\r\n]*\r?\n[^\r\n]*(?:\r?\n|$)")
_FASTA_RECORD = re.compile(rb"\s*>([^\r\n]*)\r?\n([^>]*)(?=>|$)")


class Peek(BaseModel):
    # `unseen` is a pipe, or a file that cannot be looked into for another reason. The run will say why.
    kind: Literal["unseen", "fasta", "fastq", "alignments", "empty", "archive", "link", "checksums", "other"] = "unseen"
    origin: Origin | None = None
    samples: list[Annotated[str, Field(max_length=1000)]] = Field([], max_length=MAX_SAMPLES_IN_A_FILE + 1)  # by SM
    checksums: Checksums = {}


def peek(name: str, size: int, first_bytes: Callable[[int], bytes]) -> Peek:
    for count in PEEK_BYTES:
        if found := peek_at(name, first_bytes(count), size):
            return found
    return Peek()


def peek_at(name: str, head: bytes, size: int) -> Peek | None:
    """None if more than `head` is needed, and there is more."""
    is_all = len(head) >= min(size, PEEK_BYTES[-1])
    if is_checksum_list(name) and (checksums := parse_checksums(name, head)):
        return Peek(kind="checksums", checksums=checksums) if is_all else None
    file = HeadSource(head, size)
    try:
        source, _ = unwrapped(file)
        text = source.peek(HEAD_BYTES)
        if source.failure and len(text) < 512:
            raise source.failure
        return Peek(kind="archive") if archive_kind(text) else _peek_at_reads(source, format_of(text))
    except InputError as error:
        if file.ran_out and not is_all and error.damaged:
            return None
        return Peek(kind="unseen" if error.damaged else "other")


def _peek_at_reads(source: Lookahead, kind: str) -> Peek:
    if kind in ("bam", "sam", "cram"):
        samples = samples_in(header_of(source, kind))
        return Peek(kind="alignments", samples=[name[:1000] for name in samples[: MAX_SAMPLES_IN_A_FILE + 1]])
    if kind == "empty":
        return Peek(kind="empty")
    text, pattern = source.peek(_TEXT_BYTES), _FASTA_RECORD if kind == "fasta" else _FASTQ_RECORD
    reads, at = list[tuple[str, bytes]](), 0
    while len(reads) < _FIRST_RECORDS and (record := pattern.match(text, at)):
        reads.append((record[1].decode(errors="replace"), b"".join(record[2].split())))
        at = record.end()
    if not reads:  # one long read
        name, _, bases = text.lstrip()[1:].partition(b"\n")
        reads = [(name.decode(errors="replace"), bases)]
    return Peek(kind="fasta" if kind == "fasta" else "fastq", origin=Origin.of(reads))
