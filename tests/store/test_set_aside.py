"""Files that the database does not know, and what killed processes leave."""

import os
from datetime import timedelta

from sqlalchemy import delete

from bubblecall.app.metrics import create_registry
from bubblecall.app.services.overview import overview
from bubblecall.store import lifecycle, removal, set_aside
from bubblecall.store.models import Job, StoredFile, now
from tests.store.rows import RESULTS, add_file, add_job, claim


def test_leftovers_of_killed_processes_are_removed(make_store):
    store = make_store()
    folders = store.folders
    done, running = add_job(store, files=[file := add_file(store)]), add_job(store)
    lifecycle.succeed(store, claim(store), RESULTS)
    claim(store)
    kept = [folders.job(done) / "results-1", folders.graph(done), folders.scratch(running), folders.incoming / "new"]
    left = [folders.job(done) / "results-0", folders.scratch(done), folders.incoming / "old"]
    for path in kept + left:
        path.mkdir(parents=True)
    os.utime(left[-1], (0, 0))
    removal.remove_leftovers(store)
    assert [path for path in kept + left if path.exists()] == kept
    assert list(folders.files.iterdir()) == [folders.file(file.id)] and not folders.set_aside.exists()


def forgotten_job_and_file(store):
    """As when an older database is put in the place of the right one."""
    job_id, file_id = add_job(store), add_file(store).id
    store.folders.graph(job_id).mkdir(parents=True)
    store.folders.file(file_id).write_text("reads")
    with store.write() as session:
        session.execute(delete(Job))
        session.execute(delete(StoredFile))
    removal.remove_leftovers(store)
    assert not store.folders.job(job_id).exists() and not store.folders.file(file_id).exists()
    return job_id, file_id


def test_unknown_files_wait_with_a_log_line_and_a_metric_before_they_go(make_store, caplog, monkeypatch):
    store = make_store(set_aside_days=3)
    ids = forgotten_job_and_file(store)
    assert all(
        f"Set aside for 3 days, since the database does not know it: {path}" in caplog.text
        for path in store.folders.set_aside.glob("*/*/*")
    ) and all(each in caplog.text for each in ids)
    (store.folders.set_aside / "kept by an operator").mkdir()
    for days, count in [(2.9, 2), (3.1, 0)]:
        monkeypatch.setattr(set_aside, "now", lambda days=days: now() + timedelta(days=days))
        removal.remove_leftovers(store)
        assert create_registry(store).get_sample_value("bubblecall_set_aside") == overview(store).set_aside == count
    assert [path.name for path in store.folders.set_aside.iterdir()] == ["kept by an operator"]


def test_they_come_back_with_the_right_database(make_store):
    store = make_store()
    job_id, file_id = forgotten_job_and_file(store)
    add_job(store, id=job_id)
    add_file(store, id=file_id)
    store.folders.file(file_id).unlink()
    removal.remove_leftovers(store)
    assert store.folders.graph(job_id).is_dir() and store.folders.file(file_id).read_text() == "reads"
