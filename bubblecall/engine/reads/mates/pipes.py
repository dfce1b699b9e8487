"""Two pipes of mates, which one program may write in any order.

Mates are read in step, so waiting on one pipe could stop the writer at the other for ever. So each is drained by a
thread of its own: into memory, and past that into a file for as long as the other keeps its reader waiting.
"""

import os
import tempfile
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import IO

from bubblecall.engine.reads.sources import ChunkSource, FileSource, read_some

HELD_BYTES = 4 << 20  # of each pipe
_PATIENCE_SECONDS = 0.2  # a writer that is only slow should not fill the disk


def drained_pipes(first: Path, second: Path, folder: Path) -> list["DrainedPipe"]:
    """The overflow goes into nameless files in `folder`."""
    changed = threading.Condition()
    pipes = [DrainedPipe(changed, folder), DrainedPipe(changed, folder)]
    for pipe, path, other in zip(pipes, (first, second), reversed(pipes), strict=True):
        threading.Thread(target=pipe.drain, args=(path, other), daemon=True).start()
    return pipes


class DrainedPipe(FileSource):
    def __init__(self, changed: threading.Condition, folder: Path) -> None:
        self.size = self.consumed = 0
        self._changed, self._folder = changed, folder
        # Bytes, their place in the overflow, or the failure that came in their stead. Empty bytes are the end.
        self._chunks: deque[bytes | range | Exception] = deque()
        self._held, self._closed = 0, False
        self._overflow: IO[bytes] | None = None
        self._awaited_since: float | None = None
        self._source = ChunkSource(self._in_order())

    def readinto(self, buffer: memoryview) -> int:
        count = self._source.readinto(buffer)
        self.consumed += count
        return count

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
            if self._overflow:
                self._overflow.close()

    def drain(self, path: Path, other: "DrainedPipe") -> None:
        end: bytes | Exception = b""
        try:
            with closing(FileSource(path)) as pipe:
                while not self._closed and (chunk := read_some(pipe, 64 << 10)):
                    self._add(chunk, other)
        except Exception as error:
            end = error
        with self._changed:
            self._chunks.append(end)
            self._changed.notify_all()

    def _add(self, chunk: bytes, other: "DrainedPipe") -> None:
        with self._changed:
            while self._held >= HELD_BYTES and not (self._closed or other._is_stalled):
                self._changed.wait(_PATIENCE_SECONDS)
            if self._held < HELD_BYTES:
                self._held += len(chunk)
                self._chunks.append(chunk)
            elif not self._closed:
                self._chunks.append(self._spill(chunk))
            self._changed.notify_all()

    @property
    def _is_stalled(self) -> bool:
        return self._awaited_since is not None and time.monotonic() - self._awaited_since >= _PATIENCE_SECONDS

    def _spill(self, chunk: bytes) -> range:
        self._overflow = self._overflow or tempfile.TemporaryFile(dir=self._folder)  # noqa: SIM115
        start = self._overflow.tell()
        self._overflow.write(chunk)
        self._overflow.flush()
        return range(start, start + len(chunk))

    def _in_order(self) -> Iterator[bytes]:
        while chunk := self._next_chunk():
            yield chunk

    def _next_chunk(self) -> bytes:
        with self._changed:
            self._awaited_since = time.monotonic()
            self._changed.wait_for(lambda: self._chunks)
            self._awaited_since, chunk = None, self._chunks.popleft()
            if isinstance(chunk, Exception):
                raise chunk
            if isinstance(chunk, range):
                assert self._overflow
                return os.pread(self._overflow.fileno(), len(chunk), chunk.start)
            self._held -= len(chunk)
            self._changed.notify_all()
            return chunk
