"""The connection to the database, and its two kinds of transaction."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.orm import Session

from bubblecall.settings import Settings
from bubblecall.store.folders import Folders
from bubblecall.store.pairing import pair

MIGRATIONS = Path(__file__).parent / "migrations"
_WRITE_LOCK = 0x627562626C65  # PostgreSQL's advisory locks are numbers; this one spells "bubble"
_LOCK_SECONDS = 30


class StoreError(Exception):
    """The database cannot be used, for a reason that the operator can mend."""


class Store:
    """The database and the data folder. Rows stay readable after their session has ended."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.folders = Folders(settings.data_dir)
        self.folders.create()
        self.engine = _create_engine(settings)

    def read(self) -> Session:
        """For use in a `with` statement. It never waits for a writer."""
        return Session(self.engine)

    @contextmanager
    def write(self) -> Iterator[Session]:
        """A transaction that commits unless it raises. Keep it short: writers take turns.

        Taking turns on both databases makes every check-then-write safe, such as claims, limits and quotas.
        """
        with Session(self.engine, expire_on_commit=False) as session, session.begin():
            _take_write_lock(session.connection())
            yield session

    def migrate(self, revision: str = "head") -> None:
        """Bring the schema up to date. Several processes may start at once."""
        from alembic import command, config, util

        with self.engine.connect() as connection:
            sqlite = connection.dialect.name == "sqlite"
            if sqlite:  # it alters a table by copying and dropping it, which must not cascade
                connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
            try:
                _take_write_lock(connection)
                if not sqlite:
                    connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
                setup = config.Config(attributes={"connection": connection})
                setup.set_main_option("script_location", str(MIGRATIONS).replace("%", "%%"))
                command.upgrade(setup, revision)
                if not pair(connection, self.folders):
                    raise StoreError(
                        f"{self.folders.root} and the database do not belong together. Give all processes the same "
                        "BUBBLECALL_DATA_DIR and BUBBLECALL_DATABASE_URL, and start with both empty or neither"
                    )
                connection.commit()
            except util.CommandError as error:
                raise StoreError(f"the database comes from a later version of Bubblecall ({error})") from error
            finally:
                connection.invalidate()  # so that the pool never hands out one without foreign keys


def _take_write_lock(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        # The timeout frees the lock if its holder freezes or is cut off.
        connection.exec_driver_sql(
            f"SELECT set_config('idle_in_transaction_session_timeout', '{_LOCK_SECONDS}s', true),"
            f" pg_advisory_xact_lock({_WRITE_LOCK})"
        )


def _create_engine(settings: Settings) -> Engine:
    default = URL.create("sqlite", database=str(settings.data_dir / "bubblecall.sqlite3"))
    url = make_url(settings.database_url or default)
    if url.get_backend_name() in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
        return create_engine(url, pool_pre_ping=True, connect_args={"connect_timeout": 10})
    if url.get_backend_name() != "sqlite":
        raise StoreError("the database must be SQLite or PostgreSQL")
    engine = create_engine(url, connect_args={"timeout": _LOCK_SECONDS})
    event.listen(engine, "connect", _set_up_sqlite)
    return engine


def _set_up_sqlite(connection: Any, _record: Any) -> None:
    connection.isolation_level = None  # transactions begin only where the write lock is taken
    _use_write_ahead_log(connection)
    connection.execute("PRAGMA foreign_keys = ON")


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """SQLite does not wait for its lock here as it does elsewhere, and processes may meet on a new database."""
    deadline = time.monotonic() + _LOCK_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
