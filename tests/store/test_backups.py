"""Backups of a store with one of everything, on SQLite and PostgreSQL."""

import shutil
import tarfile
from datetime import timedelta
from pathlib import Path

import pytest
from sqlalchemy import select
from typer.testing import CliRunner

from bubblecall.app.cli import app
from bubblecall.app.services import keys, logins, sharing, webhooks
from bubblecall.settings import Settings
from bubblecall.store import Store, lifecycle, removal, transfers
from bubblecall.store.backups import contents, restoring
from bubblecall.store.errors import StoreError
from bubblecall.store.models import LOCAL_USER_ID, Base, Job, JobState, LoginAttempt, Transfer, User, now
from bubblecall.store.schema import revision_of
from tests.store.rows import RESULTS, add, add_file, add_job, claim, read_job


@pytest.fixture(autouse=True)
def _logging_left_alone(monkeypatch):
    monkeypatch.setattr("bubblecall.logs.configure_logging", lambda _: None)


@pytest.fixture
def backup(tmp_path):
    return tmp_path / "backup"


@pytest.fixture
def store(make_store):
    store = make_store(webhook_hosts="lims.invalid")
    user = add(store, User(name="zoë", quota=5 << 40, password_hash="hash"))
    keys.create_key(store, user, "LIMS"), logins.start_login(store, user)
    add(store, LoginAttempt(name_hash="0", address="::1"))
    webhooks.add_webhook(store, User(id=LOCAL_USER_ID), "https://lims.invalid/")
    store.first = finished_job(store, "first")
    store.second = finished_job(store, "second", id="0" * 23 + "1")
    with store.write() as session:
        session.get(Job, store.first).source_id = store.second  # a row that points to a later one
        transfers.begin(store, session, [upload := Transfer(owner_id=user.id, name="half.fq", size=8)])
    transfers.append(store, upload, 0, b"ACGT")
    (store.folders.graph(store.second) / "shared").hardlink_to(store.folders.graph(store.first) / "own")
    sharing.share(store, read_job(store, store.first))
    return store


def finished_job(store, text, **columns):
    folders = store.folders
    job_id = add_job(store, files=[file := add_file(store)], **columns)
    lifecycle.succeed(store, claim(store), RESULTS)
    results = folders.attempt_results(job_id, 1)
    for path in (results / "report.json", results / "table/a", folders.graph(job_id) / "own", folders.labels(job_id)):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"{text} {path.name}")
    folders.file(file.id).write_text(f"{text} reads")
    return job_id


def state(store):
    """Every row, and every file's bytes."""
    store.close()
    with store.read() as session:
        rows = {table.name: sorted(map(repr, session.execute(select(table)))) for table in Base.metadata.sorted_tables}
    paths = [path for folder in (store.folders.files, store.folders.jobs) for path in folder.rglob("*")]
    store.close()
    return rows, {str(path.relative_to(store.folders.root)): path.read_bytes() for path in paths if path.is_file()}


def admin(store, *arguments, status=0, **options):
    store.close()
    variables = {"BUBBLECALL_DATA_DIR": str(store.folders.root), "BUBBLECALL_DATABASE_URL": store.settings.database_url}
    result = CliRunner().invoke(app, ["admin", *map(str, arguments)], env=variables, catch_exceptions=False, **options)
    assert result.exit_code == status, result.output
    return result.output


@pytest.mark.parametrize("kind", ["sqlite", "postgresql"])
def test_every_row_and_file_comes_back_in_either_database(store, backup, tmp_path, postgres, kind):
    rows, files = saved = state(store)
    assert [name for name in rows if not rows[name]] == ["workers"] and len(files) == 12
    assert "2 jobs, 2 files, 1 key" in admin(store, "backup", backup)
    new = Store(Settings(data_dir=tmp_path / "new", database_url=postgres.new_database() if kind != "sqlite" else None))
    admin(new, "restore", backup)
    new.migrate()
    removal.remove_leftovers(new)
    assert state(new) == saved == state(store)
    assert (new.folders.graph(store.second) / "shared").samefile(new.folders.graph(store.first) / "own")
    assert not new.folders.set_aside.exists() and backup.stat().st_mode & 0o077 == 0


def test_a_restore_asks_sets_aside_what_it_replaces_and_can_be_undone(store, backup, tmp_path):
    admin(store, "backup", backup)
    saved = state(store)
    removal.delete_jobs(store, Job.id == store.first)
    finished_job(store, "third")
    store.folders.labels(store.second).write_text("new labels")
    later = state(store)
    admin(store, "restore", backup, input="n\n", status=1)
    assert state(store) == later
    said = admin(store, "restore", backup, "--yes")
    assert state(store) == saved

    [earlier] = store.folders.set_aside.iterdir()
    assert str(earlier) in said
    admin(Store(Settings(data_dir=earlier)), "backup", tmp_path / "undo")
    admin(store, "restore", tmp_path / "undo", input="y\n")
    assert state(store) == later


def test_a_second_backup_reads_only_what_is_new_and_drops_what_is_deleted(store, backup, monkeypatch):
    admin(store, "backup", backup)
    removal.delete_jobs(store, Job.id == store.first)
    finished_job(store, "third")
    copied, copy = [], contents._copy
    monkeypatch.setattr(contents, "_copy", lambda source, to: copied.append(source.read_text()) or copy(source, to))
    admin(store, "backup", backup)
    assert len(copied) == 5 and all(text.startswith("third") for text in copied)
    assert {path.read_bytes() for path in backup.glob("contents/*")} == set(state(store)[1].values())


@pytest.mark.parametrize("copies_before", range(0, 12, 2))
def test_a_job_that_is_deleted_meanwhile_is_left_out_whole(store, backup, monkeypatch, copies_before):
    copied, copy = [], contents._copy

    def deleting(source, target):
        if len(copied) == copies_before:
            removal.delete_jobs(store, Job.id == store.second)
        copied.append(source)
        return copy(source, target)

    monkeypatch.setattr(contents, "_copy", deleting)
    admin(store, "backup", backup)
    (rows, files) = state(store)
    admin(store, "restore", backup, "--yes")
    assert read_job(store, store.second) is None and state(store)[1] == files
    assert all(state(store)[0][name] == rows[name] for name in ("jobs", "files", "job_files"))


def test_a_running_job_starts_again_and_an_expired_one_stays_a_while(store, backup):
    running = add_job(store)
    claim(store)
    store.folders.scratch(running).mkdir(parents=True)
    with store.write() as session:
        session.get(Job, store.first).expires_at = now()
    admin(store, "backup", backup)
    admin(store, "restore", backup, "--yes")
    removal.delete_expired_jobs(store)
    assert (read_job(store, running).state, read_job(store, running).failures) == (JobState.QUEUED, 0)
    assert read_job(store, store.first).expires_at > now() + timedelta(days=13)
    assert read_job(store, store.second).expires_at is None


def test_a_backup_that_is_cut_short_leaves_the_last_one(store, backup, monkeypatch):
    admin(store, "backup", backup)
    saved = state(store)
    removal.delete_jobs(store, Job.id == store.first)
    store.folders.labels(store.second).write_text("new labels")
    with monkeypatch.context() as patch:
        patch.setattr("bubblecall.store.backups.snapshot.sync", lambda _: Path("/dev/full").write_text("0"))
        assert "No space left" in admin(store, "backup", backup, status=1)
    admin(store, "restore", backup, "--yes")
    assert state(store) == saved


def test_files_that_the_data_folder_has_lost_are_named_and_stay_in_the_backup(store, backup, tmp_path):
    admin(store, "backup", backup)
    saved = state(store)
    shutil.rmtree(store.folders.attempt_results(store.first, 1))
    for folder in (backup, tmp_path / "new"):
        assert f"has lost jobs/{store.first}/results-1/report.json" in admin(store, "backup", folder, status=1)
    admin(store, "restore", backup, "--yes")
    assert state(store) == saved


@pytest.mark.parametrize("fault", ["changed", "missing", "list"])
def test_a_damaged_backup_changes_nothing(store, backup, fault):
    admin(store, "backup", backup)
    removal.delete_jobs(store, Job.id == store.first)
    [reads] = [path for path in backup.glob("contents/*") if path.read_text() == "first reads"]
    if fault == "list":
        (backup / "backup.sqlite3").write_bytes((backup / "backup.sqlite3").read_bytes()[:20_000])
    else:
        reads.write_text("first raeds") if fault == "changed" else reads.unlink()
    before = state(store)
    assert "damaged" in admin(store, "restore", backup, "--yes", status=1)
    assert state(store) == before and not store.folders.set_aside.exists()


def test_nothing_starts_on_a_restore_that_was_cut_short_and_it_can_be_repeated(store, backup, monkeypatch):
    admin(store, "backup", backup)
    saved = state(store)
    with monkeypatch.context() as patch:
        patch.setattr(restoring, "mark", lambda *_: Path("/proc/none").touch())
        admin(store, "restore", backup, "--yes", status=1)
    with pytest.raises(StoreError, match="run it again"):
        store.migrate()
    admin(store, "restore", backup, "--yes")
    assert state(store) == saved


@pytest.mark.parametrize("make_store", ["sqlite"], indirect=True)
def test_a_database_that_cannot_be_opened_is_replaced(store, backup):
    admin(store, "backup", backup)
    saved = state(store)
    store.folders.database.write_text("not a database" * 100)
    admin(store, "restore", backup, "--yes")
    assert state(store) == saved


def test_wrong_folders_and_a_running_service_are_refused(store, backup, tmp_path):
    (other := Store(Settings(data_dir=tmp_path / "other"))).migrate()
    admin(other, "backup", backup)
    assert "another installation" in admin(store, "backup", backup, status=1)
    assert "other things" in admin(store, "backup", other.folders.root, status=1)
    assert "inside the data folder" in admin(store, "backup", store.folders.root / "backup", status=1)
    assert "hold no service" in admin(Store(Settings(data_dir=tmp_path / "typo")), "backup", backup, status=1)
    assert "no finished backup" in admin(store, "restore", tmp_path, status=1)
    with store.folders.in_use():
        assert "Stop every web and worker" in admin(store, "restore", backup, "--yes", status=1)
    with store.folders.in_use(alone=True):
        assert "being restored" in admin(store, "status", status=1)


def test_a_releases_data_is_saved_and_restored_without_being_migrated(make_store, backup, tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "released/f91d1fa.tar.xz") as tar:
        tar.extractall(tmp_path / "released", filter="data")
    stores = Store(Settings(data_dir=tmp_path / "released/data")), make_store(migrate=False)
    admin(stores[0], "backup", backup)
    admin(stores[1], "restore", backup)
    for store in stores:
        with store.engine.connect() as connection:
            assert revision_of(connection) == "0002"
        store.migrate()
    assert state(stores[0]) == state(stores[1])
