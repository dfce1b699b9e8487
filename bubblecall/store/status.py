"""The state of the service as a whole."""

from datetime import timedelta

from sqlalchemy import delete, false, func, select

from bubblecall.store.database import Store
from bubblecall.store.models import Job, JobState, Worker, now


def live_workers(store: Store) -> list[Worker]:
    cutoff = now() - timedelta(seconds=store.settings.lease_seconds)
    with store.read() as session:
        return list(session.scalars(select(Worker).where(Worker.seen_at >= cutoff).order_by(Worker.started_at)))


def try_writing(store: Store) -> None:
    """It changes nothing, but fails on a database that can only be read, such as a standby."""
    with store.read() as session:
        session.execute(delete(Worker).where(false()), execution_options={"synchronize_session": False})


def jobs_by_state(store: Store) -> dict[JobState, int]:
    with store.read() as session:
        rows = session.execute(select(Job.state, func.count().label("jobs")).group_by(Job.state))
        return dict.fromkeys(JobState, 0) | {row.state: row.jobs for row in rows}


def longest_wait_seconds(store: Store) -> float:
    with store.read() as session:
        oldest = session.scalar(select(func.min(Job.created_at)).where(Job.state == JobState.QUEUED))
    return (now() - oldest).total_seconds() if oldest else 0.0
