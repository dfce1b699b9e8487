"""The bytes of a backup's files, each named by its checksum."""

import hashlib
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from bubblecall.store.errors import StoreError
from bubblecall.store.folders import sync

_PIECE_BYTES = 1 << 20


class Entry(NamedTuple):
    path: str  # inside the data folder
    size: int
    modified_ns: int  # with the size, it tells the next backup that the file need not be read again
    sha256: str


class Contents:
    def __init__(self, backup: Path) -> None:
        self.folder = backup / "contents"

    def add(self, root: Path, path: str, earlier: Entry | None) -> Entry:
        """`earlier` is what the last backup had at that path."""
        found = (root / path).stat()
        if earlier and (earlier.size, earlier.modified_ns) == (found.st_size, found.st_mtime_ns) and self._has(earlier):
            return earlier
        partial = self.folder / "partial"
        sha256 = _copy(root / path, partial)
        entry = Entry(path, partial.stat().st_size, found.st_mtime_ns, sha256)  # an upload may have grown meanwhile
        partial.replace(self.folder / sha256)
        return entry

    def extract(self, entry: Entry, target: Path) -> None:
        source = self.folder / entry.sha256
        if not (self._has(entry) and _copy(source, target) == entry.sha256):
            raise StoreError(f"the backup's copy of {entry.path} is missing or damaged: {source}. Nothing was changed")

    def keep_only(self, checksums: Collection[str]) -> None:
        for path in self.folder.iterdir():
            if path.name not in checksums:
                path.unlink()

    def _has(self, entry: Entry) -> bool:
        path = self.folder / entry.sha256
        return path.is_file() and path.stat().st_size == entry.size


def _copy(source: Path, target: Path) -> str:
    """The SHA-256 of what it wrote, which is on the disk by then."""
    digest = hashlib.sha256()
    with source.open("rb") as original, target.open("wb") as copy:
        while piece := original.read(_PIECE_BYTES):
            digest.update(piece)
            copy.write(piece)
    sync(target)
    return digest.hexdigest()
