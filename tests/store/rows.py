"""Rows for tests of the store."""

from bubblecall.store import lifecycle
from bubblecall.store.models import LOCAL_USER_ID, Job, StoredFile, User

RESULTS = lifecycle.Results({"variants": 1}, [], [], 0)


def add(store, row):
    with store.write() as session:
        session.add(row)
    return row


def add_user(store, name, **columns):
    return add(store, User(name=name, **columns)).id


def add_job(store, owner_id=LOCAL_USER_ID, name="job", **columns):
    return add(store, Job(owner_id=owner_id, name=name, parameters={}, **{"samples": [], **columns})).id


def add_file(store, **columns):
    file = add(store, StoredFile(owner_id=LOCAL_USER_ID, name="a.fq", size=5 << 30, sha256="0", **columns))
    store.folders.file(file.id).touch()
    return file


def read_job(store, job_id):
    with store.read() as session:
        return session.get(Job, job_id)


def claim(store):
    job = lifecycle.claim_next(store, "worker")
    return job and lifecycle.Attempt(job.id, job.attempt)
