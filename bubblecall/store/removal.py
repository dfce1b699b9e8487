"""Deleting jobs and files. The row goes first, so a crash leaves only files, which `remove_leftovers` finds."""

import logging
import shutil
import time
from contextlib import suppress
from pathlib import Path

from sqlalchemy import ColumnElement, delete, exists, select
from sqlalchemy.orm import lazyload

from bubblecall.store.database import Store
from bubblecall.store.models import Job, JobState, StoredFile, Transfer, job_files, now

log = logging.getLogger(__name__)

ABANDONED_UPLOAD_SECONDS = 3600


def delete_jobs(store: Store, which: ColumnElement[bool]) -> list[str]:
    """Delete jobs with their results, and the uploads that nothing else uses. Returns their ids."""
    with store.write() as session:
        job_ids = list(session.scalars(delete(Job).where(which).returning(Job.id)))
    for job_id in job_ids:
        shutil.rmtree(store.folders.job(job_id), ignore_errors=True)
    delete_unused_files(store)
    return job_ids


def delete_unused_files(store: Store) -> None:
    """Delete the files that are in no library and no job, and their indexes."""
    unused = ~StoredFile.in_library & ~exists().where(job_files.c.file_id == StoredFile.id)
    with store.write() as session:
        file_ids = list(session.scalars(delete(StoredFile).where(unused).returning(StoredFile.id)))
    for file_id in file_ids:
        store.folders.file(file_id).unlink(missing_ok=True)
    indexes = list(store.folders.indexes.iterdir())  # listed first, since an index is always younger than its row
    with store.read() as session:
        wanted = set(session.scalars(select(StoredFile.sha256).where(StoredFile.sha256.in_(p.name for p in indexes))))
    for path in indexes:
        if path.name not in wanted:
            shutil.rmtree(path, ignore_errors=True)


def delete_expired_jobs(store: Store) -> None:
    for job_id in delete_jobs(store, Job.expires_at <= now()):
        log.info("Job %s expired", job_id, extra={"job": job_id})


def tidy_job(store: Store, job_id: str) -> None:
    """Once a job has ended, remove all folders but its published results and its graph."""
    with store.read() as session:
        job = session.get(Job, job_id, options=[lazyload(Job.files)])
    folder = store.folders.job(job_id)
    if job is None or job.state in (JobState.FAILED, JobState.CANCELLED):
        shutil.rmtree(folder, ignore_errors=True)
    elif job.state == JobState.SUCCEEDED:
        for path in set(folder.glob("*/")) - {store.folders.results(job), store.folders.graph(job_id)}:
            shutil.rmtree(path, ignore_errors=True)


def remove_leftovers(store: Store) -> None:
    """Remove what killed processes left on disk."""
    folders = store.folders
    # Listed before the rows are read. A file arrives inside the transaction that records it, hence the lock.
    files = list(folders.files.iterdir())
    with store.write() as session:
        file_ids = set(session.scalars(select(StoredFile.id).union(select(Transfer.id))))
    for path in files:
        if path.name not in file_ids:
            path.unlink(missing_ok=True)
    for path in folders.jobs.iterdir():
        tidy_job(store, path.name)
    for path in folders.incoming.iterdir():
        with suppress(FileNotFoundError):
            if time.time() - _last_change(path) > ABANDONED_UPLOAD_SECONDS:
                shutil.rmtree(path, ignore_errors=True)


def _last_change(folder: Path) -> float:
    return max(path.stat().st_mtime for path in [folder, *folder.iterdir()])
