"""Files that arrive in pieces: resumable uploads and imports.

The file on disk only ever grows, and its size is the record of how much has arrived. A piece is appended only at
the offset that its sender expects. So no sender holds a lock while it waits: one that has gone silent cannot block
its successor, and cannot spoil the file if it wakes.
"""

import fcntl
import functools
import hashlib
import os
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session

from bubblecall import audit
from bubblecall.engine.lowlevel.locks import lock
from bubblecall.settings import Settings
from bubblecall.store import removal
from bubblecall.store.database import Store
from bubblecall.store.folders import sync
from bubblecall.store.models import StoredFile, Transfer, now
from bubblecall.store.statements import among, delete_rows

PIECE_BYTES = 1 << 20
KEPT_IDLE = timedelta(days=7)


class WrongOffset(Exception):
    """The file does not end where the sender thinks."""


class WrongChecksum(Exception):
    """The whole file is not what its sender announced, and has been discarded."""


def begin(store: Store, session: Session, new: list[Transfer]) -> None:
    session.add_all(new)
    session.flush()
    for transfer in new:
        store.folders.file(transfer.id).touch()
    sync(store.folders.files)


def received(store: Store, transfer: Transfer) -> int:
    try:
        return store.folders.file(transfer.id).stat().st_size
    except FileNotFoundError:
        return 0


def append(store: Store, transfer: Transfer, offset: int, piece: bytes | bytearray) -> None:
    """Raises FileNotFoundError once the transfer has been discarded."""
    path = store.folders.file(transfer.id)
    with path.open("r+b") as file:
        lock(file, fcntl.LOCK_EX, "BUBBLECALL_DATA_DIR")
        if file.seek(0, os.SEEK_END) != offset:
            raise WrongOffset
        file.write(piece)
    _running_checksum(path).catch_up()


def finish(store: Store, transfer: Transfer) -> None:
    """Put a whole file in the library, unless another process has just done so."""
    path = store.folders.file(transfer.id)
    sync(path)
    sha256 = _running_checksum(path).catch_up()
    if transfer.sha256 not in (None, sha256):
        discard(store, Transfer.id == transfer.id)
        raise WrongChecksum(f"{transfer.name} arrived with the SHA-256 {sha256}, not {transfer.sha256}.")
    file = StoredFile(
        id=transfer.id,
        owner_id=transfer.owner_id,
        name=transfer.name,
        size=transfer.size,
        sha256=sha256,
        folder=transfer.folder,
        upload_metadata=transfer.upload_metadata,
        upload_key=transfer.upload_key,
        in_library=True,
        expires_at=library_expiry(store.settings),
    )
    with store.write() as session:
        if delete_rows(session, Transfer.id, Transfer.id == transfer.id):
            session.add(file)


def give_up(store: Store, transfer: Transfer, reason: str) -> None:
    """The row stays, so that its owner can read why."""
    with store.write() as session:
        if found := session.get(Transfer, transfer.id):
            found.error = reason
    if found:
        store.folders.file(transfer.id).unlink(missing_ok=True)


def discard(store: Store, which: ColumnElement[bool]) -> None:
    with store.write() as session:
        file_ids = delete_rows(session, Transfer.id, which)
    for file_id in file_ids:
        audit.record("unfinished_file_deleted", file=file_id)
        store.folders.file(file_id).unlink(missing_ok=True)


def transfer_expiry(store: Store, transfer: Transfer) -> datetime:
    try:
        return datetime.fromtimestamp(store.folders.file(transfer.id).stat().st_mtime, UTC) + KEPT_IDLE
    except FileNotFoundError:
        return transfer.created_at + KEPT_IDLE


def library_expiry(settings: Settings) -> datetime | None:
    """For a file that has just arrived, or that a new job uses."""
    return now() + timedelta(days=settings.retention_days) if settings.retention_days else None


def delete_expired(store: Store) -> None:
    """Abandoned transfers, and library files that no job has named for the retention period."""
    with store.read() as session:
        old = list(session.scalars(select(Transfer).where(Transfer.created_at <= now() - KEPT_IDLE)))
    discard(store, among(Transfer.id, (transfer.id for transfer in old if transfer_expiry(store, transfer) <= now())))
    with store.write() as session:
        session.execute(
            update(StoredFile).where(StoredFile.expires_at <= now()).values(in_library=False, expires_at=None)
        )
    removal.delete_unused_files(store)


class _Checksum:
    """Follows a growing file, so that its last piece does not wait for all of it to be read again."""

    def __init__(self, path: Path) -> None:
        self._path, self._digest, self._hashed, self._lock = path, hashlib.sha256(), 0, threading.Lock()

    def catch_up(self) -> str:
        with self._lock, self._path.open("rb", buffering=0) as file:
            file.seek(self._hashed)
            while piece := file.read(PIECE_BYTES):
                self._digest.update(piece)
                self._hashed += len(piece)
            return self._digest.hexdigest()


_running_checksum = functools.lru_cache(maxsize=1024)(_Checksum)  # one that is forgotten starts again from the disk
