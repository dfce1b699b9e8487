"""Chores that every worker does on threads of their own, so that they never wait behind a job."""

import logging
import os
import socket
import threading
from collections.abc import Callable
from datetime import datetime, timedelta

from sqlalchemy import delete, select

from bubblecall import __version__
from bubblecall.store import Store, lifecycle, removal, transfers
from bubblecall.store.lifecycle import Attempt
from bubblecall.store.models import Job, JobState, Worker, now
from bubblecall.worker.imports import run_imports
from bubblecall.worker.tasks import Tasks
from bubblecall.worker.webhooks import deliver_due

log = logging.getLogger(__name__)


def start_housekeeping(tasks: Tasks) -> None:
    """Every chore must be safe to run on several workers at once."""
    store, lease = tasks.store, tasks.store.settings.lease_seconds
    chores: list[tuple[float, Callable[[], None]]] = [
        (min(lease / 4, 5), lambda: sweep(tasks)),
        (lease, lambda: removal.delete_expired_jobs(store)),
        (lease * 10, lambda: removal.remove_leftovers(store)),
        (lease, lambda: transfers.delete_expired(store)),
        (min(lease / 4, 2), lambda: run_imports(store)),
        (min(lease / 4, 2), lambda: deliver_due(store)),
    ]
    for seconds, chore in chores:
        threading.Thread(target=_repeat, args=(chore, seconds, tasks.runner.stopping), daemon=True).start()


def sign_off(store: Store, worker_id: str) -> None:
    with store.write() as session:
        session.execute(delete(Worker).where(Worker.id == worker_id))


def _repeat(chore: Callable[[], None], seconds: float, stopping: threading.Event) -> None:
    while not stopping.is_set():
        try:
            chore()
        except Exception:
            log.exception("A chore failed, and will be tried again")
        stopping.wait(seconds)


def sweep(tasks: Tasks) -> None:
    """Show that this worker lives, take back the jobs of those that do not, and make up for lost messages."""
    store = tasks.store
    lease = timedelta(seconds=store.settings.lease_seconds)
    last_seen = _sign_on(store, tasks.worker_id)
    # After a suspend or a database outage everyone looks dead, so they get one round to show otherwise.
    if last_seen and now() - last_seen < lease:
        _renew_jobs_with_waiting_parts(tasks, silent_since=now() - lease / 2)
        lifecycle.recover(store, Job.heartbeat_at < now() - lease)
        with store.write() as session:
            session.execute(delete(Worker).where(Worker.seen_at < now() - lease))
    tasks.offer_work()


def _sign_on(store: Store, worker_id: str) -> datetime | None:
    """Returns when it last did."""
    name, slots = f"{socket.gethostname()}:{os.getpid()}", store.settings.worker_slots
    with store.write() as session:
        last_seen = session.scalar(select(Worker.seen_at).where(Worker.id == worker_id))
        session.merge(Worker(id=worker_id, name=name, version=__version__, slots=slots, seen_at=now()))
    return last_seen


def _renew_jobs_with_waiting_parts(tasks: Tasks, silent_since: datetime) -> None:
    """A spread job is healthy, though nobody beats for it, while its parts wait for a busy worker."""
    quiet = select(Job.id, Job.attempt).where(Job.state == JobState.RUNNING, Job.heartbeat_at < silent_since)
    with tasks.store.read() as session:
        attempts = [Attempt(*row) for row in session.execute(quiet)]
    waiting = tasks.queue.waiting_parts() if attempts else set()
    for attempt in waiting.intersection(attempts):
        lifecycle.heartbeat(tasks.store, attempt)
