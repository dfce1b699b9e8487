"""The Celery tasks."""

from bubblecall.store import lifecycle
from bubblecall.worker.queue import RUN_NEXT_TASK, JobQueue
from bubblecall.worker.runner import Runner


class Tasks:
    def __init__(self, runner: Runner, queue: JobQueue, worker_id: str) -> None:
        self.runner, self.store, self.queue, self.worker_id = runner, runner.store, queue, worker_id
        queue.celery.task(name=RUN_NEXT_TASK, shared=False)(self.run_next)

    def run_next(self) -> None:
        if not self.runner.stopping.is_set() and (job := lifecycle.claim_next(self.store, self.worker_id)):
            self.offer_work()
            with self.runner.recording_failure(job):
                self.runner.prepare(job)
                self.runner.call_and_publish(job)
        self.offer_work()

    def offer_work(self) -> None:
        if lifecycle.count_claimable(self.store):
            self.queue.wake_worker()
