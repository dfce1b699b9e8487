"""The server folders from which an admin allows imports. Nothing outside them can be listed or opened."""

import errno
import os
import stat
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath
from typing import Literal

from bubblecall.engine.reads.limits import MAX_ARCHIVE_MEMBERS
from bubblecall.settings import Settings
from bubblecall.store.models import User


class Unreachable(Exception):
    """Its message names only the path that the user gave."""


@dataclass(frozen=True)
class Entry:
    name: str
    kind: Literal["file", "folder"]
    size: int | None
    modified_at: datetime


class ImportFolder:
    def __init__(self, settings: Settings, name: str, user: User) -> None:
        self._root = Path(os.path.realpath(settings.import_folders[name].replace("{user}", user.name)))
        self._data_dir = settings.data_dir

    def list(self, path: str) -> list[Entry]:
        """What can be opened in a folder: folders first, then by name."""
        with self._opened(path, os.O_DIRECTORY) as descriptor:
            names = os.listdir(descriptor)  # noqa: PTH208
        entries = []
        for name in filter(str.isprintable, names):
            with suppress(OSError, ValueError):
                status = self._resolve(str(PurePosixPath(path, name))).lstat()
                modified_at = datetime.fromtimestamp(status.st_mtime, UTC)
                if stat.S_ISDIR(status.st_mode):
                    entries.append(Entry(name, "folder", None, modified_at))
                elif stat.S_ISREG(status.st_mode):
                    entries.append(Entry(name, "file", status.st_size, modified_at))
        return sorted(entries, key=lambda entry: (entry.kind == "file", entry.name))

    def is_folder(self, path: str) -> bool:
        with suppress(OSError):
            return self._resolve(path).is_dir()
        return False

    def walk(self, path: str) -> Iterator[PurePosixPath]:
        """The files in a folder and below it. What several links lead to comes once."""
        seen, waiting = {self._resolve(path)}, deque([PurePosixPath(path)])
        while waiting:
            for entry in self.list(str(folder := waiting.popleft())):
                with suppress(OSError):
                    if (real := self._resolve(str(inner := folder / entry.name))) not in seen:
                        seen.add(real)
                        waiting += [inner] if entry.kind == "folder" else []
                        yield from [inner] if entry.kind == "file" else []
                if len(seen) > MAX_ARCHIVE_MEMBERS:
                    raise Unreachable(f"{path!r:.300} holds more files than the limit of {MAX_ARCHIVE_MEMBERS:,}")

    def status(self, path: str) -> os.stat_result:
        with self.open_file(path) as descriptor:
            return os.fstat(descriptor)

    @contextmanager
    def open_file(self, path: str) -> Iterator[int]:
        with self._opened(path, os.O_NONBLOCK) as descriptor:  # a pipe would otherwise block
            if not stat.S_ISREG(os.fstat(descriptor).st_mode):
                raise Unreachable(f"{path!r:.300} is not a file")
            yield descriptor

    @contextmanager
    def _opened(self, path: str, flags: int) -> Iterator[int]:
        try:
            descriptor = _open_without_links(self._root, self._resolve(path).relative_to(self._root).parts, flags)
        except OSError as error:
            raise Unreachable(f"{path or '.'!r:.300} cannot be opened: {error.strerror}") from error
        try:
            yield descriptor
        finally:
            os.close(descriptor)

    def _resolve(self, path: str) -> Path:
        """Links may lead to other places inside the folder. What is outside or hidden looks the same as nothing."""
        if path.isprintable() and not path.startswith("/") and not _has_dot_part(PurePosixPath(path)):
            target = Path(os.path.realpath(self._root / path))
            inside = target.is_relative_to(self._root) and not target.is_relative_to(self._data_dir)
            if inside and not _has_dot_part(target.relative_to(self._root)):
                return target
        raise OSError(errno.ENOENT, os.strerror(errno.ENOENT))


def _has_dot_part(path: PurePosixPath | Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def _open_without_links(root: Path, parts: tuple[str, ...], flags: int) -> int:
    """Step by step, because whoever writes to the share could swap in a link after the path was checked."""
    descriptor = os.open(root, os.O_RDONLY | os.O_DIRECTORY)
    for depth, part in enumerate(parts, 1):
        parent, kind = descriptor, flags if depth == len(parts) else os.O_DIRECTORY
        try:
            descriptor = os.open(part, os.O_RDONLY | os.O_NOFOLLOW | kind, dir_fd=parent)
        finally:
            os.close(parent)
    return descriptor
