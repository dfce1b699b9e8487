"""Read a file as blocks of coded reads, on several threads at once.

A block is inflated under one lock and parsed under another, in file order. So while one thread parses, and
then works on its block, the next is already inflating. Parsing is several times faster than inflating.
Threads that share a gzip file inflate spans of it outside the lock.
"""

import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
from isal import isal_zlib

from bubblecall.engine.lowlevel.arrays import U8, U64
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import FileReport, Notice, some_names
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.alignment_headers import header_of, samples_in
from bubblecall.engine.reads.bam import bam_as_text
from bubblecall.engine.reads.compression import DamagedDataError
from bubblecall.engine.reads.content import Content, naming
from bubblecall.engine.reads.first_reads import FIRST_CODES
from bubblecall.engine.reads.parser import Parser
from bubblecall.engine.reads.qualities import QualityScale, guess_scale
from bubblecall.engine.reads.sam import sam_as_text
from bubblecall.engine.reads.sources import ChunkSource, FileSource, Source, read_some
from bubblecall.engine.reads.spans.source import SpanSource
from bubblecall.engine.reads.state_machine import SLACK, max_codes

DEFAULT_BLOCK_BYTES = 2 << 20
_DAMAGE_SEARCH_BYTES = 64 << 20


def content_digest(checksum: int, reads: int, bases: int) -> str:
    """`checksum` is the CRC-32 of a file's codes."""
    return f"{checksum:08x}-{reads}-{bases}"


class BlockBuffers:
    """One thread's reusable buffers: twice `block_bytes`, and 64 KiB."""

    def __init__(self, block_bytes: int = DEFAULT_BLOCK_BYTES) -> None:
        self.block_bytes = block_bytes
        self.max_codes = max_codes(block_bytes)
        self.text = np.empty(block_bytes + SLACK, np.uint8)
        self.codes = np.empty(self.max_codes + SLACK, np.uint8)


@dataclass(frozen=True)
class Block:
    """Whole reads, at least one. It is valid until its buffers are used again."""

    index: int  # 0, 1, ... in file order
    reads: int  # how many read ends; each piece of a long sequence has its own
    codes: U8


class ReadStream:
    """One pass over a file or a pipe, inside a `with` block.

    Only `next_block` opens it and waits for it, so that other threads can meanwhile drain a pipe with the same writer.
    """

    def __init__(
        self,
        file: ReadFile,
        *,
        kmer_size: int,
        quality_offset: str = "auto",
        in_spans: bool = False,
        has_mate: bool = False,
        opened: FileSource | None = None,
    ) -> None:
        """With `in_spans`, threads share the inflating too. Each then takes the memory of a few spans.

        If it `has_mate`, its threads spend half their time on another file. A file that is `opened` is taken over.
        """
        self._file, self._kmer_size, self._quality_offset = file, kmer_size, quality_offset
        self._files_per_reader, self._opened_file = 1 + has_mate, opened
        self._listener: Callable[[U8, U64, bool], None] | None = None
        self.fraction_read = 0.0  # stays 0 for a pipe until its end

        self._exits = ExitStack()
        if opened:
            self._exits.callback(opened.close)
        self._inflating = threading.Lock()
        self._opened = self._ended = False
        self._source_failure: BaseException | None = None
        self._short_cut, self._readers = self._in_spans if in_spans else None, set[int]()
        self._spans: SpanSource | None = None

        self._parsing = threading.Lock()
        self._failure: BaseException | None = None
        self._blocks = self._checksum = 0
        self.first_codes = bytearray()
        self._samples: list[str] = []  # by the read groups of its header

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        # Both refer back to the stream. As a cycle, every file's buffers would wait for the garbage collector.
        self._listener = self._short_cut = None
        self._exits.close()

    def pass_reads_to(self, listener: Callable[[U8, U64, bool], None]) -> None:
        """It gets, in file order, each block's codes and name keys to copy, and whether the file ends there."""
        self._listener = listener

    def _open(self) -> None:
        self._content = content = Content(self._file, self._short_cut, self._opened_file)
        self._exits.enter_context(closing(content))
        self._source: Source = content.source
        if content.format == "cram":
            raise InputError("CRAM cannot be read from a pipe, or compressed again; give the file itself")
        if content.format in ("bam", "sam"):
            with suppress(InputError):  # reading it will tell
                self._samples = samples_in(header_of(content.source, content.format))
            as_text = bam_as_text if content.format == "bam" else sam_as_text
            self._source, self._scale = ChunkSource(as_text(content.source)), QualityScale(33)
        elif self._quality_offset != "auto":
            self._scale = QualityScale(int(self._quality_offset))
        else:
            self._scale = guess_scale(content.source) if content.format == "fastq" else QualityScale(33)
        self._parser = Parser(self._kmer_size, self._scale, named=self._listener is not None)
        self._totals = self._parser.state
        self._opened = True

    def _in_spans(self, file: FileSource, compression: str, plain: Source) -> Source | None:
        self._spans = SpanSource.of(file, compression, plain)
        return self._spans

    def next_block(self, buffers: BlockBuffers) -> Block | None:
        """The next block, or None at the end. After a failure, every caller gets the file's first error."""
        self._readers.add(threading.get_ident())
        while True:
            if self._spans and not self._failure:
                self._spans.work_ahead(max(len(self._readers) // self._files_per_reader, 1), buffers.block_bytes)
            with self._inflating:
                ended = self._ended or self._failure is not None
                size = 0 if ended else self._inflate(buffers)
                last, source_failure = self._ended, self._source_failure
                self._parsing.acquire()  # before the next thread may inflate, which keeps the blocks in order
            try:
                block = None if ended or self._failure else self._parse(buffers, size, last, source_failure)
            except BaseException as error:
                self._failure = error
            finally:
                failure = self._failure
                self._parsing.release()
            if failure:
                with self._inflating, naming(self._file):
                    raise self._root_cause(failure)
            if block or last:
                return block

    def _inflate(self, buffers: BlockBuffers) -> int:
        text, size = buffers.text.data[: buffers.block_bytes], 0
        try:
            if not self._opened:
                self._open()
            while size < len(text) and (count := self._source.readinto(text[size:])):
                size += count
        except BaseException as error:
            self._source_failure = error
        self._ended = size < len(text)
        self.fraction_read = 1.0 if self._ended else self._content.file.fraction_read
        return size

    def _parse(self, buffers: BlockBuffers, size: int, last: bool, failure: BaseException | None) -> Block | None:
        if failure and not self._opened:
            raise failure
        codes = self._parser.parse(buffers.text, size, buffers.codes, last=last and not failure)
        if isinstance(failure, InputError):
            raise InputError(failure.cause, record=self._parser.record)
        if failure:
            raise failure
        if self._listener:
            self._listener(codes, self._parser.keys, last)
        if not len(codes):
            return None
        self._checksum = isal_zlib.crc32(codes.data, self._checksum)
        self.first_codes += codes[: FIRST_CODES - len(self.first_codes)].data
        self._blocks += 1
        return Block(self._blocks - 1, int(self._totals["pieces"]), codes)

    def _root_cause(self, failure: BaseException) -> BaseException:
        """A flipped bit garbles the text well before a checksum fails, so look ahead for such a failure."""
        if not isinstance(failure, InputError) or not self._opened or not self._content.compressions:
            return failure
        seen = 0
        try:
            while not self._ended and seen < _DAMAGE_SEARCH_BYTES and (chunk := read_some(self._source)):
                seen += len(chunk)
        except InputError as error:
            self._source_failure = error
        self._ended = True
        if isinstance(self._source_failure, DamagedDataError):
            return InputError(self._source_failure.cause, record=failure.record)
        return failure

    def report(self) -> FileReport:
        totals = self._totals
        return FileReport(
            name=self._file.label,
            format=self._content.format,
            compression="+".join(self._content.compressions) or "none",
            quality_offset=self._scale.offset if totals["quality_reads"] else None,
            reads=totals["reads"],
            bases=totals["bases"],
            longest_read=totals["longest_read"],
            short_reads=totals["short_reads"],
            content_digest=content_digest(self._checksum, totals["reads"], totals["bases"]),
        )

    def notices(self) -> list[Notice]:
        """Warnings about its read groups, and the encoding of the qualities."""
        notices, name = [], self._file.label
        if self._samples[1:]:
            message = (
                f"{name} holds the samples {some_names(self._samples)}, which were pooled. To part them, give the file "
                "by itself, or name it in a sheet's row for each of them."
            )
            notices.append(Notice(code="samples_pooled", message=message))
        if self._scale.offset == 64 and self._quality_offset == "auto":
            message = f"{name} was read as Phred+64. If it is not from an old Illumina run, set the quality encoding."
            notices.append(Notice(code="phred64", message=message))
        if self._totals["highest"] > self._scale.doubt_above:
            message = (
                f"{name} was read as Phred+33, but its later qualities look like Phred+64. "
                "If it is from an old Illumina run, set the quality encoding to 64."
            )
            notices.append(Notice(code="quality_encoding_unsure", message=message))
        return notices
