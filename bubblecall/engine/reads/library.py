"""A *library*, one file or two files of mates, as the blocks that are stored, with its reports and warnings."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Protocol

from bubblecall.engine.model.parameters import Parameters
from bubblecall.engine.model.report import FileReport, Notice
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.first_reads import LONG_READ_BASES, adapter_notices, noise_notices
from bubblecall.engine.reads.mates.blocks import MoleculeSource
from bubblecall.engine.reads.mates.interleaved import Interleaved
from bubblecall.engine.reads.mates.pipes import drained_pipes
from bubblecall.engine.reads.mates.two_files import TwoFiles
from bubblecall.engine.reads.preparation import HEAD_CODES, Preparation
from bubblecall.engine.reads.stream import Block, BlockBuffers, ReadStream
from bubblecall.engine.runtime.run import Input

DECOMPRESSOR_BYTES = 6 << 20  # for each file
# What a thread holds to prepare reads: the head and copies of it; blocks that wait for their mates, and joined ones.
PREPARING_BYTES = 4 * HEAD_CODES
PREPARING_BLOCKS = 4


class Library(Protocol):
    def next_block(self, buffers: BlockBuffers) -> Block | None:
        """Any thread may ask. None when nothing is left for this one."""

    @property
    def fraction_read(self) -> float: ...

    def reports(self) -> list[FileReport]:
        """One for each file, once all blocks are taken."""

    def notices(self) -> list[Notice]: ...


class FileAsGiven:
    def __init__(self, stream: ReadStream, *, assembly: bool) -> None:
        self._stream, self._assembly = stream, assembly

    def next_block(self, buffers: BlockBuffers) -> Block | None:
        return self._stream.next_block(buffers)

    @property
    def fraction_read(self) -> float:
        return self._stream.fraction_read

    def reports(self) -> list[FileReport]:
        return [self._stream.report()]

    def notices(self) -> list[Notice]:
        first_reads = self._stream.report(), bytes(self._stream.first_codes)
        found = [] if self._assembly else [*adapter_notices(*first_reads), *noise_notices(*first_reads)]
        return found + self._stream.notices()


class PreparedLibrary:
    def __init__(self, streams: list[ReadStream], *, assembly: bool) -> None:
        self._streams, self._assembly = streams, assembly
        self._preparation = Preparation(molecules_of(streams), assembly=assembly)

    def next_block(self, buffers: BlockBuffers) -> Block | None:
        return self._preparation.next_block(buffers)

    @property
    def fraction_read(self) -> float:
        return sum(stream.fraction_read for stream in self._streams) / len(self._streams)

    def reports(self) -> list[FileReport]:
        return self._preparation.add_figures([stream.report() for stream in self._streams])

    def notices(self) -> list[Notice]:
        reports, placeholder = self.reports(), self._preparation.placeholder
        notices = [*_step_notices(reports)]
        if not self._assembly:
            notices += quality_notices(reports, placeholder)
        for stream, report in zip(self._streams, reports, strict=True):
            if not self._assembly and placeholder is None:
                notices += noise_notices(report, bytes(stream.first_codes))
            notices += stream.notices()
        return notices


@contextmanager
def opened_library(
    item: Input, parameters: Parameters, folder: Path, *, prepared: bool, in_spans: bool
) -> Iterator[Library]:
    with opened_streams(item.files, parameters, folder, in_spans=in_spans) as streams:
        if prepared:
            yield PreparedLibrary(streams, assembly=item.assembly)
        else:
            yield FileAsGiven(streams[0], assembly=item.assembly)


@contextmanager
def opened_streams(
    files: list[ReadFile], parameters: Parameters, folder: Path, *, in_spans: bool
) -> Iterator[list[ReadStream]]:
    """Of one file, or two of mates. Pipes may overflow into `folder`."""
    paths, paired = [file.path for file in files], len(files) == 2
    piped = paired and not any(path.is_file() for path in paths)
    pipes = drained_pipes(paths[0], paths[1], folder) if piped else [None] * len(paths)
    k, offset = parameters.kmer_size, parameters.quality_offset
    with ExitStack() as exits:
        yield [
            exits.enter_context(
                ReadStream(file, kmer_size=k, quality_offset=offset, in_spans=in_spans, has_mate=paired, opened=pipe)
            )
            for file, pipe in zip(files, pipes, strict=True)
        ]


def molecules_of(streams: list[ReadStream]) -> MoleculeSource:
    return TwoFiles(*streams) if streams[1:] else Interleaved(*streams)


def _step_notices(reports: list[FileReport]) -> Iterator[Notice]:
    """Long reads are never paired, and an empty file has a warning of its own."""
    if len(reports) == 1 or not all(report.reads and report.longest_read <= LONG_READ_BASES for report in reports):
        return
    reads = sum(report.reads for report in reports)
    if single := reads - sum(report.paired_reads for report in reports):
        message = (
            f"{reports[0].name} and {reports[1].name} are out of step: {single:,} of their {reads:,} reads have no "
            "read of the same name at the same place in the other file. These were used singly, so overlaps and "
            "duplicates are found less well. Give the files as they were sequenced, or put them in step with "
            "`seqkit pair` or BBMap's `repair.sh`."
        )
        yield Notice(code="mates_out_of_step", message=message)


def quality_notices(reports: list[FileReport], placeholder: int | None) -> Iterator[Notice]:
    names = " and ".join(report.name for report in reports)
    if placeholder is not None:
        found = f"Every base in the first reads of {names} has quality {placeholder}, which was taken for a placeholder"
    elif all(report.format in ("bam", "sam") and report.bases and report.quality_offset is None for report in reports):
        found = f"The reads of {names} have no qualities"
    else:
        return
    message = f"{found}. All such bases are trusted alike; give the original qualities if you have them."
    yield Notice(code="placeholder_qualities", message=message)
