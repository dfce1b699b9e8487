"""The worker process."""

import logging
import signal
import threading
from contextlib import suppress
from typing import Any

from celery.worker import state as celery_state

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
    """Take jobs until SIGTERM, SIGINT or SIGHUP, then hand back those that are running."""
    stopping, queue = threading.Event(), JobQueue(store.settings)
    tasks = Tasks(Runner(store, stopping), queue, new_id())

    def on_ready(consumer: Any) -> None:
        # Celery's loop notices a free slot only when it wakes, by itself about once a second.
        consumer.timer.call_repeatedly(_TICK_SECONDS, lambda: None)
        log.info("The worker is ready")

    def shut_down(*_: Any) -> None:
        # A second signal can interrupt this handler, and would wait for ever for the lock that `set` holds.
        if not celery_state.should_stop:
            celery_state.should_stop = True
            stopping.set()

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, shut_down)
    threading.Thread(target=_compile_kernels, args=(store, stopping), daemon=True).start()
    start_housekeeping(tasks)
    queue.celery.set_default()  # where the pool's threads look up tasks
    try:
        queue.celery.WorkController(
            pool_cls="threads",  # they only wait for engine processes
            concurrency=store.settings.worker_slots,
            queues=[PARTS_QUEUE, JOBS_QUEUE],
            ready_callback=on_ready,
            without_gossip=True,
            without_heartbeat=True,
            without_mingle=True,
        ).start()
    finally:
        shut_down()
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
            run_engine("compile", {"action": "compile"}, on_progress, store.settings)
        except EngineFailed as error:
            log.error("The kernels could not be compiled: %s", error)
        else:
            if announced:
                log.info("The kernels are compiled")
