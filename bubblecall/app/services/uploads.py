"""Files that have arrived, and how they become stored files."""

import re
import shutil
import unicodedata
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from sqlalchemy.orm import Session

from bubblecall.engine.reads.archives import member_name
from bubblecall.engine.reads.limits import MAX_MEMBER_NAME_CHARACTERS
from bubblecall.store import Store
from bubblecall.store.folders import sync
from bubblecall.store.models import StoredFile, new_id

MAX_NAME_LENGTH = 255


def clean_text(text: str) -> str:
    """One line that any database and page can hold."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", unicodedata.normalize("NFC", text)).strip()


def display_name(filename: str) -> str:
    """A client's file name without its folders."""
    return clean_text(re.split(r"[/\\]", filename)[-1])[-MAX_NAME_LENGTH:] or "unnamed"


def folder_of(filename: str) -> str | None:
    """Of a relative path. A whole one tells only where the file lay on its sender's disk."""
    if re.match(r"[/\\]|\w:", filename):
        return None
    return clean_text(member_name(filename).rpartition("/")[0])[-MAX_MEMBER_NAME_CHARACTERS:].strip("/") or None


class UploadFolder:
    """Holds one request's files until they are kept."""

    def __init__(self, store: Store) -> None:
        self.path = store.folders.incoming / new_id()
        self.path.mkdir()

    def new_path(self) -> Path:
        return self.path / new_id()

    def remove(self) -> None:
        shutil.rmtree(self.path, ignore_errors=True)


@dataclass(frozen=True)
class Upload:
    """A whole file, safe on the data folder's disk, that has no row yet. It lies under its future id."""

    path: Path
    name: str
    size: int
    sha256: str
    folder: str | None = None

    @classmethod
    def of(cls, path: Path, filename: str, sha256: str) -> Self:
        sync(path)
        return cls(path, display_name(filename), path.stat().st_size, sha256, folder_of(filename))

    @property
    def full_name(self) -> str:
        return f"{self.folder}/{self.name}" if self.folder else self.name

    @property
    def id(self) -> str:
        return self.path.name


def keep_uploads(
    store: Store, session: Session, owner_id: str, uploads: list[Upload], *, in_library: bool = False
) -> list[StoredFile]:
    """Record and move uploads, inside the write transaction that gives them a job or a place in the library."""
    files = [
        StoredFile(
            id=u.id,
            owner_id=owner_id,
            name=u.name,
            folder=u.folder,
            size=u.size,
            sha256=u.sha256,
            in_library=in_library,
        )
        for u in uploads
    ]
    session.add_all(files)
    session.flush()
    for upload in uploads:
        upload.path.rename(store.folders.file(upload.id))
    sync(store.folders.files)
    return files
