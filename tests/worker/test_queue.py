"""Redis over TLS, another program's Celery settings, and a Redis that is down."""

import threading

import pytest
from pydantic import ValidationError

from bubblecall.settings import Settings
from bubblecall.store.models import JobState, new_id
from bubblecall.worker.queue import BROKER_ERRORS, PARTS_QUEUE, JobQueue
from bubblecall.worker.runner import Runner
from bubblecall.worker.tasks import Tasks
from tests.servers import Redis
from tests.services import Command, wait_until
from tests.store.rows import add_file, add_job, read_job
from tests.worker import jobs


@pytest.fixture
def start_redis(tmp_path):
    started = []
    yield lambda **options: started.append(Redis(tmp_path, **options)) or started[-1]
    for server in started:
        server.kill()


def reaches(queue):
    """For each of its three kinds of connection."""

    def works(attempt):
        try:
            attempt()
        except BROKER_ERRORS:
            return False
        return True

    broker = lambda: queue.celery.connection_for_write().ensure_connection(max_retries=0).release()  # noqa: E731
    return [works(each) for each in (queue.redis.ping, broker, queue.celery.backend.client.ping)]


@pytest.mark.parametrize(
    ("host", "options", "trusted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?ssl_ca_certs={}", True),
        ("127.0.0.1", "?ssl_ca_certs={}&ssl_cert_reqs=CERT_REQUIRED", True),
        ("localhost", "?ssl_ca_certs={}", False),
        ("localhost", "?ssl_cert_reqs=none", True),
    ],
)
def test_every_connection_checks_the_certificate_and_its_host(start_redis, host, options, trusted):
    redis = start_redis(tls=True)
    url = redis.url.replace("127.0.0.1", host) + options.format(redis.certificate)
    assert reaches(JobQueue(Settings(redis_url=url))) == [trusted] * 3


def test_a_misspelt_tls_option_is_refused():
    with pytest.raises(ValidationError, match="required, optional or none"):
        Settings(redis_url="rediss://redis.invalid?ssl_cert_reqs=yes")


def test_a_spread_job_runs_over_a_plain_rediss_url_whatever_celerys_variables_say(
    start_redis, start_server, tmp_path, monkeypatch
):
    redis = start_redis(tls=True)
    monkeypatch.setenv("SSL_CERT_FILE", str(redis.certificate))
    for name in ("BROKER_URL", "BROKER_READ_URL", "BROKER_WRITE_URL", "RESULT_BACKEND"):
        monkeypatch.setenv(f"CELERY_{name}", f"redis+socket://{tmp_path}/another")
    server = start_server(redis_url=redis.url, spread_above=1)
    worker = Command(["worker"], tmp_path / "worker.log", **server.settings)
    try:
        wait_until(lambda: server.client.get("/readyz").json()["workers"] == 2)
        job = server.client.wait(jobs.submit(server.client))
    finally:
        worker.stop()
    assert (job["attempt"], job["counts"]["snps"]) == (1, jobs.SNPS) and "running part" in server.log + worker.log


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("make_store", ["sqlite"], indirect=True)
def test_a_chord_that_finds_redis_down_costs_its_job_nothing(make_store, start_redis, monkeypatch, caplog):
    redis = start_redis()
    store = make_store(redis_url=redis.url)
    tasks = Tasks(Runner(store, threading.Event()), JobQueue(store.settings), new_id())
    monkeypatch.setattr(tasks, "_is_worth_spreading", lambda _: True)

    def start_a_job():
        samples = [{"name": "a", "files": [{"path": add_file(store).id, "name": "a.fq"}]}]
        job_id = add_job(store, samples=samples)
        tasks.run_next()
        return job_id

    assert read_job(store, start_a_job()).state == JobState.RUNNING and redis.client.llen(PARTS_QUEUE) == 1
    redis.kill()
    job_id = start_a_job()
    for _ in range(2):  # on a connection that broke, and then with none
        assert (read_job(store, job_id).state, read_job(store, job_id).failures) == (JobState.QUEUED, 0)
        tasks.run_next()
    redis.start()
    tasks.run_next()
    assert read_job(store, job_id).state == JobState.RUNNING and redis.client.llen(PARTS_QUEUE) == 1
    assert "The attempt at job" not in caplog.text
