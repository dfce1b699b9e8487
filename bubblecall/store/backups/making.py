"""Making a backup while the service runs.

Stored files and results never change, and their row is deleted before they are. So a file was whole throughout its
copying if its row still exists afterwards. What was deleted meanwhile is left out.
"""

import fcntl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import select

from bubblecall import audit
from bubblecall.engine.lowlevel.locks import LocksUnsupported, lock
from bubblecall.store.backups.contents import Contents, Entry
from bubblecall.store.backups.snapshot import FILE_NAME, Snapshot, Summary, new_snapshot, saved_snapshot
from bubblecall.store.database import Store, frozen
from bubblecall.store.errors import StoreError
from bubblecall.store.folders import Folders, sync
from bubblecall.store.models import Job, StoredFile, Transfer

_LOCK = "backup.lock"


def make_backup(store: Store, folder: Path) -> tuple[Summary, list[str]]:
    """Also what the data folder has lost, though the database lists it. The last backup's copies of that are kept."""
    folders, contents = store.folders, Contents(folder)
    with new_snapshot(store) as snapshot, _claimed(folder, folders):
        contents.folder.mkdir(exist_ok=True)
        earlier = _earlier_entries(folder, snapshot)
        copied = {entry.path: entry for entry in _copy_files(folders, snapshot, contents, earlier)}
        snapshot.keep_only(*_still_there(store))
        parts = set(_parts(folders, snapshot))
        entries = {path: entry for path, entry in (earlier | copied).items() if _part_of(folders, path) in parts}
        sync(contents.folder)
        snapshot.save(folder, entries.values())
        contents.keep_only({entry.sha256 for entry in entries.values()})
        audit.record("backup_made", folder=str(folder))
        return snapshot.summary(), sorted({*entries, *_indispensable(folders, snapshot)} - set(copied))


@contextmanager
def _claimed(folder: Path, folders: Folders) -> Iterator[None]:
    """It will hold password hashes and everyone's reads, so it is private."""
    if folder.resolve().is_relative_to(folders.root):
        raise StoreError(f"{folder} lies inside the data folder. A backup belongs on another disk")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    names = {path.name for path in folder.iterdir()} - {"lost+found"}
    if names and not names & {_LOCK, FILE_NAME}:
        raise StoreError(f"{folder} holds other things than a backup. Name a new or an empty folder")
    with suppress(OSError):  # not every disk has permissions
        folder.chmod(folder.stat().st_mode & ~0o007)
    with (folder / _LOCK).open("a+b") as file:
        try:
            with suppress(LocksUnsupported):
                lock(file, fcntl.LOCK_EX | fcntl.LOCK_NB, "BUBBLECALL_DATA_DIR")
        except BlockingIOError:
            raise StoreError(f"another backup is being made in {folder}") from None
        yield


def _earlier_entries(folder: Path, snapshot: Snapshot) -> dict[str, Entry]:
    if not (folder / FILE_NAME).exists():
        return {}
    with saved_snapshot(folder) as earlier:
        if earlier.installation() != snapshot.installation():
            raise StoreError(f"{folder} holds the backup of another installation. Name a new or an empty folder")
        return {entry.path: entry for entry in earlier.entries()}


def _parts(folders: Folders, snapshot: Snapshot) -> Iterator[Path]:
    """The files and folders to save. Workers make scratch space and references' indexes again."""
    yield from map(folders.file, [*snapshot.file_ids(StoredFile), *snapshot.file_ids(Transfer)])
    for job_id, attempt in snapshot.published_attempts().items():
        yield from (folders.attempt_results(job_id, attempt), folders.graph(job_id), folders.labels(job_id))


def _part_of(folders: Folders, path: str) -> Path:
    return folders.root.joinpath(*Path(path).parts[:3])


def _copy_files(folders: Folders, snapshot: Snapshot, contents: Contents, earlier: dict[str, Entry]) -> Iterator[Entry]:
    for path in (path for part in _parts(folders, snapshot) for path in _files_in(part)):
        name = str(path.relative_to(folders.root))
        try:
            yield contents.add(folders.root, name, earlier.get(name))
        except OSError:
            if path.exists():
                raise


def _files_in(path: Path) -> Iterator[Path]:
    """Unlike `rglob`, it does not pass over a folder that cannot be read."""
    if not path.is_dir():
        yield path
        return
    with suppress(FileNotFoundError):
        for inner in sorted(path.iterdir()):
            yield from _files_in(inner)


def _indispensable(folders: Folders, snapshot: Snapshot) -> list[str]:
    paths = [folders.attempt_results(*each) / "report.json" for each in snapshot.published_attempts().items()]
    paths += map(folders.file, snapshot.file_ids(StoredFile))
    return [str(path.relative_to(folders.root)) for path in paths]


def _still_there(store: Store) -> tuple[set[str], set[str]]:
    with frozen(store.engine) as connection:
        files = connection.scalars(select(StoredFile.id).union(select(Transfer.id)))
        return set(connection.scalars(select(Job.id))), set(files)
