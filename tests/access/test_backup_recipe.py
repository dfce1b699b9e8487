"""The manual's backup and restore, as they are written, on a real service with each database."""

import hashlib
import os
import subprocess
import sys

import pytest

from tests.access.people import Site, begin_upload, offset_of, upload
from tests.manual import recipes
from tests.services import Command
from tests.worker import jobs


def follow_the_manual(heading, folder, database_url):
    [recipe] = recipes("backups.md", heading)
    given = {"BACKUP": f"{folder}/backup", "BUBBLECALL_DATA_DIR": f"{folder}/data"}
    script = f'bubblecall() {{ "{sys.executable}" -m bubblecall "$@"; }}; {recipe}'
    environment = os.environ | given | {"BUBBLECALL_DATABASE_URL": database_url}
    return subprocess.run(["bash", "-ec", script], env=environment, capture_output=True, text=True)


@pytest.mark.parametrize(("kind", "ending"), [("sqlite", "terminate"), ("sqlite", "kill"), ("postgresql", "terminate")])
def test_a_restore_brings_back_every_job_file_and_key(start_server, postgres, tmp_path, kind, ending):
    url = postgres.new_database() if kind == "postgresql" else ""
    site = Site(server=(server := start_server(accounts=True, database_url=url)))
    alice = site.script("alice")
    done, file_id, unfinished = alice.wait(jobs.submit(alice)), upload(alice), begin_upload(alice, 9)
    running = jobs.submit(alice)
    engine = jobs.freeze_engine(server, f"call:{running}")
    assert follow_the_manual("Making one", tmp_path, url).returncode == 0

    engine.resume()
    for path in (f"jobs/{done['id']}", f"jobs/{running}", f"files/{file_id}", f"files/{unfinished}"):
        alice.delete(f"/api/v1/{path}").raise_for_status()
    later_key, later_file = site.key("alice"), upload(alice)
    assert "Stop every web and worker" in follow_the_manual("Restoring", tmp_path, url).stderr
    site.store.engine.dispose()
    processes = server.descendants()
    getattr(server.process, ending)()
    server.stop()
    jobs.wait_until_gone(processes)
    assert (tmp_path / "data/bubblecall.sqlite3-wal").exists() == (ending == "kill")
    assert follow_the_manual("Restoring", tmp_path, url).returncode == 0

    site = Site(server=start_server(accounts=True, database_url=url))
    alice = site.stranger(headers={"Authorization": alice.headers["Authorization"]})
    assert jobs.checksums(alice.wait(running)) == jobs.checksums(done)  # by now housekeeping has been through
    assert alice.job(done["id"]) == done
    for output in done["outputs"]:
        assert hashlib.sha256(alice.download(done["id"], output["name"])).hexdigest() == output["sha256"]
    assert alice.get(f"/api/v1/jobs/{done['id']}/variants").json()["total"] == done["counts"]["variants"]
    assert offset_of(alice, file_id) > 0 == offset_of(alice, unfinished)
    assert site.stranger().get("/api/v1/me", headers={"Authorization": f"Bearer {later_key}"}).status_code == 401
    assert list(site.store.folders.set_aside.glob(f"*/files/{later_file}"))


@pytest.mark.parametrize("command", ["web", "worker"])
def test_a_process_that_stops_leaves_nothing_in_the_write_ahead_log(make_app, tmp_path, command):
    """Even while another has the database open, which keeps SQLite from doing so itself."""
    client = make_app()
    options = ["--port", "0"] if command == "web" else []
    settings = {"data_dir": tmp_path / "data", "redis_url": f"unix://{tmp_path}/none"}
    process = Command([command, *options], tmp_path / "log", **settings)
    process.wait_for_log("Bubblecall is at|Cannot connect")
    upload(client)
    log = tmp_path / "data/bubblecall.sqlite3-wal"
    assert log.stat().st_size > 0
    assert (process.stop(), log.stat().st_size) == (0, 0)
