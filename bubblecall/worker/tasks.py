"""The Celery tasks.

A small job is one task. A large one is spread: each phase of the engine's plan becomes a chord, whose group runs
the parts and whose body starts the next phase. Parts leave checkpoints on the shared volume, and the last body
calls the variants from them. If a part or a message is lost, the chord never closes and the job falls silent;
housekeeping then requeues it like any other, and the parts that were done find their checkpoints.
"""

import functools
import logging
from collections.abc import Callable
from typing import Any

from bubblecall.engine import CallRequest, plan
from bubblecall.store import lifecycle
from bubblecall.store.lifecycle import Attempt
from bubblecall.store.models import Job
from bubblecall.store.status import live_workers
from bubblecall.worker.queue import RUN_NEXT_TASK, JobQueue
from bubblecall.worker.requests import call_request
from bubblecall.worker.runner import Runner
from bubblecall.worker.supervisor import Unwanted

log = logging.getLogger(__name__)


class Tasks:
    def __init__(self, runner: Runner, queue: JobQueue, worker_id: str) -> None:
        self.runner, self.store, self.queue, self.worker_id = runner, runner.store, queue, worker_id
        # `typing` is off because its check of arguments miscounts those of a bound method.
        register = functools.partial(queue.celery.task, shared=False, lazy=False, typing=False)
        register(self.run_next, name=RUN_NEXT_TASK)
        self._part_task = register(self.run_part, name="bubblecall.run_part")
        self._phase_task = register(self.run_phase, name="bubblecall.run_phase")

    def run_next(self) -> None:
        if not self.runner.stopping.is_set() and (job := lifecycle.claim_next(self.store, self.worker_id)):
            self.offer_work()
            with self.runner.recording_failure(job):
                self.runner.prepare(job)
                if self._is_worth_spreading(job):
                    self._start_phase(job, 0)
                else:
                    self.runner.finish(job)
        self.offer_work()

    def run_phase(self, job_id: str, attempt: int, phase: int) -> None:
        self._continue(Attempt(job_id, attempt), lambda job: self._start_phase(job, phase))

    def run_part(self, job_id: str, attempt: int, part: dict[str, Any]) -> None:
        def work(job: Job) -> None:
            log.info("Job %s: running part %s", job.id, part, extra={"job": job.id, "part": part})
            self.runner.run(job, "part", part=part)

        self._continue(Attempt(job_id, attempt), work)

    def offer_work(self) -> None:
        if lifecycle.count_claimable(self.store):
            self.queue.wake_worker()

    def _is_worth_spreading(self, job: Job) -> bool:
        large = sum(file.size for file in job.files) > self.store.settings.spread_above
        return large and not job.place_only and len(live_workers(self.store)) > 1

    def _start_phase(self, job: Job, phase: int) -> None:
        phases = plan(CallRequest(**call_request(self.store, job)))
        if phase >= len(phases):
            self.runner.finish(job)
            return
        parts = [self._part_task.si(job.id, job.attempt, part.model_dump()) for part in phases[phase]]
        if not self.queue.send_chord(parts, self._phase_task.si(job.id, job.attempt, phase + 1)):
            raise Unwanted  # no fault of the job's: it waits for Redis in the queue

    def _continue(self, attempt: Attempt, work: Callable[[Job], None]) -> None:
        if job := lifecycle.held_job(self.store, attempt):
            with self.runner.recording_failure(job):
                work(job)
            self.offer_work()
