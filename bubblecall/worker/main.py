"""The worker process."""

import logging
import threading
from contextlib import suppress
from typing import Any

from celery import signals

from bubblecall.engine import Progress
from bubblecall.store import Store
from bubblecall.store.models import new_id
from bubblecall.worker.housekeeping import sign_off, start_housekeeping
from bubblecall.worker.queue import JOBS_QUEUE, PARTS_QUEUE, JobQueue
from bubblecall.worker.runner import Runner
from bubblecall.worker.supervisor import EngineFailed, Unwanted, run_engine
from bubblecall.worker.tasks import Tasks

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.1


def run_worker(store: Store) -> None:
    """Take jobs until SIGTERM or SIGINT, then hand back those that are running."""
    stopping, queue = threading.Event(), JobQueue(store.settings)
    tasks = Tasks(Runner(store, stopping), queue, new_id())

    def on_ready(sender: Any, **_: Any) -> None:
        # Celery's loop notices a free slot only when it wakes, by itself about once a second.
        sender.timer.call_repeatedly(_TICK_SECONDS, lambda: None)
        log.info("The worker is ready")

    signals.setup_logging.connect(lambda **_: None, weak=False)  # a listener keeps Celery from replacing ours
    signals.worker_ready.connect(on_ready, weak=False)
    signals.worker_shutting_down.connect(lambda **_: stopping.set(), weak=False)
    threading.Thread(target=_compile_kernels, args=(store, stopping), daemon=True).start()
    start_housekeeping(tasks)
    try:
        # Threads are enough, since they only wait for engine processes.
        queue.celery.Worker(
            pool_cls="threads",
            concurrency=store.settings.worker_slots,
            queues=[PARTS_QUEUE, JOBS_QUEUE],
            quiet=True,
            redirect_stdouts=False,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        ).start()
    finally:
        stopping.set()
        sign_off(store, tasks.worker_id)


def _compile_kernels(store: Store, stopping: threading.Event) -> None:
    """A job that arrives meanwhile waits for the same compilation, and shows it as its stage."""
    announced = False

    def on_progress(progress: Progress | None) -> bool:
        nonlocal announced
        if progress and not announced:
            announced = True
            log.info("Compiling the kernels. This happens once, and takes a minute or two.")
        return not stopping.is_set()

    with suppress(Unwanted):
        try:
            run_engine({"action": "compile"}, on_progress, store.settings)
        except EngineFailed as error:
            log.error("The kernels could not be compiled: %s", error)
        else:
            if announced:
                log.info("The kernels are compiled")
