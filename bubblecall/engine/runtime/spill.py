"""Files of records that are written in any order, and read back a few partitions at a time."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U32, U64
from bubblecall.engine.lowlevel.intrinsics import close, copy_bytes, open_to_read, pread
from bubblecall.engine.lowlevel.jit import i64, kernel, step
from bubblecall.engine.lowlevel.npy import save_arrays
from bubblecall.engine.lowlevel.sorting import sort_rows
from bubblecall.engine.runtime.checkpoints import Checkpoint
from bubblecall.engine.runtime.direct import DirectDisk, Fetch
from bubblecall.engine.runtime.disk import Disk
from bubblecall.engine.runtime.files import Appender

_NOTHING_HELD = np.empty(0, np.uint8)


class PartitionWriter:
    """Writes records (rows of words) in chunks, each sorted by partition. One file serves all partitions."""

    def __init__(self, file: Appender, partitions: int) -> None:
        self._file, self.partitions = file, partitions
        self.chunks: list[tuple[int, U32]] = []
        self.record_bytes = 0

    def add(self, records: U64, partition_starts: I64) -> None:
        if len(records):
            self.record_bytes = records[0].nbytes
            self.chunks.append((self._file.append(records), partition_starts.astype(np.uint32)))


class Chunk:
    """Where one thread gathers records, and the partition of each, until it writes them."""

    def __init__(self, writer: PartitionWriter, rows: int, words: int) -> None:
        self.records, self._ordered = np.empty((rows, words), np.uint64), np.empty((rows, words), np.uint64)
        self.partitions, self.filled, self._writer = np.empty(rows, np.uint16), 0, writer

    @property
    def room(self) -> int:
        return len(self.records) - self.filled

    def flush(self) -> None:
        starts = np.zeros(self._writer.partitions + 2, np.int64)
        sort_rows(self.records[: self.filled], self.partitions, self._ordered, starts)
        self._writer.add(self._ordered[: self.filled], starts[:-1])
        self.filled = 0


@contextmanager
def writing_partitions(folder: Path, partitions: int, disk: Disk) -> Iterator[PartitionWriter]:
    with disk.appending(folder / "records") as file:
        writer = PartitionWriter(file, partitions)
        yield writer
    offsets = np.array([offset for offset, _ in writer.chunks], np.int64)
    starts = np.array([starts for _, starts in writer.chunks], np.uint32).reshape(-1, partitions + 1)
    save_arrays(folder, chunk_offsets=offsets, chunk_starts=starts, record_bytes=np.array([writer.record_bytes]))


@dataclass(frozen=True)
class PartitionReader:
    path: Path
    offsets: I64  # of each chunk in the file, in bytes
    starts: U32  # (chunks, partitions + 1): of each partition in each chunk, in records
    record_bytes: int
    fetch: Fetch | None = None  # if set, `offsets` are into its bytes, which hold only some partitions

    @classmethod
    def of(cls, checkpoint: Checkpoint) -> "PartitionReader":
        offsets, starts, record_bytes = map(checkpoint.array, ("chunk_offsets", "chunk_starts", "record_bytes"))
        return cls(checkpoint.folder / "records", offsets, starts, int(record_bytes[0]))

    def fetched(self, partitions: range, disk: DirectDisk) -> "PartitionReader":
        """A reader of these partitions alone, which start coming into memory."""
        skipped, ends = self.record_bytes * self.starts[:, [partitions.start, partitions.stop]].T.astype(np.int64)
        fetch = disk.fetch(self.path, self.offsets + skipped, ends - skipped)
        return replace(self, offsets=fetch.places - skipped, fetch=fetch)

    def sizes(self) -> I64:
        """Records in each partition."""
        sizes: I64 = np.diff(self.starts.sum(axis=0, dtype=np.int64))
        return sizes

    def size_of(self, partition: int) -> int:
        return int(self.starts[:, partition + 1].sum(dtype=np.int64) - self.starts[:, partition].sum(dtype=np.int64))

    def read(self, partitions: range, records: U64) -> int:
        """Fill the start of `records`, which must be large enough; return how many there are."""
        count, chunk, _ = self._gather(partitions, records, 0, 0)
        assert chunk == len(self.offsets)
        return count

    def batches(self, partitions: range, records: U64) -> Iterator[U64]:
        """The same records through a buffer of any size."""
        chunk = taken = 0
        while chunk < len(self.offsets):
            count, chunk, taken = self._gather(partitions, records, chunk, taken)
            yield records[:count]

    def _gather(self, partitions: range, records: U64, chunk: int, taken: int) -> tuple[int, int, int]:
        source = (self._path_bytes, self.fetch.result() if self.fetch else _NOTHING_HELD, self.offsets, self.starts)
        found = _gather(*source, partitions.start, partitions.stop, records, chunk, taken)
        if found[0] < 0:
            raise OSError(f"cannot read back the scratch file {self.path}")
        return found

    @cached_property
    def _path_bytes(self) -> U8:
        return np.frombuffer(b"" if self.fetch else os.fsencode(self.path) + b"\0", np.uint8)


@kernel
def _gather(
    path: U8, held: U8, offsets: I64, starts: U32, first: int, stop: int, records: U64, chunk: int, taken: int
) -> tuple[int, int, int]:
    """From a file, or with no `path` from `held`. Opening it here spares two turns at the GIL."""
    descriptor = open_to_read(path) if len(path) else -1
    if len(path) and descriptor < 0:
        return -1, chunk, taken
    found = _fill(descriptor, held, offsets, starts, first, stop, records, chunk, taken)
    if len(path):
        close(descriptor)
    return found


@step
def _fill(
    descriptor: int, held: U8, offsets: I64, starts: U32, first: int, stop: int, records: U64, chunk: int, taken: int
) -> tuple[int, int, int]:
    """Go on from `chunk`, of whose records so many are `taken`, until `records` is full.

    Return how many it holds, or -1 after a failure, and the new `chunk` and `taken`.
    """
    width, count = records.shape[1], 0
    while chunk < len(offsets):
        start = i64(starts[chunk, first]) + taken
        left = i64(starts[chunk, stop]) - start
        size = min(left, len(records) - count)
        wanted, offset = 8 * width * size, offsets[chunk] + 8 * width * start
        if size and descriptor < 0:
            copy_bytes(records, width * count, held, offset, wanted)
        elif size and pread(descriptor, records, width * count, wanted, offset) != wanted:
            return -1, chunk, taken
        count += size
        if size < left:
            return count, chunk, taken + size
        chunk, taken = chunk + 1, 0
    return count, chunk, taken
