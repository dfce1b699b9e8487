"""Imports from the server's folders."""

import hashlib
import os
from datetime import timedelta

import pytest

from bubblecall.store import import_folders
from bubblecall.store.models import Transfer, now
from bubblecall.worker.imports import run_imports
from tests.access.people import READS, library_file, refusal, send_piece

IMPORTS = "/api/v1/imports"


@pytest.fixture
def share(tmp_path):
    (run := tmp_path / "share" / "run 1").mkdir(parents=True)
    (run / "a.fq").write_bytes(READS[1])
    (tmp_path / "outside").mkdir()
    (tmp_path / "outside" / "a.fq").write_text("private")
    return run.parent


@pytest.fixture
def site(make_site, share):
    return make_site(import_folders=f"sequencer={share}, home={share}/{{user}}, all={share.parent}")


@pytest.fixture
def alice(site):
    return site.script("alice")


def start(client, path="run 1/a.fq"):
    return client.post(f"{IMPORTS}/sequencer", json={"paths": [path]}).raise_for_status().json()["items"][0]["id"]


def listing(client, folder="sequencer", path=""):
    items = client.get(f"{IMPORTS}/{folder}", params={"path": path}).raise_for_status().json()["items"]
    return [(entry["name"], entry["size"]) for entry in items]


def test_an_import_is_a_copy_in_the_library(make_site_on_each_database, share):
    site = make_site_on_each_database(import_folders=f"sequencer={share}")
    alice = site.script("alice")
    (share / "latest").symlink_to("run 1")
    assert alice.get(IMPORTS).json() == {"folders": ["sequencer"]}
    assert listing(alice) == [("latest", None), ("run 1", None)] and listing(alice, path="latest") == [("a.fq", 15)]
    file_id = start(alice, "latest/a.fq")
    assert library_file(alice, file_id)["state"] == "importing"
    assert refusal(send_piece(alice, file_id, 0, b"N")) == (404, "not_found")
    run_imports(site.store)
    (share / "run 1" / "a.fq").write_text("changed later")
    assert library_file(alice, file_id)["sha256"] == hashlib.sha256(READS[1]).hexdigest()
    assert site.store.folders.file(file_id).read_bytes() == READS[1]
    alice.submit([], file_ids=file_id)


def test_there_is_no_way_out(site, alice, share):
    outside = share.parent / "outside"
    (share / "file-link").symlink_to(outside / "a.fq")
    (share / "folder-link").symlink_to("../outside")
    (share / "loop").symlink_to("loop")
    (share / ".hidden").write_text("private")
    (share / "to-hidden").symlink_to(".hidden")
    os.mkfifo(share / "pipe")
    assert listing(alice) == [("run 1", None)]
    ways = ["../outside/a.fq", "run 1/../../outside/a.fq", str(outside / "a.fq"), "file-link", "folder-link/a.fq"]
    for path in [*ways, "loop", ".hidden", "to-hidden", "pipe", "folder-link", "..", "", "a\0", "x" * 5000]:
        response = alice.post(f"{IMPORTS}/sequencer", json={"paths": ["run 1/a.fq", path]})
        assert refusal(response) == (422, "invalid"), path
        assert str(share) not in response.text
    for path in ["..", "folder-link", str(outside), "pipe", "run 1/a.fq"]:
        assert refusal(alice.get(f"{IMPORTS}/sequencer", params={"path": path})) == (422, "invalid"), path
    assert refusal(alice.get(f"{IMPORTS}/outside")) == (404, "not_found")
    assert site.files_on_disk() == []


def test_a_folder_brings_nothing_from_outside(alice, share):
    (share / "run 1/link.fq").symlink_to(share.parent / "outside/a.fq")
    (share / "run 1/out").symlink_to(share.parent / "outside")
    (share / "run 1/again").symlink_to(".")
    (share / "run 1/.hidden.fq").write_text("private")
    for path in ("run 1", "."):
        started = alice.post(f"{IMPORTS}/sequencer", json={"paths": [path]}).raise_for_status().json()["items"]
        assert [(file["folder"], file["name"]) for file in started] == [("run 1", "a.fq")]


def test_the_services_own_data_is_hidden_even_inside_an_import_folder(alice):
    assert listing(alice, "all") == [("outside", None), ("share", None)]
    assert refusal(alice.post(f"{IMPORTS}/all", json={"paths": ["data/bubblecall.sqlite3"]})) == (422, "invalid")


def test_a_folder_can_be_personal(site, alice, share):
    (share / "run 1").rename(share / "alice")
    assert listing(alice, "home") == [("a.fq", 15)]
    assert refusal(site.script("bob").get(f"{IMPORTS}/home")) == (422, "invalid")


def test_a_link_swapped_in_after_the_check_is_not_followed(site, alice, share, monkeypatch):
    file_id, real_open = start(alice), import_folders._open_without_links

    def swap_then_open(*arguments):
        (share / "run 1").rename(share / "moved")
        (share / "run 1").symlink_to(share.parent / "outside")
        return real_open(*arguments)

    monkeypatch.setattr(import_folders, "_open_without_links", swap_then_open)
    run_imports(site.store)
    assert "cannot be opened" in library_file(alice, file_id)["error"] and site.files_on_disk() == []


def test_a_file_that_is_still_being_written_fails_and_frees_the_quota(site, alice, share):
    file_id = start(alice)
    (share / "run 1" / "a.fq").write_bytes(READS[1] * 2)
    run_imports(site.store)
    file = library_file(alice, file_id)
    assert file["state"] == "failed" and "'run 1/a.fq' changed" in file["error"]
    assert alice.get("/api/v1/me").json()["used_bytes"] == 0 and "changed" in alice.get("/library").text


def test_a_dead_workers_import_is_carried_on(site, alice):
    site.store.folders.file(file_id := start(alice)).write_bytes(READS[1][:6])
    site.set_all(Transfer, claimed_at=now())
    run_imports(site.store)
    assert library_file(alice, file_id)["received"] == 6
    site.set_all(Transfer, claimed_at=now() - timedelta(seconds=61))
    run_imports(site.store)
    assert library_file(alice, file_id)["sha256"] == hashlib.sha256(READS[1]).hexdigest()
