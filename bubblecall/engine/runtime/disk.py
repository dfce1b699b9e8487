"""How a run reaches its scratch files."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from bubblecall.engine.lowlevel.arrays import I64, U8
from bubblecall.engine.runtime.files import Appender, opened, read_into

ExtentReader = Callable[[int, U8], None]  # fills a buffer of its size with the extent of that number


class Disk:
    """Through the page cache, which suits all but the largest runs. `DirectDisk` goes past it."""

    @contextmanager
    def appending(self, path: Path) -> Iterator[Appender]:
        with opened(path, os.O_WRONLY | os.O_CREAT) as descriptor:
            yield Appender(descriptor)

    def extent_reader(self, path: Path, offsets: I64, sizes: I64) -> ExtentReader:
        """For extents that are each read once, about in order."""

        def read(extent: int, buffer: U8) -> None:
            with opened(path) as descriptor:
                read_into(descriptor, buffer, int(offsets[extent]))

        return read

    def close(self) -> None:
        """The page cache needs no closing."""


CACHED_DISK = Disk()
