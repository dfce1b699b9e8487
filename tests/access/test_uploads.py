"""Resumable uploads, and the library that they fill."""

import hashlib
import json
import os
import random
import socket
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from itertools import pairwise

import pytest
from sqlalchemy import select
from tusclient.client import TusClient

from bubblecall.store import removal, transfers
from bubblecall.store.models import StoredFile, Transfer, now
from tests.access.people import (
    PIECE,
    READS,
    TUS,
    Site,
    begin_upload,
    create_upload,
    library_file,
    offset_of,
    refusal,
    send_piece,
    upload,
)
from tests.services import wait_until

CONTENT = random.Random(1).randbytes(4 * transfers.PIECE_BYTES + 17)
SHA256 = hashlib.sha256(CONTENT).hexdigest()


@pytest.fixture
def alice(site):
    return site.script("alice")


def names(client, **query):
    return [file["name"] for file in client.get("/api/v1/files", params=query).raise_for_status().json()["items"]]


def test_pieces_of_any_size_make_the_file(make_site_on_each_database):
    site = make_site_on_each_database()
    alice = site.script("alice")
    file_id = begin_upload(alice, len(CONTENT), "C:\\run\\=é a.fq", sha256=SHA256.upper())
    cuts = [0, 1, 1, 70_000, 2_500_000, len(CONTENT)]
    for start, end in pairwise(cuts):
        assert (library_file(alice, file_id)["state"], offset_of(alice, file_id)) == ("uploading", start)
        assert refusal(alice.post_job([], file_ids=file_id)) == (422, "invalid")
        removal.remove_leftovers(site.store)
        assert send_piece(alice, file_id, start, CONTENT[start:end]).headers["upload-offset"] == str(end)
    file = library_file(alice, file_id)
    assert (file["state"], file["name"], file["sha256"]) == ("ready", "=é a.fq", SHA256)
    assert offset_of(alice, file_id) == len(CONTENT) and site.store.folders.file(file_id).read_bytes() == CONTENT
    assert names(alice, sha256=SHA256) == names(alice, name="A.FQ") == ["=é a.fq"] and names(alice, name="%\0") == []


def test_the_protocol_is_described_and_enforced(alice):
    assert "creation" in alice.options("/api/v1/uploads").headers["tus-extension"]
    url = f"/api/v1/uploads/{(file_id := begin_upload(alice, 4))}"
    head = alice.head(url, headers=TUS).headers
    assert (head["upload-length"], head["cache-control"]) == ("4", "no-store") and head["upload-expires"].endswith(
        "GMT"
    )
    for response, expected in [
        (alice.patch(url, headers={"Upload-Offset": "0"}), (412, "tus_version")),
        (alice.patch(url, headers=TUS | {"Upload-Offset": "0"}, content=b"AC"), (415, "unsupported_media_type")),
        (send_piece(alice, file_id, 1, b"C"), (409, "wrong_offset")),
        (send_piece(alice, file_id, 0, b"ACGTA"), (413, "too_large")),
        (send_piece(alice, file_id, 0, iter([b"ACG", b"TA"])), (413, "too_large")),
        (send_piece(alice, "0" * 24, 0, b"A"), (404, "not_found")),
        (create_upload(alice, 2**41), (413, "too_large")),
        (create_upload(alice, 4, sha256="abc"), (422, "invalid")),
        (
            alice.post("/api/v1/uploads", headers=TUS | {"Upload-Length": "1", "Upload-Metadata": "a !"}),
            (422, "invalid"),
        ),
    ]:
        assert refusal(response) == expected and response.headers["tus-resumable"] == "1.0.0"
    alice.post(url, headers=PIECE | {"X-HTTP-Method-Override": "PATCH", "Upload-Offset": "0"}, content=b"ACGT")
    assert library_file(alice, file_id)["state"] == "ready"
    assert refusal(send_piece(alice, file_id, 4, b"A")) == (413, "too_large")
    assert library_file(alice, begin_upload(alice, 0))["sha256"] == hashlib.sha256().hexdigest()


def test_a_file_with_the_wrong_checksum_is_not_kept(site, alice):
    response = send_piece(alice, begin_upload(alice, 4, sha256=SHA256), 0, b"ACGT")
    assert refusal(response) == (422, "checksum_mismatch") and "a.fq" in response.text
    assert site.files_on_disk() == names(alice) == []


def test_of_racing_senders_one_wins(site, alice):
    file_id = begin_upload(alice, 1000)
    with ThreadPoolExecutor(6) as pool:
        statuses = list(pool.map(lambda n: send_piece(alice, file_id, 0, bytes([n]) * 1000).status_code, range(6)))
    assert sorted(statuses) == [204] + [409] * 5
    assert library_file(alice, file_id)["sha256"] == hashlib.sha256(bytes([statuses.index(204)]) * 1000).hexdigest()


def test_a_crash_after_the_last_byte_is_made_good_by_the_next_head(site, alice):
    site.store.folders.file(file_id := begin_upload(alice, len(CONTENT))).write_bytes(CONTENT)
    assert offset_of(alice, file_id) == len(CONTENT) and library_file(alice, file_id)["sha256"] == SHA256


def half_send(client, file_id, offset, count):
    """An open connection that has promised the rest of the file, and sent `count` bytes of it."""
    connection = socket.create_connection(("127.0.0.1", client.base_url.port))
    headers = PIECE | {"Host": "localhost", "Authorization": client.headers["authorization"]}
    headers |= {"Upload-Offset": offset, "Content-Length": len(CONTENT) - offset}
    lines = [f"PATCH /api/v1/uploads/{file_id} HTTP/1.1", *(f"{name}: {value}" for name, value in headers.items())]
    connection.sendall("\r\n".join([*lines, "", ""]).encode() + CONTENT[offset : offset + count])
    return connection


def test_a_broken_upload_resumes_to_the_same_checksum(start_server, tmp_path):
    """The connection is cut, then the web app is killed, and then a connection goes silent and wakes too late."""
    settings = {"accounts": True, "redis_url": f"unix://{tmp_path}/none"}
    site = Site(server=start_server("web", **settings))
    alice = site.script("alice")
    file_id = begin_upload(alice, len(CONTENT))

    def grown_past(offset):
        return wait_until(lambda: (new := offset_of(alice, file_id)) > offset and new, "more bytes")

    with half_send(alice, file_id, 0, transfers.PIECE_BYTES):
        offset = grown_past(0)
    with half_send(alice, file_id, offset, transfers.PIECE_BYTES + 5000):
        grown_past(offset)
        site.server.process.kill()

    site = Site(server=start_server("web", **settings))
    alice = site.script("alice")
    offset = offset_of(alice, file_id)
    with half_send(alice, file_id, offset, transfers.PIECE_BYTES) as silent:
        resumed_at = grown_past(offset)
        send_piece(alice, file_id, resumed_at, CONTENT[resumed_at:]).raise_for_status()
        silent.sendall(bytes(len(CONTENT) - resumed_at))
        assert silent.recv(12) == b"HTTP/1.1 409"
    assert library_file(alice, file_id)["sha256"] == SHA256
    assert site.store.folders.file(file_id).read_bytes() == CONTENT


def test_the_tus_projects_own_client_can_stop_and_resume(institute, tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "*")
    (path := tmp_path / "reads.fq").write_bytes(CONTENT)
    script = institute.script("tuspy")
    tus = TusClient(f"{institute.server.url}/api/v1/uploads", {"Authorization": script.headers["authorization"]})
    first = tus.uploader(str(path), chunk_size=1_000_000, metadata={"filename": path.name})
    first.upload(stop_at=1_000_000)
    second = tus.uploader(str(path), url=first.url, chunk_size=1_000_000)
    assert second.offset == 1_000_000
    second.upload()
    assert library_file(script, first.url[-24:])["sha256"] == SHA256


def test_a_library_file_serves_many_jobs_and_goes_with_the_last_holder(site, alice):
    file_id = upload(alice)
    first, second = (alice.submit([], file_ids=file_id) for _ in range(2))
    alice.delete(f"/api/v1/jobs/{first}")
    assert alice.delete(f"/api/v1/files/{file_id}").status_code == 204
    assert (names(alice), site.files_on_disk()) == ([], [file_id])
    alice.delete(f"/api/v1/jobs/{second}")
    assert site.files_on_disk() == []

    alice.delete(f"/api/v1/jobs/{alice.submit([], file_ids=(file_id := upload(alice)))}")
    assert (names(alice), site.files_on_disk()) == ([READS[0]], [file_id])
    alice.delete(f"/api/v1/files/{file_id}")
    alice.delete(f"/api/v1/uploads/{begin_upload(alice, 5)}", headers=TUS)
    assert site.files_on_disk() == []


def test_idle_uploads_and_unused_files_expire(make_site):
    site = make_site(retention_days=3)
    alice = site.script("alice")
    abandoned, slow, _unused, used = begin_upload(alice, 9), begin_upload(alice, 9), upload(alice), upload(alice)
    assert timedelta(days=2.9) < datetime.fromisoformat(library_file(alice, used)["expires_at"]) - now() < timedelta(3)
    site.set_all(Transfer, created_at=now() - transfers.KEPT_IDLE)
    site.set_all(StoredFile, expires_at=now())
    os.utime(site.store.folders.file(abandoned), (0, 0))
    alice.delete(f"/api/v1/jobs/{alice.submit([], file_ids=used)}")
    transfers.delete_expired(site.store)
    assert site.files_on_disk() == sorted([slow, used])
    assert [file["id"] for file in alice.get("/api/v1/files/unfinished").json()["items"]] == [slow]


def test_head_repeats_the_metadata_as_it_was_sent(alice):
    sent = "name YS5mcQ==,filetype dGV4dC9wbGFpbg==,is_confidential"
    created = alice.post("/api/v1/uploads", headers=TUS | {"Upload-Length": "1", "Upload-Metadata": sent})
    url = created.headers["location"]
    assert alice.head(url, headers=TUS).headers["upload-metadata"] == sent
    send_piece(alice, url[-24:], 0, b"A")
    assert alice.head(url, headers=TUS).headers["upload-metadata"] == sent


def announce(client, *files):
    listed = [dict(zip(("name", "size", "key"), file, strict=False)) for file in files]
    return client.post("/api/v1/files", json={"files": listed})


def announced_ids(client, *files):
    return [file["id"] for file in announce(client, *files).raise_for_status().json()["items"]]


def test_announced_files_all_fit_or_leave_nothing(make_site_on_each_database):
    site = make_site_on_each_database(max_upload=50)
    alice = site.script("alice", quota=100)
    assert refusal(announce(alice, ("a", 40), ("b", 40), ("c", 40))) == (413, "over_quota")
    assert "b.fq has more" in announce(alice, ("a.fq", 1), ("b.fq", 51)).text
    assert refusal(announce(alice, ("a", 1, "key"), ("a", 1, "key"))) == (422, "invalid")
    assert (site.files_on_disk(), alice.get("/api/v1/me").json()["used_bytes"]) == ([], 0)


def test_a_key_finds_its_upload_again_and_costs_no_quota(make_site_on_each_database):
    site = make_site_on_each_database()
    alice, files = site.script("alice", quota=8), [("a", 4, "one"), ("a", 4, "two")]
    first, second = announced_ids(alice, *files)
    send_piece(alice, first, 0, b"ACGT"), send_piece(alice, second, 0, b"A")
    again = announce(alice, *files).json()["items"]
    assert [(file["id"], file["received"]) for file in again] == [(first, 4), (second, 1)]
    assert announced_ids(alice, ("a", 4, second)) == [second]
    assert refusal(announce(alice, ("a", 5, "one"))) == refusal(announce(alice, ("a", 4))) == (413, "over_quota")
    assert not {first, second} & set(announced_ids(site.script("bob"), ("a", 4, "one"), ("a", 4, second)))


def test_a_thousand_files_make_a_job_and_go_with_it(site, alice):
    """More than old SQLite binds in one statement."""
    file_ids = announced_ids(alice, *((f"{number}.fq", 0) for number in range(1100)))
    with site.store.write() as session:
        for each in session.scalars(select(Transfer)).all():
            session.add(StoredFile(id=each.id, owner_id=each.owner_id, name=each.name, size=0, sha256="0"))
            session.delete(each)
    samples = json.dumps([{"name": "all", "files": list(range(1100))}])
    alice.delete(f"/api/v1/jobs/{alice.submit([], file_ids=file_ids, samples=samples)}").raise_for_status()
    assert site.files_on_disk() == []
