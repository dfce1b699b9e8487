"""The log of who did what."""

import json
import logging
import re

import pytest
from typer.testing import CliRunner

from bubblecall.app.cli import app
from bubblecall.logs import JsonFormatter
from bubblecall.store import removal
from bubblecall.store.models import Job, now
from tests.access.people import PASSWORD, READS, begin_upload, csrf_token, shown_secret, upload
from tests.manual import DOCS


@pytest.fixture
def logged(caplog):
    """Gives the entries since it was last called."""
    caplog.set_level(logging.INFO, "bubblecall")

    def entries(*fields):
        records = [record for record in caplog.records if record.name == "bubblecall.audit"]
        caplog.clear()
        found = [json.loads(JsonFormatter().format(record)) for record in records]
        return [tuple(entry.get(name) for name in ("event", *fields)) for entry in found]

    return entries


def test_sign_ins_keys_and_links_are_logged_without_their_secrets(site, logged, caplog):
    site.user("ada", PASSWORD)
    browser = site.stranger()
    logged()
    for name, password in [(PASSWORD, "ada"), ("ada", "wrong"), ("ada", PASSWORD)]:
        browser.post("/login", data={"name": name, "password": password})
    browser.headers["X-CSRF-Token"] = csrf_token(browser)
    key = shown_secret(page := browser.post("/account/keys", data={"name": "LIMS"}))
    browser.post(re.search(r"/account/keys/\w+/revoke", page.text)[0])
    share = f"/api/v1/jobs/{browser.submit([READS])}/share"
    secrets = [PASSWORD, key, browser.put(share).json()["token"], *browser.cookies.values()]
    browser.put(share), browser.delete(share), browser.post("/logout")
    assert not any(secret in caplog.text for secret in secrets)
    entries = logged("user", "actor", "by", "address")
    assert [entry[:3] for entry in entries] == [
        ("sign_in_refused", None, None),
        ("sign_in_refused", "ada", None),
        ("signed_in", "ada", None),
        ("key_created", "ada", "ada"),
        ("key_revoked", "ada", "ada"),
        ("link_created", None, "ada"),
        ("link_revoked", None, "ada"),
        ("signed_out", None, "ada"),
    ]
    assert {entry[3:] for entry in entries} == {("password", "testclient")}


def test_deletions_name_what_went_and_who_asked(site, logged):
    lims = site.script("lims")
    file_id, unfinished = upload(lims), begin_upload(lims, 9)
    deleted, expired = (lims.submit([], file_ids=file_id) for _ in range(2))
    logged()
    for path in (f"jobs/{deleted}", f"files/{file_id}", f"files/{unfinished}"):
        lims.delete(f"/api/v1/{path}")
    site.set_all(Job, expires_at=now())
    removal.delete_expired_jobs(site.store)
    assert logged("job", "file", "actor", "by") == [
        ("job_deleted", deleted, None, "lims", "key"),
        ("file_removed_from_library", None, file_id, "lims", "key"),
        ("unfinished_file_deleted", None, unfinished, "lims", "key"),
        ("job_expired", expired, None, None, "the service"),
        ("file_deleted", None, file_id, None, "the service"),
    ]


def test_the_command_line_names_the_operator(site, logged):
    for arguments in ("add-user ada", "set-user ada --admin", "reset-password ada", "remove-user ada --yes"):
        command = ["admin", *arguments.split(), "--data-dir", str(site.store.folders.root)]
        assert CliRunner().invoke(app, command, env={"SUDO_USER": "operator"}).exit_code == 0
    events = ["user_added", "user_changed", "password_changed", "user_changed", "user_removed"]  # disabled first
    assert logged("user", "actor", "by") == [(event, "ada", "operator", "command line") for event in events]


def test_the_manual_lists_every_event():
    source = "".join(path.read_text() for path in (DOCS.parent / "bubblecall").rglob("*.py"))
    events = set(re.findall(r'audit\.record\("(\w+)"', source))
    assert len(events) > 15 and all(f"`{event}`" in (DOCS / "operations.md").read_text() for event in events)
