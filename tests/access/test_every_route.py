"""Walks the app's own table of routes, so a new route is covered without being named here."""

import re

import pytest
from fastapi.routing import iter_route_contexts
from sqlalchemy import select

from bubblecall.app.auth import SHARE_HEADER
from bubblecall.app.services import keys
from bubblecall.store.models import Base
from tests.access.people import PIECE, READS, begin_upload, refusal, upload

# All that a stranger may reach. None of it belongs to a user.
PUBLIC = re.compile(r"/(healthz|readyz|metrics|login|shared/\{token\}|static|api/(openapi\.json|docs.*))")
# Path parameters that name something of a user's. A new one must be listed here or in OTHER_VALUES.
OWNED = {"job_id", "other_id", "file_id", "webhook_id", "key_id"}
OTHER_VALUES = {
    "name": "variants.vcf",
    "plot": "bubble",
    "sample_number": "1",
    "sheet_format": "csv",
    "folder": "sequencer",
}
MARK = "alices-secret"
READING = ("GET", "HEAD")


class World:
    """Alice, who has one of everything, all marked."""

    def __init__(self, site, results):
        self.site, self.results, self.alice = site, results, site.browser("alice")
        self.routes = [
            (method, route.path)
            for route in iter_route_contexts(site.app.routes)
            if not PUBLIC.fullmatch(route.path)
            for method in route.methods  # a mount has none, and must be public
        ]
        self.furnish()

    def furnish(self):
        alice, store = self.site.user("alice"), self.site.store
        keys.create_key(store, alice, MARK)
        begin_upload(self.alice, 100, f"{MARK}-unfinished.fq")
        file_id = upload(self.alice, f"{MARK}.fq")
        self.values = OTHER_VALUES | {
            "job_id": self.site.finished_job(self.results, "alice", MARK),
            "other_id": self.site.finished_job(self.results, "alice", MARK),
            "queued_id": self.alice.submit([], file_ids=file_id, name=MARK),
            "file_id": file_id,
            "webhook_id": self.alice.post("/api/v1/webhooks", json={"url": f"http://lims.invalid/{MARK}"}).json()["id"],
            "key_id": keys.list_keys(store, alice)[-1].id,
            "user_id": alice.id,
        }
        variants = self.alice.get(f"/api/v1/jobs/{self.values['job_id']}/variants").raise_for_status().json()
        self.values["variant_id"] = variants["items"][0]["id"]

    def ask(self, client, method, path, headers=(), **values):
        headers = PIECE | {"Upload-Offset": "0", "X-HTTP-Method-Override": "HEAD"} | dict(headers)
        return client.request(method, path.format_map(self.values | values), headers=headers)

    def rows(self):
        """All but who is signed in."""
        with self.site.store.read() as session:
            tables = [table for table in Base.metadata.sorted_tables if table.name != "logins"]
            return {repr(row) for table in tables for row in session.execute(select(table))}


@pytest.fixture
def world(make_site, results, tmp_path):
    (share := tmp_path / "share").mkdir()
    return World(make_site(webhook_hosts="lims.invalid", import_folders={"sequencer": str(share)}), results)


def owned_parameters(path):
    return OWNED.intersection(re.findall(r"\{(\w+)", path))


def is_closed(response):
    return response.status_code == 401 or response.headers.get("location", "").startswith("/login?next=")


def test_the_walk_reaches_real_things(world):
    """Otherwise a 404 for someone else would prove nothing."""
    assert {("GET", "/"), ("DELETE", "/api/v1/jobs/{job_id}"), ("POST", "/admin/users")} < set(world.routes)
    for method, path in world.routes:
        if owned_parameters(path):
            status = world.ask(world.alice, method, path).status_code
            assert status < 500 and status not in (401, 403, 404, 405), (method, path)
            if method == "DELETE" or path.endswith("/revoke"):
                world.furnish()


def test_nobody_gets_nothing(world):
    before = world.rows()
    for headers in [{}, {"Authorization": "Bearer bck_made_up"}, {"X-Forwarded-User": "alice", SHARE_HEADER: "0" * 48}]:
        nobody = world.site.stranger(headers=headers)
        for method, path in world.routes:
            assert is_closed(world.ask(nobody, method, path)), (method, path, headers)
    assert world.rows() == before


@pytest.mark.parametrize("is_admin", [False, True])
def test_another_user_sees_and_changes_nothing_of_alices(world, is_admin):
    bob = world.site.browser("bob", is_admin=is_admin)
    before = world.rows()
    for method, path in sorted(world.routes, key=lambda route: route[1] == "/logout"):
        if is_admin and path.startswith("/admin") and method not in READING:
            continue  # managing users is an admin's job
        response = world.ask(bob, method, path)
        assert response.status_code < 500 and MARK not in response.text, (method, path)
        if owned_parameters(path):
            assert response.status_code == 404, (method, path)
        elif path.startswith("/admin"):
            assert response.status_code == (200 if is_admin else 403), (method, path)
        else:
            assert response.status_code != 401, (method, path)
    assert world.rows() >= before


def test_ones_own_job_is_no_way_to_anothers_job_or_file(world):
    bob, theirs = world.site.browser("bob"), world.values
    own = world.site.finished_job(world.results, "bob", "his")
    for method, path in world.routes:
        if len(owned_parameters(path)) > 1:
            assert world.ask(bob, method, path, job_id=own).status_code == 404, path
    assert bob.get(f"/jobs/{own}/compare", params={"other": theirs["job_id"]}).status_code == 404
    assert refusal(bob.post_job([], file_ids=theirs["file_id"])) == (422, "invalid")
    assert refusal(bob.post_job([READS], reference_id=theirs["file_id"])) == (422, "invalid")


@pytest.mark.parametrize("holder", ["nobody", "bob"])
def test_a_share_link_reads_one_job_and_does_nothing_else(world, holder):
    job_id, other_id = world.values["job_id"], world.values["other_id"]
    token = world.alice.put(f"/api/v1/jobs/{job_id}/share").json()["token"]
    guest = world.site.stranger() if holder == "nobody" else world.site.browser(holder)
    guest.headers[SHARE_HEADER] = token
    before = world.rows()
    for method, path in world.routes:
        if holder == "bob" and not owned_parameters(path):
            continue
        response = world.ask(guest, method, path)
        if method in READING and owned_parameters(path) == {"job_id"}:
            assert response.status_code == world.ask(world.alice, method, path).status_code, path
            assert other_id not in response.text, path
            response = world.ask(guest, method, path, job_id=other_id)
        assert is_closed(response) or response.status_code == 404, (method, path)
    assert guest.get(f"/jobs/{job_id}/compare", params={"other": other_id}).status_code == 404
    assert world.rows() == before


def test_no_change_works_without_the_csrf_token_or_from_another_site(world):
    bobs_token, before = world.site.browser("bob").headers["X-CSRF-Token"], world.rows()
    json = {"Accept": "application/json"}
    for method, path in world.routes:
        if method not in (*READING, "OPTIONS"):
            for token in ("", bobs_token):
                assert refusal(world.ask(world.alice, method, path, json | {"X-CSRF-Token": token})) == (403, "csrf")
            foreign = world.ask(world.alice, method, path, {"Origin": "http://elsewhere.invalid"})
            assert refusal(foreign) == (403, "cross_site")
    assert world.rows() == before


def test_a_key_cannot_manage_accounts(world):
    script = world.site.script("root", is_admin=True)
    for method, path in world.routes:
        if path.startswith(("/account", "/admin")):
            assert world.ask(script, method, path).status_code == 403, (method, path)
