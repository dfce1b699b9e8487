import pytest

from bubblecall.app.services import passwords
from tests.access.people import Site
from tests.access.receiver import Receiver
from tests.results import random_results
from tests.services import Server


@pytest.fixture(autouse=True)
def _cheap_hashes(monkeypatch):
    """The same argon2, at a cost that allows many tries."""
    monkeypatch.setattr(passwords, "_HASHER", passwords.PasswordHasher(time_cost=1, memory_cost=64, parallelism=1))


@pytest.fixture(autouse=True)
def _logging_left_alone(monkeypatch):
    """A command that is run in this process would point the log at its own short-lived stream."""
    monkeypatch.setattr("bubblecall.logs.configure_logging", lambda _: None)


@pytest.fixture
def make_site(make_app):
    return lambda **settings: Site(make_app(accounts=True, **settings))


@pytest.fixture
def site(make_site):
    return make_site()


@pytest.fixture
def make_site_on_each_database(make_store, make_app):
    url = make_store(migrate=False).settings.database_url
    return lambda **settings: Site(make_app(accounts=True, database_url=url, **settings))


@pytest.fixture(scope="session")
def results(tmp_path_factory):
    return random_results(tmp_path_factory.mktemp("results"), sequences=2)


@pytest.fixture(scope="session")
def _session_receiver():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
def receiver(_session_receiver):
    _session_receiver.messages.clear()
    _session_receiver.statuses.clear()
    return _session_receiver


@pytest.fixture(scope="session")
def institute(tmp_path_factory, _session_receiver):
    """One real `bubblecall serve` with accounts, a sequencer's `share` and a LIMS. Use user names of your own."""
    folder = tmp_path_factory.mktemp("institute")
    (share := folder / "share").mkdir()
    settings = {"import_folders": f"sequencer={share}", "webhook_hosts": _session_receiver.host, "retention_days": 30}
    server = Server(folder, accounts=True, quota_per_user="10G", **settings)
    site = Site(server=server)
    site.share = share
    yield site
    server.stop()
