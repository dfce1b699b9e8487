"""Links that let anyone who has them read one job."""

from sqlalchemy import select, update
from sqlalchemy.orm import raiseload

from bubblecall import audit
from bubblecall.app.errors import not_found
from bubblecall.app.services.tokens import new_token
from bubblecall.store import Store
from bubblecall.store.models import Job, User


def share(store: Store, job: Job) -> str:
    """The job's token, which stays the same until it is revoked."""
    with store.write() as session:
        current = session.get(Job, job.id)
        if current is None:
            raise not_found("job")
        was_shared = current.shared
        current.share_token = token = current.share_token or new_token()
    if not was_shared:
        audit.record("link_created", job=job.id)
    return token


def stop_sharing(store: Store, job: Job) -> None:
    with store.write() as session:
        session.execute(update(Job).where(Job.id == job.id).values(share_token=None))
    if job.shared:
        audit.record("link_revoked", job=job.id)


def shared_job(store: Store, token: str) -> Job | None:
    """Without its `files`."""
    query = select(Job).join(User).where(Job.share_token == token, ~User.disabled).options(raiseload(Job.files))
    with store.read() as session:
        return session.scalar(query) if token.isascii() and token.isalnum() else None
