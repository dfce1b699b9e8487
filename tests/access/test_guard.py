"""The guards in front of every route."""

import pytest
from typer.testing import CliRunner

from bubblecall.app.cli import app
from bubblecall.app.guard import MAX_PARSED_BYTES
from tests.access.people import READS, refusal


@pytest.mark.parametrize("command", [["serve"], ["web", "--redis-url", "unix:///none"]])
@pytest.mark.parametrize("host", ["0.0.0.0", "::", ""])
def test_other_addresses_are_refused_without_accounts(tmp_path, monkeypatch, command, host):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it tried to listen"))
    result = CliRunner().invoke(app, [*command, "--host", host, "--data-dir", str(tmp_path)])
    assert result.exit_code == 1 and "BUBBLECALL_ACCOUNTS=true" in result.output


def test_without_accounts_only_loopback_names_are_answered(make_app):
    api = make_app()
    for host in ["localhost", "LOCALHOST:8000", "127.0.0.1:1", "[::1]:8000"]:
        assert api.get("/api/v1/me", headers={"Host": host}).json()["name"] == "local"
    for host in ["rebound.invalid", "localhost.rebound.invalid", "127.0.0.1.rebound.invalid:80", ""]:
        for path in ["/api/v1/jobs", "/", "/metrics"]:
            assert refusal(api.get(path, headers={"Host": host})) == (400, "foreign_host")


def test_without_accounts_other_sites_change_nothing(make_app):
    api = make_app()
    for headers in [
        {"Origin": "http://elsewhere.invalid"},
        {"Origin": "null"},
        {"Origin": "http://localhost:3000"},
        {"Sec-Fetch-Site": "same-site"},
    ]:
        assert refusal(api.post("/api/v1/jobs", files={"reads": READS}, headers=headers)) == (403, "cross_site")
    assert api.get("/api/v1/jobs").json()["total"] == 0
    own = {"Origin": "http://localhost", "Sec-Fetch-Site": "same-origin"}
    assert api.post("/api/v1/jobs", files={"reads": READS}, headers=own).status_code == 202


def test_without_accounts_there_is_no_login_key_or_link(make_app):
    api = make_app()
    assert api.get("/login", follow_redirects=False).headers["location"] == "/"
    assert refusal(api.put(f"/api/v1/jobs/{api.submit([READS])}/share")) == (409, "accounts_off")
    assert api.post("/account/keys", data={"name": "key"}).status_code == 409
    assert "Admin" not in api.get("/library").raise_for_status().text


def test_the_public_address_counts_as_this_site_behind_a_proxy(make_site):
    alice = make_site(public_url="https://bubblecall.invalid/").browser("alice")
    alice.headers.update({"Host": "web:8000", "Origin": "https://bubblecall.invalid"})
    link = alice.put(f"/api/v1/jobs/{alice.submit([READS])}/share").json()
    assert link["url"] == f"https://bubblecall.invalid/shared/{link['token']}"


def test_a_large_body_is_refused_unless_it_is_an_upload(site):
    large = b"A" * (MAX_PARSED_BYTES + 1)
    assert refusal(site.stranger().post("/api/v1/webhooks", content=large)) == (413, "too_large")
    site.script("alice").submit([("a.fa", b">a\n" + large)])


def test_answers_are_not_for_shared_caches_or_frames(site):
    headers = site.script("alice").get("/api/v1/jobs").headers
    assert "private" in headers["cache-control"]
    assert (headers["x-frame-options"], headers["x-content-type-options"]) == ("DENY", "nosniff")
