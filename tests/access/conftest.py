import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from bubblecall.app.services import passwords
from tests.access.people import Site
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


class Receiver(ThreadingHTTPServer):
    """A LIMS on loopback. It answers with `statuses` in turn, and then with 204."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Recorder)
        self.host = f"127.0.0.1:{self.server_port}"
        self.url, self.messages, self.statuses = f"http://{self.host}/hook?lab=1", [], []
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()


class _Recorder(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.messages.append((self.path, dict(self.headers), body))
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else 204)
        self.send_header("Location", "/redirected")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="session")
def _session_receiver():
    receiver = Receiver()
    yield receiver
    receiver.close()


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
