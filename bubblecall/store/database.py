"""The connection to the database, and its kinds of transaction."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event, make_url
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from bubblecall.settings import Settings
from bubblecall.store.errors import StoreError
from bubblecall.store.folders import Folders
from bubblecall.store.pairing import check_pair, pair_if_new
from bubblecall.store.schema import upgrade

OLDEST_SQLITE = (3, 26)  # RHEL 8's
_WRITE_LOCK = 0x627562626C65  # PostgreSQL's advisory locks are numbers; this one spells "bubble"
_LOCK_SECONDS = 30
_CHECKPOINT_MILLISECONDS = 2000  # after which it is left to the processes that still use the database


class Store:
    """The database and the data folder. Rows stay readable after their session has ended."""

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.folders = Folders(settings.data_dir)
        self.folders.create()
        self.engine = open_database(settings.database_url or sqlite_url(self.folders.database))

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
        with altering(self.engine) as connection:
            upgrade(connection, revision)
            pair_if_new(connection, self.folders)
            check_pair(connection, self.folders)

    def close(self) -> None:
        """Empty SQLite's write-ahead log, which would otherwise be replayed over any file put in its place."""
        if is_sqlite(self.engine) and sqlite_file(self.engine).exists():
            with suppress(DBAPIError), self.engine.connect() as connection:
                connection.exec_driver_sql(f"PRAGMA busy_timeout = {_CHECKPOINT_MILLISECONDS}")
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
        self.engine.dispose()


@contextmanager
def altering(engine: Engine) -> Iterator[Connection]:
    """A write transaction that may be long, and may change the schema."""
    with engine.connect() as connection:
        if is_sqlite(engine):  # it alters a table by copying and dropping it, which must not cascade
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")
        try:
            _take_write_lock(connection)
            if is_sqlite(engine):  # 3.26 would tell of the tables as they were before another process's turn
                connection.exec_driver_sql("SELECT count(*) FROM sqlite_master").all()
            else:
                connection.exec_driver_sql("SET LOCAL idle_in_transaction_session_timeout = 0")
            yield connection
            connection.commit()
        finally:
            connection.invalidate()  # so that the pool never hands out one without foreign keys


@contextmanager
def frozen(engine: Engine) -> Iterator[Connection]:
    """All its reads see the database as it was at the first. Writers go on meanwhile."""
    with engine.connect() as connection:
        connection.exec_driver_sql("BEGIN" if is_sqlite(engine) else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        yield connection


def is_sqlite(engine: Engine) -> bool:
    return engine.dialect.name == "sqlite"


def sqlite_file(engine: Engine) -> Path:
    return Path(engine.url.database or "")


def sqlite_url(path: Path) -> URL:
    return URL.create("sqlite", database=str(path))


def _take_write_lock(connection: Connection) -> None:
    if is_sqlite(connection.engine):
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        # The timeout frees the lock if its holder freezes or is cut off.
        connection.exec_driver_sql(
            f"SELECT set_config('idle_in_transaction_session_timeout', '{_LOCK_SECONDS}s', true),"
            f" pg_advisory_xact_lock({_WRITE_LOCK})"
        )


def open_database(address: str | URL) -> Engine:
    url = make_url(address)
    if url.get_backend_name() in ("postgres", "postgresql"):
        url = url.set(drivername="postgresql+psycopg")
        try:
            return create_engine(url, pool_pre_ping=True, connect_args={"connect_timeout": 10})
        except ImportError as error:
            raise StoreError("PostgreSQL needs the package psycopg: pip install 'psycopg[binary]'") from error
    if url.get_backend_name() != "sqlite":
        raise StoreError("the database must be SQLite or PostgreSQL")
    if sqlite3.sqlite_version_info < OLDEST_SQLITE:
        raise StoreError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and the service needs 3.26 or later. "
            "Use another Python, or PostgreSQL"
        )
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
