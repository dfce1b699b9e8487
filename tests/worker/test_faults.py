"""`bubblecall serve` while its processes are killed."""

import time
from contextlib import suppress

import httpx
import psutil
import pytest

from tests.services import Command, Server, wait_until
from tests.worker import jobs


@pytest.fixture(scope="module")
def serve(tmp_path_factory):
    running = Server(tmp_path_factory.mktemp("faults"), max_attempts=2)
    yield running
    running.stop()


@pytest.fixture(scope="module")
def expected(serve):
    return jobs.checksums(serve.client.wait(jobs.submit(serve.client)))


def caught_midway(server):
    job_id = jobs.submit(server.client)
    return job_id, jobs.freeze_midway(server, server.settings["data_dir"], job_id)


def child(server, argument):
    [found] = [process for process in server.descendants(argument) if process.ppid() == server.process.pid]
    return found


def folders_of(server, job_id):
    return sorted(path.name for path in server.settings["data_dir"].glob(f"jobs/{job_id}/*"))


@pytest.mark.parametrize("victim", ["engine", "worker"])
def test_a_killed_job_resumes_from_its_checkpoint(serve, expected, victim):
    job_id, engine = caught_midway(serve)
    (engine if victim == "engine" else engine.parent()).kill()
    job = serve.client.wait(job_id)
    assert (jobs.checksums(job), job["attempt"]) == (expected, 2)
    assert "reads" in jobs.resumed_stages(serve.client, job_id)
    assert serve.log.count(f"Job {job_id} succeeded") == 1
    jobs.wait_until_gone([engine])
    wait_until(lambda: folders_of(serve, job_id) == ["graph", "results-2"])


@pytest.mark.parametrize("victim", ["--socket", "valkey-server"], ids=["web", "redis"])
def test_running_and_queued_jobs_outlive_the_web_app_and_redis(serve, expected, victim):
    running, engine = caught_midway(serve)
    queued = jobs.submit(serve.client)
    process = child(serve, victim)
    process.kill()
    jobs.wait_until_gone([process])
    engine.resume()
    with suppress(httpx.TransportError):  # the client's kept-alive connection may have led to the dead process
        serve.client.get("/healthz")
    for job in map(serve.client.wait, (running, queued)):
        assert (jobs.checksums(job), job["attempt"]) == (expected, 1)


def test_killing_or_stopping_serve_leaves_no_process_and_loses_no_job(start_server, expected):
    first = start_server()
    finished = first.client.wait(jobs.submit(first.client))
    running, _ = caught_midway(first)
    queued = jobs.submit(first.client)
    processes = first.descendants()
    first.process.kill()
    jobs.wait_until_gone(processes)

    # The kill cost one attempt of two, so the job survives only if an orderly stop costs none.
    second = Command(["serve", "--port", "0"], first.log_path.with_name("second.log"), **first.settings, max_attempts=2)
    try:
        jobs.freeze_engine(second, f"call:{running}")
        processes = second.descendants()
    finally:
        status = second.stop()
    assert (status, "Traceback" in second.log) == (0, False)
    jobs.wait_until_gone(processes)

    client = start_server().client
    assert client.job(finished["id"]) == finished
    assert client.download(finished["id"], "variants.vcf").startswith(b"##fileformat=VCF")
    ended = [client.wait(job_id) for job_id in (running, queued)]
    assert [(jobs.checksums(job), job["attempt"]) for job in ended] == [(expected, 3), (expected, 1)]
    assert "reads" in jobs.resumed_stages(client, running)


def test_a_job_that_is_always_killed_fails_for_lack_of_memory(serve):
    job_id = jobs.submit(serve.client)
    for _ in range(2):
        engine = jobs.freeze_engine(serve, f"call:{job_id}")
        engine.kill()  # as the kernel does
        jobs.wait_until_gone([engine])
    job = serve.client.wait(job_id, "failed")
    assert (job["error"]["kind"], job["attempt"]) == ("memory", 2)
    assert "out of memory" in job["error"]["message"]
    wait_until(lambda: folders_of(serve, job_id) == [])


def test_a_job_that_can_never_write_fails_for_lack_of_disk(serve):
    job_id = jobs.submit(serve.client)
    for _ in range(2):
        engine = jobs.freeze_engine(serve, f"call:{job_id}")
        engine.rlimit(psutil.RLIMIT_FSIZE, (1000, 1000))  # the nearest to a full disk that needs no mount
        engine.resume()
        jobs.wait_until_gone([engine])
    job = serve.client.wait(job_id, "failed")
    assert (job["error"]["kind"], job["attempt"]) == ("disk", 2)
    assert "disk is full" in job["error"]["message"]
    wait_until(lambda: folders_of(serve, job_id) == [])


@pytest.mark.parametrize("action", ["cancel", "delete"])
def test_cancelling_or_deleting_frees_the_worker(serve, action):
    job_id, engine = caught_midway(serve)  # stopped, it ignores SIGTERM as a hung engine would
    following = jobs.submit(serve.client)
    started = time.monotonic()
    if action == "cancel":
        assert serve.client.post(f"/api/v1/jobs/{job_id}/cancel").json()["state"] == "cancelled"
    else:
        assert serve.client.delete(f"/api/v1/jobs/{job_id}").status_code == 204
    wait_until(lambda: serve.client.job(following)["started_at"])
    assert time.monotonic() - started < 20
    jobs.wait_until_gone([engine])
    assert folders_of(serve, job_id) == []
    serve.client.post(f"/api/v1/jobs/{following}/cancel")
