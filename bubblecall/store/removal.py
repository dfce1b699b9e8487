"""Deleting jobs and files. The row goes first, so a crash leaves only files, which `remove_leftovers` finds."""

import shutil
import time
from contextlib import suppress
from pathlib import Path

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import lazyload

from bubblecall import audit
from bubblecall.store import lifecycle, outbox
from bubblecall.store.database import Store
from bubblecall.store.models import Job, JobState, StoredFile, Transfer, job_files, now
from bubblecall.store.set_aside import SetAside
from bubblecall.store.statements import delete_rows

ABANDONED_UPLOAD_SECONDS = 3600


def delete_jobs(store: Store, which: ColumnElement[bool], event: str = "job_deleted") -> None:
    """Delete jobs with their results, and the uploads that nothing else uses."""
    with store.write() as session:
        for job_id in session.scalars(select(Job.id).where(which, Job.finished_at.is_(None))).all():
            lifecycle.cancel(session, store.settings, job_id)  # whoever waits for its end must hear of one
        job_ids = delete_rows(session, Job.id, which)
        outbox.forget_settled(session, job_ids)
    for job_id in job_ids:
        audit.record(event, job=job_id)
        shutil.rmtree(store.folders.job(job_id), ignore_errors=True)
    delete_unused_files(store)


def delete_unused_files(store: Store) -> None:
    """Delete the files that are in no library and no job, and their indexes."""
    with store.write() as session:
        in_a_job = exists().where(job_files.c.file_id == StoredFile.id)
        file_ids = delete_rows(session, StoredFile.id, ~StoredFile.in_library, ~in_a_job)
    for file_id in file_ids:
        audit.record("file_deleted", file=file_id)
        store.folders.file(file_id).unlink(missing_ok=True)
    indexes = list(store.folders.indexes.iterdir())  # listed first, since an index is always younger than its row
    with store.read() as session:
        wanted = set(session.scalars(select(StoredFile.sha256))) if indexes else set()
    for path in indexes:
        if path.name not in wanted:
            shutil.rmtree(path, ignore_errors=True)


def delete_expired_jobs(store: Store) -> None:
    delete_jobs(store, Job.expires_at <= now(), "job_expired")


def tidy_job(store: Store, job_id: str) -> None:
    """After an attempt. If the job has no row now, it was deleted while it ran."""
    if not _tidy_known_job(store, job_id):
        shutil.rmtree(store.folders.job(job_id), ignore_errors=True)


def remove_leftovers(store: Store) -> None:
    """Remove what killed processes left on disk, and set aside what the database does not know."""
    set_aside_unknown(store)
    SetAside(store.settings).delete_expired()
    for path in store.folders.jobs.iterdir():
        _tidy_known_job(store, path.name)
    for path in store.folders.incoming.iterdir():
        with suppress(FileNotFoundError):
            if time.time() - _last_change(path) > ABANDONED_UPLOAD_SECONDS:
                shutil.rmtree(path, ignore_errors=True)


def set_aside_unknown(store: Store) -> None:
    folders, set_aside = store.folders, SetAside(store.settings)
    # Listed before the rows are read. A file arrives inside the transaction that records it, hence the lock.
    on_disk = [*folders.files.iterdir(), *folders.jobs.iterdir()]
    with store.write() as session:
        file_ids = session.scalars(select(StoredFile.id).union(select(Transfer.id))).all()
        job_ids = session.scalars(select(Job.id)).all()
    known = {*map(folders.file, file_ids), *map(folders.job, job_ids)}
    set_aside.bring_back(known)
    for path in on_disk:
        if path not in known and not path.name.startswith("."):  # NFS keeps a deleted file that is open as .nfs…
            set_aside.put(path, "the database does not know it")


def _tidy_known_job(store: Store, job_id: str) -> bool:
    """Once a job has ended, remove all folders but its published results and its graph. False if it has no row."""
    with store.read() as session:
        job = session.get(Job, job_id, options=[lazyload(Job.files)])
    if job is None:
        return False
    folder = store.folders.job(job_id)
    if job.state in (JobState.FAILED, JobState.CANCELLED):
        shutil.rmtree(folder, ignore_errors=True)
    elif job.state == JobState.SUCCEEDED:
        for path in set(folder.glob("*/")) - {store.folders.results(job), store.folders.graph(job_id)}:
            shutil.rmtree(path, ignore_errors=True)
    return True


def _last_change(folder: Path) -> float:
    return max(path.stat().st_mtime for path in [folder, *folder.iterdir()])
