"""The migrations, on SQLite and PostgreSQL."""

import subprocess
import sys

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from sqlalchemy import MetaData, text
from sqlalchemy.exc import IntegrityError

from bubblecall.settings import Settings
from bubblecall.store.database import Store
from bubblecall.store.errors import StoreError
from bubblecall.store.models import LOCAL_USER_ID, Base, JobState, now
from tests.store.rows import add_job, read_job


def test_the_migrations_give_the_models_schema(make_store):
    with make_store().engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_a_job_from_the_first_schema_opens(make_store):
    store = make_store(migrate=False)
    store.migrate("0001")
    schema = MetaData()
    schema.reflect(store.engine)
    owned = {"owner_id": LOCAL_USER_ID, "name": "old", "created_at": now()}
    lists = {name: [] for name in ("samples", "warnings", "outputs")}
    zeros = dict.fromkeys(("progress", "attempt", "failures", "disk_bytes"), 0)
    rows = {
        "files": {"id": "f", "size": 1, "sha256": "0", "in_library": False, **owned},
        "jobs": {"id": "j", "state": "queued", "parameters": {}, "place_only": False, **owned, **lists, **zeros},
        "job_files": {"job_id": "j", "file_id": "f"},
    }
    with store.write() as session:
        for table, row in rows.items():
            session.execute(schema.tables[table].insert().values(row))
    store.migrate()
    job = read_job(store, "j")
    assert (job.state, [file.id for file in job.files]) == (JobState.QUEUED, ["f"])


def test_foreign_keys_hold_after_migrating(make_store):
    with pytest.raises(IntegrityError):
        add_job(make_store(), owner_id="nobody")


def test_a_later_versions_database_is_refused(make_store):
    store = make_store()
    with store.write() as session:
        session.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(StoreError, match="later version"):
        store.migrate()


def test_a_folder_and_a_database_that_do_not_belong_together_are_refused(make_store, tmp_path):
    store = make_store()
    other_folder = Settings(data_dir=tmp_path / "other", database_url=store.engine.url.render_as_string())
    other_database = Settings(data_dir=store.folders.root, database_url=f"sqlite:///{tmp_path}/other.sqlite3")
    for settings in (other_folder, other_database):
        with pytest.raises(StoreError, match="do not belong together"):
            Store(settings).migrate()
    store.migrate()


def test_several_processes_can_migrate_at_once(make_store):
    store = make_store(migrate=False)
    code = (
        "import sys, alembic.command; from bubblecall.store import Store; from bubblecall.settings import Settings;"
        "print(flush=True); Store(Settings.model_validate_json(sys.stdin.read())).migrate()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([sys.executable, "-c", code], **pipes) for _ in range(2)]
    for process in processes:
        process.stdout.readline()
        process.stdin.write(store.settings.model_dump_json())
    for process in processes:
        process.stdin.close()
    assert [process.wait() for process in processes] == [0, 0]
    assert read_job(store, add_job(store))
