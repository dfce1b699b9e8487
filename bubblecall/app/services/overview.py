"""What an admin sees of the service. It names no job or file: those are their owners' alone."""

import shutil
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select

from bubblecall import audit
from bubblecall.app.errors import not_found
from bubblecall.app.services.quotas import Storage, bytes_by_owner, quota_of
from bubblecall.store import Store, lifecycle, status
from bubblecall.store.models import LOCAL_USER_ID, Job, JobState, User, Worker
from bubblecall.store.models.base import is_id
from bubblecall.store.set_aside import SetAside

QUEUE_SHOWN = 100


@dataclass(frozen=True)
class UserRow:
    user: User
    storage: Storage
    jobs: dict[JobState, int]


@dataclass(frozen=True)
class QueueRow:
    id: str
    owner: str
    state: JobState
    stage: str | None
    progress: float
    created_at: datetime


@dataclass(frozen=True)
class Overview:
    jobs: dict[JobState, int]
    queue: list[QueueRow]  # running jobs, then those that have waited longest
    workers: list[Worker]
    disk_size: int
    disk_free: int
    set_aside: int  # files and jobs


def user_rows(store: Store) -> list[UserRow]:
    """The built-in user is left out while it is unused."""
    with store.read() as session:
        users, used = session.scalars(select(User).order_by(User.name)).all(), bytes_by_owner(session)
        counts = session.execute(select(Job.owner_id, Job.state, func.count()).group_by(Job.owner_id, Job.state))
        jobs = {(owner_id, state): count for owner_id, state, count in counts}
    return [
        UserRow(
            user,
            Storage(used.get(user.id, 0), quota_of(store, user)),
            {state: jobs.get((user.id, state), 0) for state in JobState},
        )
        for user in users
        if user.id != LOCAL_USER_ID or user.id in used or user.password_hash
    ]


def overview(store: Store) -> Overview:
    active = (
        select(Job.id, User.name, Job.state, Job.stage, Job.progress, Job.created_at)
        .join(User)
        .where(Job.state.in_([JobState.RUNNING, JobState.QUEUED]))
        .order_by(Job.state == JobState.QUEUED, Job.created_at)
    )
    with store.read() as session:
        queue = [QueueRow(*row) for row in session.execute(active.limit(QUEUE_SHOWN))]
    disk = shutil.disk_usage(store.folders.root)
    set_aside = len(SetAside(store.settings).files_and_jobs())
    return Overview(status.jobs_by_state(store), queue, status.live_workers(store), disk.total, disk.free, set_aside)


def cancel_any_job(store: Store, job_id: str) -> JobState:
    """The state that it is left in."""
    with store.write() as session:
        job = lifecycle.cancel(session, store.settings, job_id) if is_id(job_id) else None
    if job is None:
        raise not_found("job")
    if job.state == JobState.CANCELLED:
        audit.record("job_cancelled_by_admin", job=job.id)
    return job.state
