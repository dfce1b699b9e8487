"""Signing in, uploading, importing and sharing in Chromium, on a real service with accounts."""

import hashlib
import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from bubblecall.app.services.example import _read_sets
from tests.access.people import PASSWORD, library_file, send_piece, upload
from tests.browsing import download, follow, results_of, table_rows, watched_page


@pytest.fixture
def page(browser, institute):
    with watched_page(browser, institute.server.url) as page:
        page.on("dialog", lambda dialog: dialog.accept())
        yield page


def enter_as(page, institute, name, **columns):
    [(cookie, token)] = institute.login_cookie(name, **columns).items()
    page.context.add_cookies([{"name": cookie, "value": token, "url": institute.server.url}])
    return institute.script(name)


def check_accessible(page):
    found = Axe().run(page)
    assert found.violations_count == 0, found.generate_report()


def test_signing_in_making_a_key_and_a_user_and_signing_out(page, institute):
    institute.user("ada", PASSWORD, is_admin=True)
    page.goto("/account")
    check_accessible(page)
    page.get_by_label("Name").fill("ada")
    page.get_by_label("Password").fill(PASSWORD)
    follow(page, "Sign in", "button")

    page.get_by_label("Name of a new key").fill("LIMS")
    follow(page, "Make a key", "button")
    check_accessible(page)
    page.get_by_role("button", name="Copy").click()
    script = institute.stranger(headers={"Authorization": f"Bearer {page.evaluate('navigator.clipboard.readText()')}"})
    assert script.get("/api/v1/me").json()["name"] == "ada"
    follow(page, "Revoke", "button")
    assert script.get("/api/v1/me").status_code == 401

    follow(page, "Admin")
    assert len(table_rows(page, "Workers")) == 1
    follow(page, "Users")
    page.get_by_label("Name of a new user").fill("grace")
    follow(page, "Add the user", "button")
    check_accessible(page)
    follow(page, "Edit grace")
    page.get_by_label("Storage quota").fill("2T")
    follow(page, "Save", "button")
    assert next(row for row in table_rows(page, "Users") if row["Name"] == "grace")["Storage"] == "0 B of 2 TiB"

    page.locator(".menu summary").click()
    follow(page, "Sign out", "button")
    page.goto("/jobs")
    assert "/login?" in page.url


def test_an_upload_outlasts_a_lost_connection_and_a_closed_page(page, institute, tmp_path):
    script = enter_as(page, institute, "patient")
    (path := tmp_path / "<i>reads.fq").write_bytes(content := bytes(range(250)) * 8000)
    file_ids, offsets = [], []

    def break_after_half(route):
        if route.request.method == "PATCH" and not file_ids:
            file_ids.append(route.request.url[-24:])
            send_piece(script, file_ids[0], 0, content[:1_000_000])
        route.abort() if route.request.method == "PATCH" else route.continue_()

    page.route("**/api/v1/uploads/*", break_after_half)
    page.goto("/library")
    page.set_input_files("[name=files]", path)
    expect(page.get_by_text("of 2.0 MB. The connection is lost. Trying again")).to_be_visible()
    page.reload()
    page.unroute_all(behavior="ignoreErrors")
    assert [row["Progress"] for row in table_rows(page, "Unfinished files")] == ["1.0 MB of 2.0 MB"]
    check_accessible(page)

    page.on("request", lambda request: request.method == "PATCH" and offsets.append(request.headers["upload-offset"]))
    with page.expect_navigation():
        page.set_input_files("[name=files]", path)
    assert offsets == ["1000000"] and [row["Name"] for row in table_rows(page, "Files")] == [path.name]
    assert library_file(script, file_ids[0])["sha256"] == hashlib.sha256(content).hexdigest()
    follow(page, "Delete", "button")
    assert not institute.store.folders.file(file_ids[0]).exists()


def test_a_refused_upload_says_why(page, institute):
    enter_as(page, institute, "cramped", quota=5)
    page.goto("/")
    page.set_input_files("#reads", {"name": "a.fa", "mimeType": "text/plain", "buffer": b">r\nACGT\n"})
    page.get_by_role("button", name="Find variants").click()
    expect(page.get_by_role("alert")).to_contain_text("a.fa: You use 0 B of your 5 B")


def test_a_job_from_an_import_the_library_and_an_upload_is_shared(page, browser, institute, tmp_path):
    script = enter_as(page, institute, "sharer")
    reads = dict(zip(["imported.fq", "kept.fq", "new.fq"], _read_sets().values(), strict=False))
    (institute.share / "run #1").mkdir()
    (institute.share / "run #1" / "imported.fq").write_bytes(reads["imported.fq"])
    (tmp_path / "new.fq").write_bytes(reads["new.fq"])
    upload(script, "kept.fq", reads["kept.fq"])

    page.goto("/library")
    follow(page, "sequencer")
    follow(page, "run #1")
    page.get_by_label("Choose all files").check()
    follow(page, "Import the chosen files", "button")
    expect(page.get_by_role("region", name="Files", exact=True)).to_contain_text("imported.fq")

    page.goto("/")
    page.get_by_role("button", name="Choose from your library").click()
    page.get_by_label("imported.fq").check()
    page.get_by_role("searchbox").fill("kep")
    expect(page.get_by_role("dialog").get_by_role("row")).to_have_count(2)
    page.get_by_label("Choose all").check()
    page.get_by_role("button", name="Add 2 files").click()
    page.set_input_files("#reads", tmp_path / "new.fq")
    page.get_by_label("Keep new uploads").uncheck()
    page.get_by_role("button", name="Find variants").click()
    job = script.job(results_of(page))
    sent = {f"{sample['name']}.fq": sample["files"][0]["sha256"] for sample in job["samples"]}
    assert sent == {name: hashlib.sha256(content).hexdigest() for name, content in reads.items()}
    assert {file["name"] for file in script.get("/api/v1/files").json()["items"]} == {"imported.fq", "kept.fq"}

    follow(page, "Share")
    expiry = page.locator("dt:text-is('Kept until') + dd time").get_attribute("datetime")
    assert expiry[:19] == job["expires_at"][:19]
    follow(page, "Make a read-only link", "button")
    with watched_page(browser, institute.server.url) as guest:
        guest.goto(page.get_by_label("Read-only link").input_value())
        expect(guest.get_by_role("button", name="Delete")).to_have_count(0)
        assert download(guest, re.compile("^VCF")).startswith(b"##fileformat=VCF")
        follow(page, "Revoke the link", "button")
        guest.reload()
        assert "/login?" in guest.url
