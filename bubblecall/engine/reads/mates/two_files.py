"""The molecules of two files of mates: the nth reads of both are a pair if their names agree, and else single."""

import threading
from collections import deque
from contextlib import suppress

import numpy as np

from bubblecall.engine.lowlevel.arrays import I64, U8, U64
from bubblecall.engine.lowlevel.bases import MATE_END, READ_END
from bubblecall.engine.lowlevel.intrinsics import copy_bytes
from bubblecall.engine.lowlevel.jit import kernel
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.mates.blocks import SPARE, Molecules, NamedReads, padded
from bubblecall.engine.reads.mates.interleaved import join_neighbours
from bubblecall.engine.reads.read_names import NO_KEY, are_mates
from bubblecall.engine.reads.stream import BlockBuffers, ReadStream

_FIRST_TEXT_BYTES = 16 << 10  # holds several short reads


class _File:
    """One of the two, with its reads that wait for the other's."""

    def __init__(self, stream: ReadStream, lock: threading.Lock) -> None:
        self.stream, self._lock = stream, lock
        self.waiting: deque[NamedReads] = deque()
        self.readers, self.ended = 0, False
        stream.pass_reads_to(self._keep)

    def _keep(self, codes: U8, keys: U64, last: bool) -> None:
        reads = NamedReads.of(padded(codes), keys.copy())
        with self._lock:
            if reads:
                self.waiting.append(reads)
            self.ended = last

    def take(self, count: int) -> NamedReads:
        taken, rest = self.waiting.popleft().split(count)
        if rest:
            self.waiting.appendleft(rest)
        return taken

    @property
    def lead(self) -> tuple[int, int]:
        """A block that is being read counts twice, so that a second thread turns to the other file."""
        return len(self.waiting) + 2 * self.readers, len(self.waiting)


class TwoFiles:
    """A thread joins what both files have ready, or else reads on in the one that is behind."""

    def __init__(self, first: ReadStream, second: ReadStream) -> None:
        self._lock = threading.Lock()
        self._files = [_File(first, self._lock), _File(second, self._lock)]
        self._blocks = 0

    def next_block(self, buffers: BlockBuffers) -> Molecules | None:
        while True:
            with self._lock:
                if taken := self._take():
                    index, self._blocks = self._blocks, self._blocks + 1
                    break
                behind = min((file for file in self._files if not file.ended), key=lambda f: f.lead, default=None)
                if not behind:
                    return None
                behind.readers += 1
            behind.stream.next_block(buffers)
            with self._lock:
                behind.readers -= 1
        if len(taken) == 2:
            return _zipped(index, taken[0], taken[1])
        ((number, reads),) = taken.items()
        return Molecules(index, padded(reads.own_codes), len(reads.own_codes), len(reads), 0, (number, number))

    def _take(self) -> dict[int, NamedReads]:
        """Equally many reads of each file that has any left, by the file's number."""
        unfinished = {number: file for number, file in enumerate(self._files) if file.waiting or not file.ended}
        count = min((len(file.waiting[0]) if file.waiting else 0 for file in unfinished.values()), default=0)
        return {number: file.take(count) for number, file in unfinished.items()} if count else {}


def _zipped(index: int, first: NamedReads, second: NamedReads) -> Molecules:
    size = len(first.own_codes) + len(second.own_codes)
    codes = np.empty(size + SPARE, np.uint8)
    codes[size:] = READ_END
    pairs = _zip(first.codes, first.starts, first.keys, second.codes, second.starts, second.keys, codes)
    return Molecules(index, codes, size, 2 * len(first), pairs, (0, 1))


@kernel
def _zip(first: U8, starts: I64, keys: U64, second: U8, second_starts: I64, second_keys: U64, codes: U8) -> int:
    """Returns how many pairs there are."""
    at = pairs = 0
    for read in range(len(keys)):
        size, second_size = starts[read + 1] - starts[read], second_starts[read + 1] - second_starts[read]
        copy_bytes(codes, at, first, starts[read], size)
        copy_bytes(codes, at + size, second, second_starts[read], second_size)
        if are_mates(keys[read], second_keys[read]):
            codes[at + size - 1] = MATE_END
            pairs += 1
        at += size + second_size
    return pairs


def start_as_mates(first: ReadFile, second: ReadFile) -> bool:
    """Whether the first reads of two files show them to be mates. A pipe cannot be looked into."""
    if not (first.path.is_file() and second.path.is_file()):
        return False
    one, other = _first_read(first), _first_read(second)
    if not (one and other) or np.array_equal(one.own_codes, other.own_codes):  # a copy is no mate
        return False
    return _zipped(0, one, other).pairs == 1


def _first_read(file: ReadFile) -> NamedReads | None:
    """None if its name is no evidence: the next read has the same, or is its mate."""
    found: list[NamedReads] = []
    # Whatever is wrong with the file is told when it is read.
    with suppress(InputError), ReadStream(file, kmer_size=1, quality_offset="33") as stream:
        stream.pass_reads_to(lambda codes, keys, _: found.append(NamedReads.of(padded(codes), keys.copy())))
        stream.next_block(BlockBuffers(_FIRST_TEXT_BYTES))
    if not found or len(reads := found[-1]) < 2 or reads.keys[0] == reads.keys[1]:
        return None
    _, pairs = join_neighbours(reads, np.uint64(NO_KEY), last=True)
    return None if pairs else reads.split(1)[0]
