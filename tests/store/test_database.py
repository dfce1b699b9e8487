import sqlite3
import threading

from bubblecall.settings import Settings
from bubblecall.store import Store


def test_opening_a_new_sqlite_database_waits_for_another_process(tmp_path):
    store = Store(Settings(data_dir=tmp_path))
    other = sqlite3.connect(store.engine.url.database, isolation_level=None, check_same_thread=False)
    other.execute("BEGIN IMMEDIATE")
    threading.Timer(0.5, other.close).start()
    with store.engine.connect() as connection:
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
