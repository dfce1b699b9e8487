"""Putting a backup in the place of a stopped service's data.

Every file is checked before anything changes. What was there is then set aside as a data folder of its own, with
SQLite. The folder's marker goes first and comes last, so no process starts on a restore that was cut short.
"""

import hashlib
import os
import shutil
from contextlib import suppress
from datetime import timedelta
from pathlib import Path, PurePosixPath

from sqlalchemy import Connection, inspect

from bubblecall import audit
from bubblecall.store.backups.contents import Contents, Entry
from bubblecall.store.backups.rows import copy_rows
from bubblecall.store.backups.snapshot import Snapshot
from bubblecall.store.database import Store, altering, frozen, is_sqlite, open_database, sqlite_file, sqlite_url
from bubblecall.store.errors import StoreError
from bubblecall.store.folders import Folders, sync
from bubblecall.store.models import Base, now
from bubblecall.store.pairing import mark
from bubblecall.store.schema import revision_of
from bubblecall.store.set_aside import SetAside


def holds_data(store: Store) -> bool:
    if store.folders.holds_data():
        return True
    if is_sqlite(store.engine):  # it may be too damaged to open
        return sqlite_file(store.engine).exists()
    with frozen(store.engine) as connection:
        return revision_of(connection) is not None


def restore_backup(store: Store, snapshot: Snapshot, backup: Path) -> Path | None:
    """The folder in which the earlier data is set aside, if there was any. The caller has the data folder alone."""
    folders, staged = store.folders, Folders(store.folders.root / "restoring")
    if os.geteuid() == 0 and folders.root.stat().st_uid != 0:
        raise StoreError(f"restore as the account that owns {folders.root}, or the service could not use the files")
    earlier = Folders(SetAside(store.settings).batch) if holds_data(store) else None
    snapshot.put_off_expiry(now() + timedelta(days=store.settings.set_aside_days))
    shutil.rmtree(staged.root, ignore_errors=True)
    try:
        staged.create()
        _stage_files(snapshot.entries(), Contents(backup), folders, staged)
        (_replace_sqlite if is_sqlite(store.engine) else _replace_postgresql)(store, snapshot, staged, earlier)
        _move_files(staged, folders)
        mark(folders, snapshot.installation())
    finally:
        shutil.rmtree(staged.root, ignore_errors=True)
        store.engine.dispose()
    audit.record("backup_restored", folder=str(backup), set_aside=earlier and str(earlier.root))
    return earlier.root if earlier else None


def _stage_files(entries: list[Entry], contents: Contents, folders: Folders, staged: Folders) -> None:
    """Hard links spare the disk a second copy of what it holds already, and of what jobs share."""
    results: dict[str, Path] = {}  # by checksum. Uploads are not among them, since unfinished ones grow
    for entry in entries:
        path = PurePosixPath(entry.path)
        if path.parts[0] not in (folders.files.name, folders.jobs.name) or ".." in path.parts:
            raise StoreError(f"the backup lists {entry.path!r}, which is no part of a data folder")
        (target := staged.root / path).parent.mkdir(parents=True, exist_ok=True)
        is_result = path.parts[0] == folders.jobs.name
        same = (results.get(entry.sha256) if is_result else None) or _if_intact(folders.root / path, entry)
        with suppress(OSError):
            if same:
                target.hardlink_to(same)
        if not target.exists():
            contents.extract(entry, target)
        if is_result:
            results[entry.sha256] = target
    for folder, _, _ in os.walk(staged.root):
        sync(Path(folder))


def _if_intact(path: Path, entry: Entry) -> Path | None:
    with suppress(OSError), path.open("rb") as file:
        if path.stat().st_size == entry.size and hashlib.file_digest(file, "sha256").hexdigest() == entry.sha256:
            return path
    return None


def _replace_sqlite(store: Store, snapshot: Snapshot, staged: Folders, earlier: Folders | None) -> None:
    """The old one is never opened. Its write-ahead log goes with it."""
    engine, file = open_database(sqlite_url(staged.database)), sqlite_file(store.engine)
    with altering(engine) as connection:
        snapshot.load_into(connection)
    engine.dispose()
    if earlier:
        _set_files_aside(store.folders, earlier)
    for suffix in ("-wal", "-shm", "-journal", ""):
        if (old := Path(f"{file}{suffix}")).exists():
            shutil.move(old, f"{earlier.database}{suffix}") if earlier else old.unlink()
    shutil.move(staged.database, file)
    sync(file)


def _replace_postgresql(store: Store, snapshot: Snapshot, _staged: Folders, earlier: Folders | None) -> None:
    """In one transaction."""
    with altering(store.engine) as connection:
        if earlier and (revision := revision_of(connection)):
            earlier.create()
            _save_as_sqlite(connection, revision, earlier.database)
        for name in {*Base.metadata.tables, "alembic_version"}.intersection(inspect(connection).get_table_names()):
            connection.exec_driver_sql(f'DROP TABLE "{name}" CASCADE')
        snapshot.load_into(connection)
        if earlier:
            _set_files_aside(store.folders, earlier)


def _save_as_sqlite(source: Connection, revision: str, file: Path) -> None:
    engine = open_database(sqlite_url(file))
    with altering(engine) as target:
        copy_rows(source, target, revision)
    engine.dispose()


def _set_files_aside(folders: Folders, earlier: Folders) -> None:
    earlier.create()
    with suppress(FileNotFoundError):
        folders.marker.rename(earlier.marker)
    _move_files(folders, earlier)


def _move_files(source: Folders, target: Folders) -> None:
    """One at a time, since an operator may have put either folder on a disk of its own."""
    for origin, destination in ((source.files, target.files), (source.jobs, target.jobs)):
        for path in list(origin.iterdir()):
            shutil.move(path, destination / path.name)
        sync(destination)
