"""What `serve`, `web` and `worker` refuse, and the settings that they pass on."""

import socket

import pytest
from typer.testing import CliRunner

from bubblecall import logs
from bubblecall.app.cli import app
from bubblecall.settings import Settings
from tests.services import wait_until
from tests.worker import jobs


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "configure_logging", lambda settings: None)

    def run(*arguments, data_dir=tmp_path, **settings):
        environment = {f"BUBBLECALL_{name.upper()}": value for name, value in settings.items()}
        result = CliRunner().invoke(app, [*arguments, "--data-dir", str(data_dir)], env=environment)
        assert result.exit_code == 1
        return result.output

    return run


def test_without_accounts_only_loopback_is_served(refusal):
    assert "BUBBLECALL_ACCOUNTS" in refusal("serve", "--host", "0.0.0.0")
    assert "BUBBLECALL_ACCOUNTS" in refusal("web", "--host", "0.0.0.0", "--redis-url", "unix:///none")


def test_a_port_or_a_data_folder_in_use_is_explained(refusal, server):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal("serve", "--port", str(taken.getsockname()[1]))
    assert "another `bubblecall serve`" in refusal("serve", "--port", "0", data_dir=server.settings["data_dir"])


def test_wrong_settings_are_named(refusal):
    assert "BUBBLECALL_MAX_MEMORY" in refusal("worker", max_memory="plenty")
    assert "BUBBLECALL_REDIS_URL" in refusal("worker", redis_url="localhost:6379")
    assert "--redis-url" in refusal("worker")


def test_the_workers_health_check(refusal, server):
    assert "no worker" in refusal("worker", "--check")
    wait_until(lambda: server.client.get("/readyz").json()["workers"])
    assert CliRunner().invoke(app, ["worker", "--check", "--data-dir", str(server.settings["data_dir"])]).exit_code == 0


@pytest.mark.parametrize(("text", "size"), [("400M", 400 << 20), ("1.5gb", 3 << 29), ("2GiB", 2 << 30), ("99", 99)])
def test_sizes(text, size):
    assert Settings(max_memory=text).max_memory == size


def test_the_memory_bound_reaches_the_engine_and_jobs_expire(start_server):
    server = start_server(max_memory="20M", retention_days=4 / 86400, lease_seconds=4)
    job = server.client.wait(jobs.submit(server.client), "failed")
    assert (job["error"]["kind"], job["attempt"]) == ("memory", 1)
    assert job["expires_at"] > job["finished_at"]
    wait_until(lambda: not any(server.settings["data_dir"].glob("files/*")), "the reads to be deleted")
    assert server.client.get(f"/api/v1/jobs/{job['id']}").status_code == 404


def test_a_job_gives_way_to_the_web_process(server):
    job_id = jobs.submit(server.client)
    engine = jobs.freeze_midway(server, server.settings["data_dir"], job_id)
    [web] = server.descendants("--socket")
    niceness = engine.nice()
    engine.resume()
    assert niceness > web.nice()
