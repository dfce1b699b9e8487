"""Every change of a job's state.

    queued -> running -> succeeded | failed
    running -> queued                 (an attempt died, or its worker shut down)
    queued -> failed                  (a file is plainly not reads)
    queued | running -> cancelled

A worker's writes name its attempt, and do nothing unless that attempt still holds the job.
"""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from datetime import timedelta
from typing import Any, Literal, NamedTuple

from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.orm import Session, aliased, lazyload

from bubblecall.settings import Settings
from bubblecall.store.database import Store
from bubblecall.store.models import Job, JobState, StoredFile, User, now
from bubblecall.store.outbox import announce_end

log = logging.getLogger(__name__)

FailureKind = Literal["input", "memory", "disk", "worker_lost", "internal"]


class Attempt(NamedTuple):
    job_id: str
    number: int


@dataclass(frozen=True)
class Failure:
    """Why a job failed. `input` is the submitter's to mend, and the other kinds the operator's."""

    kind: FailureKind
    message: str
    file: str | None = None
    record: int | None = None
    damaged: bool = False  # only another copy of that file could help


@dataclass(frozen=True)
class Results:
    """The job's columns of the same names."""

    counts: dict[str, int]
    warnings: list[dict[str, Any]]
    outputs: list[dict[str, Any]]
    disk_bytes: int


WORKER_LOST = Failure("worker_lost", "The worker died or lost contact while it ran the job.")


def _claimable(settings: Settings) -> Select[Any]:
    """The queued jobs whose owners are under their running limit, the most deserving first.

    That is the owner with the fewest running jobs, then the one served longest ago, then their oldest job.
    """
    other = aliased(Job)
    busy = select(other.owner_id, func.count().label("jobs")).where(other.state == JobState.RUNNING)
    per_owner = busy.group_by(other.owner_id).subquery()
    running = func.coalesce(per_owner.c.jobs, 0)
    return (
        select(Job)
        .join(User, User.id == Job.owner_id)
        .outerjoin(per_owner, per_owner.c.owner_id == Job.owner_id)
        .where(Job.state == JobState.QUEUED)
        .where(running < func.coalesce(User.max_running, settings.max_running_per_user or 2**31 - 1))
        .order_by(running, User.last_served_at.is_not(None), User.last_served_at, Job.created_at)
    )


def count_claimable(store: Store) -> int:
    with store.read() as session:
        return session.scalar(select(func.count()).select_from(_claimable(store.settings).subquery())) or 0


def claim_next(store: Store, worker_id: str) -> Job | None:
    with store.write() as session:
        job: Job | None = session.scalar(_claimable(store.settings).limit(1))
        if job is None:
            return None
        job.state, job.worker_id, job.attempt = JobState.RUNNING, worker_id, job.attempt + 1
        job.heartbeat_at = session.get_one(User, job.owner_id).last_served_at = now()
        job.started_at = job.started_at or now()
    _log(job, "started")
    return job


def held_job(store: Store, attempt: Attempt) -> Job | None:
    with store.read() as session:
        return session.scalar(select(Job).where(_holding(attempt)))


def heartbeat(store: Store, attempt: Attempt, stage: str | None = None, progress: float = 0.0) -> bool:
    """False tells the attempt to stop: its job was cancelled, deleted or given to another."""
    with _held(store, attempt) as job:
        if job:
            job.heartbeat_at = now()
            if stage and progress >= job.progress:
                job.stage, job.progress = stage, progress
        return job is not None


def succeed(store: Store, attempt: Attempt, results: Results) -> None:
    with _held(store, attempt) as job:
        if job:
            job.counts, job.outputs, job.disk_bytes = results.counts, results.outputs, results.disk_bytes
            job.warnings, job.progress = [*job.warnings, *results.warnings], 1.0
            for file in [] if job.place_only else job.whole_files:
                file.damage = None  # a wrong checksum or parameter was to blame
            _finish(store.settings, job, JobState.SUCCEEDED)


def fail(store: Store, attempt: Attempt, failure: Failure, *, retry: bool) -> None:
    with _held(store, attempt) as job:
        if job:
            _fail(store.settings, job, failure, retry=retry)


def hand_back(store: Store, attempt: Attempt) -> None:
    """Requeue a healthy job, at no cost to its attempts."""
    with _held(store, attempt) as job:
        if job:
            _requeue(job, "handed back")


def recover(store: Store, *lost: ColumnElement[bool]) -> None:
    """Requeue the running jobs that meet the conditions, or fail those that have no attempt left."""
    with store.write() as session:
        for job in session.scalars(select(Job).where(Job.state == JobState.RUNNING, *lost)):
            _fail(store.settings, job, WORKER_LOST, retry=True)


def refuse(store: Store, job_id: str, failure: Failure) -> Job | None:
    """Fail a job that cannot succeed, unless a worker has it already."""
    with store.write() as session:
        job = session.get(Job, job_id)
        if job and job.state == JobState.QUEUED:
            _fail(store.settings, job, failure, retry=False)
        return job


def cancel(session: Session, settings: Settings, job_id: str) -> Job | None:
    """Cancel a job unless it has ended. Its worker notices at the next heartbeat."""
    job = session.get(Job, job_id)
    if job and not job.state.is_final:
        _finish(settings, job, JobState.CANCELLED)
    return job


def _holding(attempt: Attempt) -> ColumnElement[bool]:
    return (Job.id == attempt.job_id) & (Job.attempt == attempt.number) & (Job.state == JobState.RUNNING)


@contextmanager
def _held(store: Store, attempt: Attempt) -> Iterator[Job | None]:
    with store.write() as session:
        yield session.scalar(select(Job).where(_holding(attempt)).options(lazyload(Job.files)))


def _fail(settings: Settings, job: Job, failure: Failure, *, retry: bool) -> None:
    job.failures += 1
    if retry and job.failures < settings.max_attempts:
        _requeue(job, f"will be tried again. {failure.message}")
        return
    if retry and job.failures > 1:
        failure = replace(failure, message=f"Gave up after {job.failures} attempts. {failure.message}")
    job.error = asdict(failure)
    if failure.damaged and (file := _file_called(job, failure.file)):
        file.damage = failure.message
    _finish(settings, job, JobState.FAILED)


def _file_called(job: Job, name: str | None) -> StoredFile | None:
    """As messages call it or a file in it. None if several have that name."""
    listed = [file for sample in job.samples for file in sample["files"]]
    ids = {file["path"] for file in listed if name in (file["name"], file.get("member"))}
    found = [file for file in job.files if file.id in ids or (file.id == job.reference_id and file.name == name)]
    return found[0] if len(found) == 1 else None


def _requeue(job: Job, reason: str) -> None:
    job.state, job.worker_id, job.stage, job.progress = JobState.QUEUED, None, None, 0.0
    _log(job, reason)


def _finish(settings: Settings, job: Job, state: JobState) -> None:
    job.state, job.stage, job.finished_at = state, None, now()
    if settings.retention_days:
        job.expires_at = now() + timedelta(days=settings.retention_days)
    announce_end(job)
    _log(job, f"failed: {job.error['message']}" if job.error else state)


def _log(job: Job, event: str) -> None:
    log.info("Job %s %s", job.id, event, extra={"job": job.id, "state": job.state, "attempt": job.attempt})
