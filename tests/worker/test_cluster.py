"""The topology of docker-compose.yml as plain processes: web, two workers, Redis and PostgreSQL."""

import json
import re
import signal
import threading
import time
from datetime import timedelta

import pytest

from bubblecall.store.models import JobState, new_id, now
from bubblecall.worker.housekeeping import sweep
from bubblecall.worker.queue import JobQueue
from bubblecall.worker.runner import Runner
from bubblecall.worker.tasks import Tasks
from tests.servers import Redis
from tests.services import Command, Server, wait_until
from tests.store.rows import add_job, read_job
from tests.worker import jobs

LEASE = 6


class Cluster:
    def __init__(self, folder, postgres):
        self.folder, self.data_dir, self.redis, self.workers = folder, folder / "data", Redis(folder), []
        self.settings = {
            "database_url": postgres.new_database(),
            "redis_url": self.redis.url,
            "lease_seconds": LEASE,
            "visibility_seconds": 1,
            "log_format": "json",
        }
        self.web = Server(folder, "web", **self.settings)
        self.client = self.web.client

    def add_workers(self, count, **settings):
        for _ in range(count):
            log = self.folder / f"worker-{time.monotonic_ns()}.log"
            self.workers.append(Command(["worker"], log, data_dir=self.data_dir, **self.settings, **settings))
        for worker in self.workers[-count:]:
            worker.wait_for_log("The worker is ready")
        return self.workers[-count:]

    def stop_workers(self):
        for worker in self.workers:
            worker.process.send_signal(signal.SIGCONT)
            worker.process.terminate()
        while self.workers:
            self.workers.pop().stop()

    def events(self, job_id):
        entries = [json.loads(line) for worker in self.workers for line in worker.log.splitlines()]
        entries.sort(key=lambda entry: entry["time"])
        return [entry["state"] for entry in entries if entry.get("job") == job_id and "state" in entry]


@pytest.fixture(scope="module")
def running_cluster(tmp_path_factory, postgres):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"), postgres)
    yield cluster
    cluster.web.stop()
    cluster.redis.kill()


@pytest.fixture
def cluster(running_cluster):
    yield running_cluster
    running_cluster.stop_workers()


@pytest.fixture(scope="module")
def expected(client):
    """From one worker on SQLite."""
    return jobs.checksums(client.wait(jobs.submit(client)))


def test_a_job_longer_than_the_visibility_timeout_and_the_lease_runs_once(cluster, expected):
    [first] = cluster.add_workers(1)
    job_id = jobs.submit(cluster.client)
    engine, frozen_at = jobs.freeze_engine(first, f"call:{job_id}"), time.monotonic()
    cluster.add_workers(1)  # a new worker also puts back any message that is overdue
    wait_until(lambda: time.monotonic() > frozen_at + 1.5 * LEASE)
    wait_until(lambda: cluster.redis.client.hlen("unacked") == 0, "Redis to hold nothing that it could deliver again")
    engine.resume()
    assert jobs.checksums(cluster.client.wait(job_id)) == expected
    wait_until(lambda: cluster.events(job_id) == ["running", "succeeded"])


def test_a_frozen_worker_loses_its_job_and_cannot_publish_later(cluster, expected):
    [first] = cluster.add_workers(1)
    job_id = jobs.submit(cluster.client)
    engine = jobs.freeze_midway(first, cluster.data_dir, job_id)
    first.process.send_signal(signal.SIGSTOP)
    cluster.add_workers(1)
    job = cluster.client.wait(job_id)
    jobs.wait_until_gone([engine])
    assert (jobs.checksums(job), job["attempt"]) == (expected, 2)
    assert "reads" in jobs.resumed_stages(cluster.client, job_id)
    first.process.send_signal(signal.SIGCONT)
    assert first.stop() == 0
    assert cluster.client.job(job_id) == job
    assert cluster.client.download(job_id, "variants.vcf")


def test_jobs_outlive_restarts_of_redis_and_postgresql(cluster, expected, postgres):
    [worker] = cluster.add_workers(1)
    running = jobs.submit(cluster.client)
    engine = jobs.freeze_engine(worker, f"call:{running}")
    cluster.redis.kill()
    queued = jobs.submit(cluster.client)
    postgres.stop()
    assert cluster.client.get(f"/api/v1/jobs/{running}").json()["error"]["code"] == "unavailable"
    postgres.start()
    cluster.redis.start()
    engine.resume()
    assert [jobs.checksums(cluster.client.wait(job_id)) for job_id in (running, queued)] == [expected] * 2


def test_a_spread_job_gives_the_same_bytes_even_if_a_worker_is_killed(cluster, expected):
    workers = cluster.add_workers(2, spread_above=1)
    job = cluster.client.wait(jobs.submit(cluster.client))
    assert (jobs.checksums(job), job["attempt"]) == (expected, 1)
    assert {"reads", "kmers", "evidence"} <= set(jobs.resumed_stages(cluster.client, job["id"]))
    assert all(re.search(f"Job {job['id']}: running part", worker.log) for worker in workers)

    job_id = jobs.submit(cluster.client)
    wait_until(lambda: list(cluster.data_dir.glob(f"jobs/{job_id}/scratch/*/reads-*")))
    engine = jobs.freeze_engine(workers[0], f"part:{job_id}")
    workers[0].process.kill()
    job = cluster.client.wait(job_id)
    assert (jobs.checksums(job), job["attempt"]) == (expected, 2)
    wait_until(lambda: cluster.events(job_id) == ["running", "queued", "running", "succeeded"])
    jobs.wait_until_gone([engine])


@pytest.mark.parametrize("make_store", ["sqlite"], indirect=True)
def test_a_spread_job_is_not_taken_for_dead_while_its_parts_wait(make_store, running_cluster):
    store = make_store(redis_url=running_cluster.redis.url[:-1] + "1")  # a database that no worker reads
    tasks = Tasks(Runner(store, threading.Event()), queue := JobQueue(store.settings), new_id())
    silent = {"state": JobState.RUNNING, "attempt": 2, "heartbeat_at": now() - timedelta(hours=1)}
    waiting, lost = add_job(store, **silent), add_job(store, **silent)
    queue.celery.send_task("bubblecall.run_part", [waiting, 2, {}], ignore_result=True)
    queue.celery.send_task("bubblecall.run_part", [lost, 1, {}], ignore_result=True)

    def states_after_a_sweep():
        sweep(tasks)
        return [read_job(store, job_id).state for job_id in (waiting, lost)]

    assert states_after_a_sweep() == ["running", "running"]  # a worker that has just woken judges nobody
    assert states_after_a_sweep() == ["running", "queued"]
