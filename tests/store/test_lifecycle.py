"""Fair dispatch, fencing and retention, on SQLite and PostgreSQL."""

import threading
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

from bubblecall.store import lifecycle, removal
from bubblecall.store.lifecycle import Attempt, Failure
from bubblecall.store.models import Job, JobState, now
from bubblecall.worker.runner import Runner
from tests.store.rows import RESULTS, add_file, add_job, add_user, claim, read_job


def test_one_users_hundred_jobs_do_not_starve_anothers(make_store):
    store = make_store()
    busy, other = add_user(store, "busy"), add_user(store, "other")
    many = [add_job(store, busy) for _ in range(100)]
    lifecycle.succeed(store, claim(store), RESULTS)
    few = [add_job(store, other) for _ in range(2)]
    order = []
    for _ in range(5):
        order.append((attempt := claim(store)).job_id)
        lifecycle.succeed(store, attempt, RESULTS)
    assert order == [few[0], many[1], few[1], many[2], many[3]]


def test_a_free_worker_goes_to_whoever_has_fewest_running(make_store):
    store = make_store()
    slow, quick = add_user(store, "slow"), add_user(store, "quick")
    jobs = [add_job(store, owner) for owner in (slow, slow, quick, quick)]
    assert claim(store).job_id == jobs[0]
    lifecycle.succeed(store, claim(store), RESULTS)
    assert claim(store).job_id == jobs[3]


def test_racing_workers_keep_to_the_running_limits(make_store):
    store = make_store(max_running_per_user=2)
    usual, favoured = add_user(store, "usual"), add_user(store, "favoured", max_running=3)
    jobs = {owner: [add_job(store, owner) for _ in range(5)] for owner in (usual, favoured)}
    with ThreadPoolExecutor(10) as pool:
        claimed = [attempt.job_id for attempt in pool.map(claim, [store] * 10) if attempt]
    assert sorted(claimed) == sorted(jobs[usual][:2] + jobs[favoured][:3])
    lifecycle.succeed(store, Attempt(jobs[usual][0], 1), RESULTS)
    assert claim(store).job_id == jobs[usual][2]


def test_a_stale_attempt_changes_nothing(make_store):
    store = make_store()
    job_id = add_job(store)
    stale = claim(store)
    lifecycle.recover(store)
    current = claim(store)
    assert not lifecycle.heartbeat(store, stale)
    lifecycle.succeed(store, stale, RESULTS)
    lifecycle.fail(store, stale, Failure("input", "late"), retry=False)
    lifecycle.hand_back(store, stale)
    assert lifecycle.heartbeat(store, current)
    lifecycle.succeed(store, current, RESULTS)
    lifecycle.recover(store)
    job = read_job(store, job_id)
    assert (job.state, job.attempt, job.error) == (JobState.SUCCEEDED, 2, None)


def test_a_stale_attempt_leaves_a_later_ones_results_alone(make_store):
    store = make_store()
    job_id = add_job(store)
    stale = lifecycle.claim_next(store, "frozen")
    lifecycle.recover(store)
    lifecycle.succeed(store, claim(store), RESULTS)
    (published := store.folders.results(read_job(store, job_id))).mkdir(parents=True)
    runner = Runner(store, threading.Event())
    with runner.recording_failure(stale):
        runner.prepare(stale)
    assert published.exists()


def test_only_deaths_count_against_the_attempts(make_store):
    store = make_store(max_attempts=2)
    job_id = add_job(store)
    for _ in range(3):
        lifecycle.hand_back(store, claim(store))
    for _ in range(2):
        assert claim(store)
        lifecycle.recover(store)
    error = read_job(store, job_id).error
    assert error["kind"] == "worker_lost"
    assert error["message"].startswith("Gave up after 2 attempts")


def test_an_expired_job_goes_with_the_files_that_only_it_uses(make_store):
    store = make_store(retention_days=30)
    own, shared, library = add_file(store), add_file(store), add_file(store, in_library=True)
    old = add_job(store, files=[own, shared, library])
    lifecycle.succeed(store, claim(store), RESULTS)
    rerun = add_job(store, files=[shared], source_id=old)
    store.folders.graph(old).mkdir(parents=True)
    removal.delete_expired_jobs(store)
    assert timedelta(days=29) < read_job(store, old).expires_at - now() <= timedelta(days=30)

    with store.write() as session:
        session.get(Job, old).expires_at = now()
    removal.delete_expired_jobs(store)
    assert (read_job(store, old), read_job(store, rerun).source_id) == (None, None)
    assert list(store.folders.jobs.iterdir()) == []
    assert {path.name for path in store.folders.files.iterdir()} == {shared.id, library.id}
