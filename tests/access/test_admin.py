"""The admin's commands and pages."""

import pytest
from typer.testing import CliRunner

from bubblecall.app.cli import app
from bubblecall.store import lifecycle
from tests.access.people import PASSWORD, READS, begin_upload, shown_secret, upload


@pytest.fixture
def admin(site):
    def run(*words, status=0, input=None):
        result = CliRunner().invoke(
            app, ["admin", *words, "--data-dir", str(site.store.settings.data_dir)], input=input
        )
        assert result.exit_code == status, result.output
        return result.stderr if status else result.stdout.strip()

    return run


def can_sign_in(site, name, password):
    return site.stranger().post("/login", data={"name": name, "password": password}).status_code == 303


def test_users_are_managed_by_command(site, admin):
    assert "bubblecall admin add-user" in site.stranger().get("/login").text
    first = admin("add-user", "Root", "--admin", "--quota", "1.5G")
    assert can_sign_in(site, "root", first)
    assert admin("reset-password", "root", "--password-stdin", input=f"{PASSWORD}\r\n") == ""
    assert can_sign_in(site, "root", PASSWORD) and not can_sign_in(site, "root", first)
    admin("add-user", "lims", "--no-password", "--quota", "5M")
    admin("set-user", "lims", "--quota", "default", "--max-running", "2", "--disable")
    assert [line.split() for line in admin("users").splitlines()[1:]] == [
        ["lims", "disabled", "0", "B", "none", "2", "0"],
        ["root", "admin", "0", "B", "1.5", "GiB", "default", "0"],
    ]


def test_a_wrong_command_says_why(admin):
    admin("add-user", "alice")
    assert "already a user" in admin("add-user", "ALICE", status=1)
    assert "letters, digits" in admin("add-user", "a/b", status=1)
    assert "between 10 and" in admin("add-user", "bob", "--password-stdin", input="short\n", status=1)
    assert "no such user" in admin("set-user", "bob", "--admin", status=1)
    assert "what to change" in admin("set-user", "alice", status=1)
    for quota in ["lots", "-1", "1e400", "99999999T"]:
        assert "such as 500G" in admin("set-user", "alice", f"--quota={quota}", status=1)
    assert "built in" in admin("remove-user", "local", "--yes", status=1)
    assert "no such job" in admin("cancel", "7", status=1)


def test_a_key_is_made_and_replaced_by_command(site, admin):
    old = site.script("lims")
    new = site.stranger(headers={"Authorization": f"Bearer {admin('add-key', 'lims', '--replace')}"})
    assert (old.get("/api/v1/me").status_code, new.get("/api/v1/me").json()["name"]) == (401, "lims")


def test_data_from_before_accounts_is_reached_as_local(site, make_app, admin):
    job_id = make_app().submit([READS])
    assert can_sign_in(site, "local", admin("reset-password", "local"))
    assert site.script("local").job(job_id)


def test_the_queue_is_shown_and_cancelled_by_command(site, admin):
    job_id = (alice := site.script("alice")).submit([READS], name="private")
    shown = admin("status")
    assert "1 queued, 0 running" in shown and f"{job_id}  alice" in shown and "private" not in shown
    admin("cancel", job_id)
    assert alice.job(job_id)["state"] == "cancelled"


def test_users_and_the_queue_are_managed_on_the_pages(make_site_on_each_database):
    site = make_site_on_each_database(webhook_hosts="lims.invalid")
    root = site.browser("root", is_admin=True)
    assert can_sign_in(site, "alice", shown_secret(root.post("/admin/users", data={"name": "alice"})))
    alice, page = site.script("alice"), f"/admin/users/{site.user('alice').id}"
    assert "a size such as" in root.post(page, data={"quota": "lots"}).text
    root.post(page, data={"quota": "1536M", "max_running": "0"})
    assert alice.get("/api/v1/me").json()["quota_bytes"] == 1536 << 20 and 'value="1536M"' in root.get(page).text
    assert can_sign_in(site, "alice", shown_secret(root.post(f"{page}/password")))

    alice.post("/api/v1/webhooks", json={"url": "https://lims.invalid"})
    job_id = alice.submit([READS])
    assert lifecycle.count_claimable(site.store) == 0
    assert job_id in root.get("/admin").text and "of 1.5 GiB" in root.get("/admin/users").text
    root.post(f"/admin/queue/{job_id}/cancel")
    assert alice.job(job_id)["state"] == "cancelled"

    upload(alice), begin_upload(alice, 9)
    kept = upload(root)
    assert root.post(f"{page}/remove").status_code == 303
    assert site.files_on_disk() == [kept] and alice.get("/api/v1/me").status_code == 401


def test_an_admin_cannot_lock_themselves_out(site):
    root = site.browser("root", is_admin=True)
    page = f"/admin/users/{site.user('root').id}"
    root.post(page, data={"disabled": "on"})
    assert root.post(f"{page}/remove").status_code == 409
    assert root.get("/admin").status_code == 200
