import os
import platform
import sqlite3
import subprocess
import sys
import threading
from pathlib import Path

import psutil
import pytest
from sqlalchemy import event

from bubblecall.settings import Settings
from bubblecall.store import Store
from bubblecall.store.database import is_sqlite
from bubblecall.store.errors import StoreError
from tests import tools

ROOT = Path(__file__).parents[2]
USING_THE_STORE = [
    "tests/store/test_lifecycle.py",
    "tests/access/test_audit.py",
    "tests/store/test_migrations.py",
    "tests/store/test_set_aside.py",
    "tests/store/test_backups.py::test_a_restore_asks_sets_aside_what_it_replaces_and_can_be_undone",
    "tests/access/test_every_route.py::test_the_walk_reaches_real_things",
    "tests/access/test_admin.py",
    "tests/access/test_imports.py",
    "tests/access/test_uploads.py",
    "tests/access/test_webhooks.py",
]


def test_opening_a_new_sqlite_database_waits_for_another_process(tmp_path):
    store = Store(Settings(data_dir=tmp_path))
    other = sqlite3.connect(store.engine.url.database, isolation_level=None, check_same_thread=False)
    other.execute("BEGIN IMMEDIATE")
    threading.Timer(0.5, other.close).start()
    with store.engine.connect() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the old builds are for x86-64")
@pytest.mark.parametrize(("version", "tests"), [("3.26", USING_THE_STORE), ("3.34", USING_THE_STORE[:2])])
def test_the_sqlite_of_rhel_8_and_9_will_do(version, tests):
    """The system's library comes second, for the functions that Python links to but only newer versions have."""
    old = tools.installed(ROOT / f".tools/sqlite-{version}/lib/libsqlite3.so.0")
    [current] = {each.path for each in psutil.Process().memory_maps() if "libsqlite3" in each.path}
    options = {
        "cwd": ROOT,
        "env": os.environ | {"LD_PRELOAD": f"{old} {current}"},
        "capture_output": True,
        "text": True,
    }
    asked = subprocess.run([sys.executable, "-c", "import sqlite3; print(sqlite3.sqlite_version)"], **options)
    assert asked.stdout.startswith(version), asked
    command = [sys.executable, "-m", "pytest", "-qx", "-p", "no:cacheprovider", "-k", "not postgresql", *tests]
    done = subprocess.run(command, **options)
    assert done.returncode == 0, done.stdout


def test_an_older_sqlite_is_refused_at_the_start(tmp_path, monkeypatch):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", (3, 7, 17))
    with pytest.raises(StoreError, match=r"needs 3\.26 or later"):
        Store(Settings(data_dir=tmp_path))


def test_a_database_that_can_only_be_read_is_not_ready(make_store, make_app):
    client = make_app(database_url=make_store().settings.database_url)
    engine = client.app.state.service.store.engine
    assert client.get("/readyz").json()["database"]
    read_only = "PRAGMA query_only = ON" if is_sqlite(engine) else "SET default_transaction_read_only = on; COMMIT"
    event.listen(engine, "checkout", lambda connection, *_: connection.execute(read_only))
    assert client.get("/api/v1/jobs").status_code == 200 and not client.get("/readyz").json()["database"]
