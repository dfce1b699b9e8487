"""Passwords, single sign-on and keys."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select

from bubblecall.app.services import accounts, keys, logins
from bubblecall.app.visitors import LOGIN_COOKIE, PROXY_SECRET_HEADER
from bubblecall.store.models import Base, Login, LoginAttempt, now
from tests.access.people import PASSWORD, READS, csrf_token, refusal, shown_secret

SECRET = "shared with the proxy"


def log_in(client, name="alice", password=PASSWORD, **fields):
    return client.post("/login", data={"name": name, "password": password, **fields})


def who(client, **options):
    return client.get("/api/v1/me", **options).json().get("name")


def whole_database(site):
    with site.store.read() as session:
        return repr([session.execute(select(table)).all() for table in Base.metadata.sorted_tables])


def test_signing_in_and_out(make_site_on_each_database):
    site = make_site_on_each_database()
    site.user("Alice", PASSWORD)
    browser = site.stranger()
    assert browser.get("/jobs?page=2").headers["location"] == "/login?next=%2Fjobs%3Fpage%3D2"
    response = log_in(browser, " ALICE ", back="/jobs?page=2")
    assert response.headers["location"] == "/jobs?page=2" and who(browser) == "alice"
    assert "HttpOnly" in response.headers["set-cookie"] and "SameSite=lax" in response.headers["set-cookie"]
    token, stored = browser.cookies[LOGIN_COOKIE], whole_database(site)
    assert "$argon2id$" in stored and PASSWORD not in stored and token not in stored
    assert browser.post("/logout", data={"csrf_token": csrf_token(browser)}).status_code == 303
    assert who(site.stranger(cookies={LOGIN_COOKIE: token})) is None
    assert log_in(browser, "al\0ice").status_code == 401


def test_the_cookie_is_secure_on_https(make_site):
    site = make_site(public_url="https://bubblecall.invalid")
    site.user("alice", PASSWORD)
    assert "; Secure" in log_in(site.stranger()).headers["set-cookie"]


def test_every_wrong_login_looks_the_same(site):
    site.user("alice", PASSWORD)
    site.user("lims")
    for name, password in [("alice", "wrong"), ("nobody", PASSWORD), ("lims", ""), ("local", ""), ("", "")]:
        response = log_in(site.stranger(), name, password)
        assert response.status_code == 401 and "The name or the password is wrong." in response.text
        assert "set-cookie" not in response.headers


def test_signing_in_never_leads_to_another_site(site):
    site.user("alice", PASSWORD)
    for back in ["//elsewhere.invalid", "/\\elsewhere.invalid", "https://elsewhere.invalid", "/\t/elsewhere.invalid"]:
        assert log_in(browser := site.stranger(), back=back).headers["location"] == "/"
        assert browser.get("/login", params={"next": back}).headers["location"] == "/"


def test_a_sign_in_expires(site):
    browser = site.browser("alice")
    site.set_all(Login, expires_at=now())
    assert who(browser) is None


def test_guessing_is_throttled_without_locking_the_user_out(site):
    site.user("alice", PASSWORD)
    guesser = site.stranger(client=("127.0.0.2", 1))
    with ThreadPoolExecutor(8) as pool:
        statuses = sorted(pool.map(lambda n: log_in(guesser, password=f"guess {n}").status_code, range(8)))
    assert statuses == [401] * 5 + [429] * 3
    right_but_late = log_in(guesser)
    assert right_but_late.status_code == 429 and 0 < int(right_but_late.headers["retry-after"]) <= 900
    assert log_in(site.stranger()).status_code == 303
    site.set_all(LoginAttempt, created_at=now() - logins.WINDOW)
    assert log_in(guesser).status_code == 303


def test_guessing_is_throttled_across_addresses_and_across_names(site, monkeypatch):
    monkeypatch.setattr(logins, "TRIES_PER_NAME", 3)
    monkeypatch.setattr(logins, "TRIES_PER_ADDRESS", 2)
    assert [log_in(site.stranger(client=(f"127.0.1.{n}", 1))).status_code for n in range(4)] == [401] * 3 + [429]
    assert [log_in(site.stranger(), f"user{n}").status_code for n in range(3)] == [401, 401, 429]


def test_changing_the_password_signs_out_other_browsers(site):
    here, there = site.stranger(), site.browser("alice", password=PASSWORD)
    log_in(here)

    def change(current, password, again):
        fields = {"current": current, "password": password, "again": again, "csrf_token": csrf_token(here)}
        return here.post("/account/password", data=fields)

    new = "caf\N{LATIN SMALL LETTER E WITH ACUTE} au lait"
    assert "Is wrong" in change("guess", new, new).text
    assert "Is not the same" in change(PASSWORD, new, "other").text
    assert "between 10 and" in change(PASSWORD, "short", "short").text
    assert change(PASSWORD, new, new).status_code == 303
    assert (who(here), who(there)) == ("alice", None)
    assert log_in(there).status_code == 401
    assert log_in(site.stranger(), password="cafe\N{COMBINING ACUTE ACCENT} au lait").status_code == 303


def test_a_key_is_shown_once_stored_hashed_and_revocable(site):
    browser = site.browser("alice")
    made = browser.post("/account/keys", data={"name": "<b>LIMS"})
    script = site.stranger(headers={"Authorization": f"Bearer {(token := shown_secret(made))}"})
    assert made.headers["cache-control"] == "no-store" and "&lt;b&gt;LIMS" in made.text
    assert token not in browser.get("/account").text and token not in whole_database(site)
    script.submit([READS])
    [key] = keys.list_keys(site.store, site.user("alice"))
    assert key.last_used_at and browser.get("/api/v1/jobs").json()["total"] == 1
    browser.post(f"/account/keys/{key.id}/revoke")
    assert refusal(script.get("/api/v1/jobs")) == (401, "unauthorized")


def test_disabling_stops_sign_ins_keys_and_links(site):
    browser, script = site.browser("alice", password=PASSWORD), site.script("alice")
    link = script.put(f"/api/v1/jobs/{script.submit([READS])}/share").json()["url"]
    accounts.change_user(site.store, site.user("alice"), disabled=True)
    assert refusal(browser.get("/api/v1/me")) == refusal(script.get("/api/v1/me")) == (403, "disabled")
    assert (browser.get("/login").status_code, log_in(browser).status_code) == (200, 403)
    assert site.stranger().get(link).status_code == 404


def test_the_proxy_names_the_user(make_site):
    site = make_site(proxy_secret=SECRET, proxy_user_header="Remote-User")
    name = "zo\N{LATIN SMALL LETTER E WITH DIAERESIS}@lab.invalid"
    zoe = site.stranger(headers={PROXY_SECRET_HEADER: SECRET, "Remote-User": name.title().encode()})
    assert who(zoe) == who(zoe, headers={"Authorization": "Bearer the-proxys-own"}) == name
    assert not site.user(name).is_admin and "Sign out" not in zoe.get("/account").text
    assert refusal(zoe.post_job([READS])) == (403, "csrf")
    zoe.headers["X-CSRF-Token"] = csrf_token(zoe)
    zoe.submit([READS])
    assert who(site.script("lims"), headers={PROXY_SECRET_HEADER: SECRET}) == "lims"


@pytest.mark.parametrize(
    ("secret", "names", "expected"),
    [
        ("", ["alice"], (403, "untrusted_proxy")),
        (SECRET[:-1], ["alice"], (403, "untrusted_proxy")),
        (SECRET, ["root", "alice"], (403, "untrusted_proxy")),
        (SECRET, ["root, alice"], (422, "invalid")),
        (SECRET, ["../alice"], (422, "invalid")),
        (SECRET, ["Local"], (403, "forbidden")),
        (SECRET, [""], (401, "unauthorized")),
    ],
)
def test_a_doubtful_user_header_is_refused(make_site, secret, names, expected):
    site = make_site(proxy_secret=SECRET)
    headers = [(PROXY_SECRET_HEADER, secret), *(("X-Forwarded-User", name) for name in names)]
    assert refusal(site.stranger().get("/api/v1/me", headers=headers)) == expected
    assert not accounts.any_user(site.store)


def test_a_share_link_works_until_it_is_revoked(site):
    alice, guest = site.script("alice"), site.stranger()
    job = f"/api/v1/jobs/{(job_id := alice.submit([READS]))}"
    link = alice.put(f"{job}/share").json()
    assert alice.put(f"{job}/share").json() == link and alice.job(job_id)["shared"]
    page = guest.get(link["url"], follow_redirects=True)
    assert page.url.path == f"/jobs/{job_id}" and "read-only" in page.text and "Delete" not in page.text
    assert guest.get(job).status_code == 200
    alice.delete(f"{job}/share")
    assert (guest.get(job).status_code, guest.get(link["url"]).status_code) == (401, 404)
    assert alice.put(f"{job}/share").json() != link
