"""A backup's database: the service's rows at one moment, and the list of the files that go with them.

It is worked on in a temporary folder, since a backup's own may be read-only or unable to lock. Its revision may be
older than the models', so the statements here name only columns that every revision has.
"""

import shutil
import tempfile
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from sqlalchemy import BigInteger, Column, Connection, MetaData, Table, Text, delete, func, select, update
from sqlalchemy.exc import DBAPIError

from bubblecall.store.backups.contents import Entry
from bubblecall.store.backups.rows import copy_rows
from bubblecall.store.database import Store, altering, frozen, open_database, sqlite_url
from bubblecall.store.errors import StoreError
from bubblecall.store.folders import sync
from bubblecall.store.models import ApiKey, Job, JobState, StoredFile, Transfer, Worker, now
from bubblecall.store.models.base import UtcDateTime
from bubblecall.store.pairing import check_pair, installation_of
from bubblecall.store.schema import revision_of
from bubblecall.store.statements import among

FORMAT_VERSION = 1
FILE_NAME = "backup.sqlite3"

_own = MetaData()
_header = Table("backup_header", _own, Column("format_version", BigInteger), Column("taken_at", UtcDateTime))
_entries = Table(
    "backup_entries",
    _own,
    Column("path", Text, primary_key=True),
    Column("size", BigInteger),
    Column("modified_ns", BigInteger),
    Column("sha256", Text),
)


class Summary(NamedTuple):
    taken_at: datetime
    jobs: int
    files: int
    keys: int


class Snapshot:
    def __init__(self, path: Path) -> None:
        self._path, self._engine = path, open_database(sqlite_url(path))

    def installation(self) -> str:
        with self._engine.connect() as connection:
            return installation_of(connection) or ""

    def summary(self) -> Summary:
        with self._engine.connect() as connection:
            counts = (connection.scalar(select(func.count(each.id))) or 0 for each in (Job, StoredFile, ApiKey))
            return Summary(connection.execute(select(_header.c.taken_at)).scalar_one(), *counts)

    def entries(self) -> list[Entry]:
        with self._engine.connect() as connection:
            return [Entry(*row) for row in connection.execute(select(_entries))]

    def file_ids(self, kind: type[StoredFile | Transfer]) -> list[str]:
        with self._engine.connect() as connection:
            return list(connection.scalars(select(kind.id)))

    def published_attempts(self) -> dict[str, int]:
        """Of the jobs that have results."""
        with self._engine.connect() as connection:
            rows = connection.execute(select(Job.id, Job.attempt).where(Job.state == JobState.SUCCEEDED))
            return {row.id: row.attempt for row in rows}

    def keep_only(self, job_ids: Collection[str], file_ids: Collection[str]) -> None:
        with self._engine.begin() as connection:
            connection.execute(delete(Job).where(~among(Job.id, job_ids)))
            for kind in (StoredFile, Transfer):
                connection.execute(delete(kind).where(~among(kind.id, file_ids)))

    def put_off_expiry(self, until: datetime) -> None:
        with altering(self._engine) as connection:
            for kind in (Job, StoredFile):
                connection.execute(update(kind).where(kind.expires_at < until).values(expires_at=until))

    def load_into(self, target: Connection) -> None:
        with frozen(self._engine) as source:
            copy_rows(source, target, revision_of(source) or "", leaving_out=_own.tables)

    def save(self, folder: Path, entries: Iterable[Entry]) -> None:
        """It takes the place of the folder's last one in a single step."""
        with altering(self._engine) as connection:
            for entry in entries:
                connection.execute(_entries.insert(), entry._asdict())
        self.close()  # which leaves all in one file
        sync(partial := Path(shutil.copyfile(self._path, folder / f"{FILE_NAME}.partial")))
        partial.replace(folder / FILE_NAME)
        sync(folder)

    def close(self) -> None:
        self._engine.dispose()

    def _take(self, store: Store) -> None:
        with frozen(store.engine) as source, altering(self._engine) as target:
            if (revision := revision_of(source)) is None:
                raise StoreError(f"{store.folders.root} and its database hold no service. Is --data-dir right?")
            check_pair(source, store.folders)
            copy_rows(source, target, revision, leaving_out=[Worker.__tablename__])
            # Scratch space is not saved, so a running job will start again, at no cost to its attempts.
            waiting = {"state": JobState.QUEUED, "worker_id": None, "stage": None, "progress": 0.0}
            target.execute(update(Job).where(Job.state == JobState.RUNNING).values(waiting))
            _own.create_all(target)
            target.execute(_header.insert().values(format_version=FORMAT_VERSION, taken_at=now()))

    def _check(self, name: Path) -> None:
        try:
            with self._engine.connect() as connection:
                whole = connection.exec_driver_sql("PRAGMA integrity_check").scalar() == "ok"
                version = connection.execute(select(_header.c.format_version)).scalar_one()
        except DBAPIError:
            whole = False
        if not whole:
            raise StoreError(f"{name} is damaged")
        if version > FORMAT_VERSION:
            raise StoreError(f"{name} comes from a later version of Bubblecall")


@contextmanager
def new_snapshot(store: Store) -> Iterator[Snapshot]:
    with _temporary_snapshot() as snapshot:
        snapshot._take(store)
        yield snapshot


@contextmanager
def saved_snapshot(folder: Path) -> Iterator[Snapshot]:
    """A copy of the folder's, which stays as it is."""
    if not (folder / FILE_NAME).is_file():
        raise StoreError(f"{folder} holds no finished backup, which would have a {FILE_NAME}")
    with _temporary_snapshot() as snapshot:
        shutil.copyfile(folder / FILE_NAME, snapshot._path)
        snapshot._check(folder / FILE_NAME)
        yield snapshot


@contextmanager
def _temporary_snapshot() -> Iterator[Snapshot]:
    with tempfile.TemporaryDirectory(prefix="bubblecall-backup-") as folder:
        snapshot = Snapshot(Path(folder, FILE_NAME))
        try:
            yield snapshot
        finally:
            snapshot.close()
