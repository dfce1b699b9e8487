"""Chores that every worker does on threads of their own, so that they never wait behind a job."""

import logging
import os
import socket
import threading
from collections.abc import Callable
from datetime import timedelta

from sqlalchemy import delete

from bubblecall import __version__
from bubblecall.store import Store, lifecycle, removal
from bubblecall.store.models import Job, Worker, now
from bubblecall.worker.tasks import Tasks

log = logging.getLogger(__name__)


def start_housekeeping(tasks: Tasks) -> None:
    """Every chore must be safe to run on several workers at once."""
    store, lease = tasks.store, tasks.store.settings.lease_seconds
    chores: list[tuple[float, Callable[[], None]]] = [
        (min(lease / 4, 5), lambda: _sweep(tasks)),
        (lease, lambda: removal.delete_expired_jobs(store)),
        (lease * 10, lambda: removal.remove_leftovers(store)),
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


def _sweep(tasks: Tasks) -> None:
    """Show that this worker lives, take back the jobs of those that do not, and make up for lost messages."""
    store, settings = tasks.store, tasks.store.settings
    cutoff = now() - timedelta(seconds=settings.lease_seconds)
    name = f"{socket.gethostname()}:{os.getpid()}"
    with store.write() as session:
        session.merge(
            Worker(id=tasks.worker_id, name=name, version=__version__, slots=settings.worker_slots, seen_at=now())
        )
        session.execute(delete(Worker).where(Worker.seen_at < cutoff))
    lifecycle.recover(store, Job.heartbeat_at < cutoff)
    tasks.offer_work()
