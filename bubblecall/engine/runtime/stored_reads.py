"""Coded reads kept in scratch, so that each file is inflated and parsed once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel

from bubblecall.engine.arrays import I64, U8, starts_of
from bubblecall.engine.bases import READ_END
from bubblecall.engine.report import FileReport, Notice
from bubblecall.engine.runtime.checkpoints import Checkpoint, save_arrays
from bubblecall.engine.runtime.direct import BLOCK_WINDOW_BYTES, DirectDisk
from bubblecall.engine.runtime.files import Appender, appending, opened, read_into
from bubblecall.engine.runtime.read_ahead import Windows

SPARE_CODES = 192  # after a block, for kernels that load whole vectors


class _Summary(BaseModel):
    report: FileReport
    notices: list[Notice]


class ReadWriter:
    """Takes a file's blocks from several threads, in any order."""

    def __init__(self, folder: Path, file: Appender) -> None:
        self._folder, self._file = folder, file
        self._blocks: list[tuple[int, int, int, int]] = []

    def add(self, index: int, codes: U8, reads: int) -> None:
        if len(codes):
            self._blocks.append((index, self._file.append(codes), len(codes), reads))

    def finish(self, report: FileReport, notices: list[Notice]) -> None:
        save_arrays(self._folder, blocks=np.array(sorted(self._blocks), np.int64).reshape(-1, 4)[:, 1:].copy())
        (self._folder / "summary.json").write_text(_Summary(report=report, notices=notices).model_dump_json())


@contextmanager
def writing_reads(folder: Path, disk: DirectDisk | None) -> Iterator[ReadWriter]:
    with (disk.appending if disk else appending)(folder / "codes") as file:
        yield ReadWriter(folder, file)


@dataclass(frozen=True)
class StoredReads:
    """One file's reads, in blocks of whole reads in the file's order."""

    path: Path
    offsets: I64
    sizes: I64
    first_reads: I64  # (blocks + 1): the number of each block's first read
    report: FileReport
    notices: list[Notice]

    @classmethod
    def of(cls, checkpoint: Checkpoint) -> "StoredReads":
        summary = _Summary.model_validate_json((checkpoint.folder / "summary.json").read_bytes())
        offsets, sizes, reads = checkpoint.array("blocks").T
        return cls(checkpoint.folder / "codes", offsets, sizes, starts_of(reads), summary.report, summary.notices)

    def __len__(self) -> int:
        return len(self.sizes)

    def read(self, block: int, buffer: U8) -> int:
        """Fill the start of `buffer`, pad it with SPARE_CODES read ends, and return the block's size."""
        size = int(self.sizes[block])
        with opened(self.path) as descriptor:
            read_into(descriptor, buffer[:size], int(self.offsets[block]))
        buffer[size : size + SPARE_CODES] = READ_END
        return size


def buffer_size(files: list[StoredReads]) -> int:
    """Enough for any block of these files."""
    return max((int(file.sizes.max(initial=0)) for file in files), default=0) + SPARE_CODES


class BlockQueue:
    """Hands each block of some files to one of the threads that ask."""

    def __init__(self, files: list[StoredReads], disk: DirectDisk | None, advance: Callable[[float], None]) -> None:
        """`advance` is told each block's share of the files."""
        readers = [_fetching(file, disk) if disk else file.read for file in files]
        blocks = [(read, block) for file, read in zip(files, readers, strict=True) for block in range(len(file))]
        self._pending, self._share, self._advance = iter(blocks), 1 / max(len(blocks), 1), advance

    def read_into(self, codes: U8) -> Iterator[int]:
        """Fill `codes` with one block after another, and yield their sizes."""
        for read, block in self._pending:
            yield read(block, codes)
            self._advance(self._share)


def _fetching(file: StoredReads, disk: DirectDisk) -> Callable[[int, U8], int]:
    """As `file.read`, for blocks that are each read once, in order."""
    windows = Windows(
        file.sizes, BLOCK_WINDOW_BYTES, lambda blocks: disk.fetch(file.path, file.offsets[blocks], file.sizes[blocks])
    )

    def read(block: int, buffer: U8) -> int:
        (fetch, number), size = windows.take(block), int(file.sizes[block])
        buffer[:size] = fetch.result()[fetch.places[number] :][:size]
        buffer[size : size + SPARE_CODES] = READ_END
        return size

    return read
