"""Quotas, idempotency keys and the caller's own reference."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from bubblecall.app.services.multipart import MAX_SMALL_BYTES
from bubblecall.store.models import Job
from tests.access.people import READS, begin_upload, create_upload, refusal, upload

OVER = (413, "over_quota")


def used(client):
    return client.get("/api/v1/me").json()["used_bytes"]


def test_the_quota_counts_reads_once_results_and_unfinished_uploads(make_site_on_each_database, tmp_path):
    (tmp_path / "big.fq").write_bytes(bytes(50))
    site = make_site_on_each_database(quota_per_user=100, import_folders=f"here={tmp_path}")
    alice, bob = site.script("alice"), site.script("bob", quota=1000)
    job_id = alice.submit([READS])
    alice.post(f"/api/v1/jobs/{job_id}/rerun").raise_for_status()
    unfinished = begin_upload(alice, 75)
    assert (used(alice), used(bob)) == (90, 0)
    assert refusal(alice.post_job([READS])) == refusal(create_upload(alice, 11)) == OVER
    assert refusal(alice.post("/api/v1/imports/here", json={"paths": ["big.fq"]})) == OVER
    assert "You use 90 B of your 100 B" in alice.post("/api/v1/jobs/example").text
    assert len(site.files_on_disk()) == 2 and not list(site.store.folders.incoming.iterdir())
    site.set_all(Job, disk_bytes=10)
    assert refusal(alice.post(f"/api/v1/jobs/{job_id}/rerun")) == OVER
    alice.delete(f"/api/v1/files/{unfinished}")
    assert used(alice) == 35 and alice.submit([READS]) and begin_upload(bob, 1000)


def test_uploads_at_once_cannot_share_the_last_room(make_site):
    alice = make_site(quota_per_user=100).script("alice")
    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(lambda _: create_upload(alice, 40).status_code, range(6))) == [201] * 2 + [413] * 4


def test_a_form_that_cannot_fit_is_refused_before_it_is_read(make_site):
    headers = {"Content-Type": "multipart/form-data; boundary=b", "Content-Length": str(MAX_SMALL_BYTES + 101)}
    assert refusal(make_site(quota_per_user=100).script("alice").post("/api/v1/jobs", headers=headers)) == OVER


def test_a_repeated_request_makes_one_job(make_site_on_each_database):
    site = make_site_on_each_database(quota_per_user=len(READS[1]))
    alice, bob = site.script("alice"), site.script("bob")
    alice.headers["Idempotency-Key"] = bob.headers["Idempotency-Key"] = "order 7"
    with ThreadPoolExecutor(4) as pool:
        [job_id] = set(pool.map(lambda _: alice.submit([READS], external_id="S7"), range(4)))
    assert len(site.files_on_disk()) == 1
    assert bob.submit([READS], external_id="S7") != job_id
    for changed in [
        alice.post_job([READS], external_id="S8"),
        alice.post_job([READS], external_id="S7", parameters={"kmer_size": 21}),
        alice.post_job([(READS[0], READS[1].replace(b"T", b"A"))], external_id="S7"),
        alice.post(f"/api/v1/jobs/{job_id}/rerun", json={"external_id": "S7"}),
    ]:
        assert refusal(changed) == (422, "idempotency_mismatch")


def test_a_repeat_may_bring_the_same_reads_another_way(site):
    alice = site.script("alice")
    alice.headers["Idempotency-Key"] = "order 7"
    assert alice.post_job([READS], parameters={"kmer_size": 2}).status_code == 422  # a refusal does not use up the key
    assert alice.submit([READS]) == alice.submit([], file_ids=upload(alice))


@pytest.mark.parametrize("route", ["example", "{}/rerun"])
def test_the_other_ways_to_make_a_job_take_a_key(site, route):
    alice = site.script("alice")
    url = f"/api/v1/jobs/{route.format(alice.submit([READS]))}"
    assert len({alice.post(url, headers={"Idempotency-Key": key}).json()["id"] for key in "aab"}) == 2
    assert refusal(alice.post(url, headers={"Idempotency-Key": ""})) == (422, "invalid")


def test_jobs_are_found_by_the_callers_reference(make_site_on_each_database):
    site = make_site_on_each_database()
    alice, reference = site.script("alice"), "LIMS/2026 #7%"

    def found(external_id):
        return [job["id"] for job in alice.get("/api/v1/jobs", params={"external_id": external_id}).json()["items"]]

    first = alice.submit([READS], external_id=reference)
    site.script("bob").submit([READS], external_id=reference)
    alice.post(f"/api/v1/jobs/{first}/rerun")
    second = alice.post(f"/api/v1/jobs/{first}/rerun", json={"external_id": reference}).json()
    assert second["external_id"] == reference and found(reference) == [second["id"], first]
    assert found("LIMS") == found("") == found("\0") == []
    assert alice.post_job([READS], external_id="x" * 256).json()["error"]["fields"][0]["field"] == "external_id"
