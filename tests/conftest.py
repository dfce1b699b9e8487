"""Fixtures that start the service."""

import sqlite3

import pytest
from fastapi.testclient import TestClient
from sqlalchemy import Pool, event

from bubblecall.settings import Settings
from bubblecall.store import Store
from tests.servers import Postgres
from tests.services import Client, Server


@event.listens_for(Pool, "connect")
def _as_few_variables_as_old_sqlite(connection, _record):
    """Its default before 3.32, which builds other than RHEL's raise."""
    if isinstance(connection, sqlite3.Connection) and sqlite3.sqlite_version_info < (3, 32):
        connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One real `bubblecall serve`, shared by all tests: expect other tests' jobs in it."""
    running = Server(tmp_path_factory.mktemp("serve"))
    yield running
    running.stop()


@pytest.fixture(scope="session")
def client(server):
    return server.client


@pytest.fixture(scope="session")
def example_job(client):
    """The finished example on the shared server. Do not change or delete it."""
    return client.run_example()


@pytest.fixture(scope="module")
def browser():
    """One per module, because Playwright's event loop would disturb other tests for as long as it lives."""
    from tests.browsing import chromium

    with chromium() as launched:
        yield launched


@pytest.fixture
def start_server(tmp_path):
    """Start servers of the test's own, with any settings. They share one data folder."""
    started = []

    def start(command="serve", **settings):
        started.append(Server(tmp_path, command, **settings))
        return started[-1]

    yield start
    for running in started:
        running.stop()


@pytest.fixture(scope="session")
def postgres():
    running = Postgres()
    yield running
    running.remove()


@pytest.fixture(params=["sqlite", "postgresql"])
def make_store(request, tmp_path):
    """Open one new database, of each kind in turn, with any settings."""
    url = request.getfixturevalue("postgres").new_database() if request.param == "postgresql" else None
    stores = []

    def make(*, migrate=True, **settings):
        stores.append(store := Store(Settings(data_dir=tmp_path / "data", database_url=url, **settings)))
        if migrate:
            store.migrate()
        return store

    yield make
    for store in stores:
        store.engine.dispose()


class InProcessClient(TestClient):
    post_job, submit, job, download = Client.post_job, Client.submit, Client.job, Client.download


@pytest.fixture
def make_app(tmp_path):
    """Make the web app in this process, quickly, and give its client. It has no Redis or worker, so jobs stay queued.

    Its store is `client.app.state.service.store`.
    """
    from bubblecall.app.main import create_app

    stores = []

    def make(**settings):
        stores.append(Store(Settings(data_dir=tmp_path / "data", redis_url=f"unix://{tmp_path}/none", **settings)))
        stores[-1].migrate()
        return InProcessClient(create_app(stores[-1]), base_url="http://localhost")

    yield make
    for store in stores:
        store.engine.dispose()


def pytest_make_parametrize_id(val, argname):
    """Compressed bytes hold the time, and workers that name a test differently refuse to run."""
    return argname if isinstance(val, bytes) else None
