"""Coded reads kept in scratch, so that each file is inflated and parsed once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from bubblecall.engine.lowlevel.arrays import I64, U8, starts_of
from bubblecall.engine.lowlevel.bases import READ_END
from bubblecall.engine.lowlevel.npy import save_arrays
from bubblecall.engine.model.report import FileReport, Notice
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.disk import CACHED_DISK, Disk
from bubblecall.engine.runtime.files import Appender

SPARE_CODES = 192  # after a block, for kernels that load whole vectors


class _Summary(BaseModel):
    reports: list[FileReport]
    notices: list[Notice]


class ReadWriter:
    """Takes a library's blocks from several threads, in any order."""

    def __init__(self, folder: Path, file: Appender) -> None:
        self._folder, self._file = folder, file
        self._blocks: list[tuple[int, int, int, int]] = []

    def add(self, index: int, codes: U8, reads: int) -> None:
        if len(codes):
            self._blocks.append((index, self._file.append(codes), len(codes), reads))

    def finish(self, reports: list[FileReport], notices: list[Notice]) -> None:
        save_arrays(self._folder, blocks=np.array(sorted(self._blocks), np.int64).reshape(-1, 4)[:, 1:].copy())
        summary = _Summary(reports=reports, notices=notices)
        (self._folder / "summary.json").write_text(summary.model_dump_json(), encoding="utf-8")


@contextmanager
def writing_reads(folder: Path, disk: Disk) -> Iterator[ReadWriter]:
    with disk.appending(folder / "codes") as file:
        yield ReadWriter(folder, file)


@dataclass(frozen=True)
class StoredReads:
    """One file's reads, in blocks of whole molecules in the file's order.

    Of two files of mates, the first has the blocks and notices of both, and the second only its report.
    """

    path: Path
    offsets: I64
    sizes: I64
    first_reads: I64  # (blocks + 1): the number of each block's first read
    report: FileReport
    notices: list[Notice]

    @classmethod
    def of(cls, checkpoint: Checkpoint) -> list["StoredReads"]:
        """One for each file of a library."""
        summary = _Summary.model_validate_json((checkpoint.folder / "summary.json").read_bytes())
        offsets, sizes, reads = checkpoint.array("blocks").T
        path, (report, *mates) = checkpoint.folder / "codes", summary.reports
        first = cls(path, offsets, sizes, starts_of(reads), report, summary.notices)
        return [first, *(cls(path, offsets[:0], sizes[:0], starts_of(reads[:0]), mate, []) for mate in mates)]

    def __len__(self) -> int:
        return len(self.sizes)

    def block_reader(self, disk: Disk = CACHED_DISK) -> Callable[[int, U8], int]:
        """It fills the start of a buffer with a block, pads it with SPARE_CODES read ends, and returns its size."""
        read_extent = disk.extent_reader(self.path, self.offsets, self.sizes)

        def read(block: int, buffer: U8) -> int:
            size = int(self.sizes[block])
            read_extent(block, buffer[:size])
            buffer[size : size + SPARE_CODES] = READ_END
            return size

        return read


def buffer_size(files: list[StoredReads]) -> int:
    """Enough for any block of these files."""
    return max((int(file.sizes.max(initial=0)) for file in files), default=0) + SPARE_CODES


class BlockQueue:
    """Hands each block of some files to one of the threads that ask."""

    def __init__(self, files: list[StoredReads], disk: Disk, advance: Callable[[float], None]) -> None:
        """`advance` is told each block's share of the files."""
        readers = [file.block_reader(disk) for file in files]
        blocks = [(read, block) for file, read in zip(files, readers, strict=True) for block in range(len(file))]
        self._pending, self._share, self._advance = iter(blocks), 1 / max(len(blocks), 1), advance

    def read_into(self, codes: U8) -> Iterator[int]:
        """Fill `codes` with one block after another, and yield their sizes."""
        for read, block in self._pending:
            yield read(block, codes)
            self._advance(self._share)
