"""Streams of bytes that stack on each other: a file, its decompressed content, that content transcoded.

A source hands over every byte that it could recover before it raises, so the parser can name the record.
"""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from bubblecall.engine.model.errors import InputError

CHUNK_BYTES = 256 << 10
CHANGED = "the file changed while it was being read"


class Source(Protocol):
    def readinto(self, buffer: memoryview, /) -> int:
        """Fill some of `buffer` and return how much: 0 only at the end."""


class FileSource:
    """A file or a pipe, read from start to end."""

    def __init__(self, path: Path) -> None:
        try:
            self._file = path.open("rb", buffering=0)
        except OSError as error:
            raise unreadable(error) from error
        self.size = os.fstat(self._file.fileno()).st_size  # 0 for a pipe
        self.consumed = 0

    @property
    def fraction_read(self) -> float:
        return min(1.0, self.consumed / self.size) if self.size else 0.0

    def readinto(self, buffer: memoryview) -> int:
        try:
            count = self._file.readinto(buffer)
        except OSError as error:
            raise unreadable(error) from error
        self.consumed += count
        return count

    def read_at(self, offset: int, buffer: memoryview) -> None:
        """Fill it from within the file's `size`. Any thread may, and it does not move `readinto`."""
        try:
            while buffer and (count := os.preadv(self._file.fileno(), [buffer], offset)):
                buffer, offset = buffer[count:], offset + count
        except OSError as error:
            raise unreadable(error) from error
        if buffer:
            raise InputError(CHANGED)

    def close(self) -> None:
        self._file.close()


class HeadSource(FileSource):
    """The first bytes of a file of `size` bytes. To read past them fails, as if the file were truncated."""

    def __init__(self, head: bytes, size: int) -> None:
        self._head, self.size, self.consumed, self.ran_out = head, size, 0, False

    def readinto(self, buffer: memoryview) -> int:
        piece = self._head[self.consumed : self.consumed + len(buffer)]
        if not piece and self.consumed < self.size:
            self.ran_out = True
            raise InputError("only the file's first bytes are at hand", damaged=True)
        buffer[: len(piece)] = piece
        self.consumed += len(piece)
        return len(piece)

    def close(self) -> None:
        pass


class ChunkSource:
    """The bytes that a generator yields."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = filter(None, chunks)
        self._rest = memoryview(b"")

    def readinto(self, buffer: memoryview) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        count = min(len(buffer), len(self._rest))
        buffer[:count], self._rest = self._rest[:count], self._rest[count:]
        return count


class Lookahead:
    """A source whose first bytes can be seen before they are read, even from a pipe."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._head = bytearray()
        self.failure: InputError | None = None  # met while looking ahead; raised when reading gets there

    def peek(self, count: int) -> bytes:
        while len(self._head) < count and not self.failure:
            try:
                chunk = read_some(self._source, count - len(self._head))
            except InputError as error:
                self.failure = error
                break
            if not chunk:
                break
            self._head += chunk
        return bytes(self._head[:count])

    def skip(self, count: int) -> None:
        """Drop bytes that `peek` has shown."""
        del self._head[:count]

    def readinto(self, buffer: memoryview) -> int:
        if self._head:
            count = min(len(buffer), len(self._head))
            buffer[:count] = self._head[:count]
            self.skip(count)
            return count
        if self.failure:
            raise self.failure
        return self._source.readinto(buffer)


def read_some(source: Source, most: int = CHUNK_BYTES) -> bytes:
    buffer = memoryview(bytearray(most))
    return bytes(buffer[: source.readinto(buffer)])


def unreadable(error: OSError) -> InputError:
    causes = {FileNotFoundError: "there is no such file", IsADirectoryError: "this is a folder, where a file is needed"}
    return InputError(causes.get(type(error), f"the file cannot be read ({error.strerror})"))
