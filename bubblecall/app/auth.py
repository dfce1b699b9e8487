"""Who is calling, and which jobs they may reach. Every route gets its job from here."""

from typing import Annotated

from fastapi import Depends, Path

from bubblecall.app.context import ServiceDep
from bubblecall.app.errors import ApiError, not_found
from bubblecall.store.models import LOCAL_USER_ID, Job, User
from bubblecall.store.models.base import is_id


def current_user(service: ServiceDep) -> User:
    if service.settings.accounts:
        raise ApiError(401, "unauthorized", "Sign in first.")
    with service.store.read() as session:
        return session.get_one(User, LOCAL_USER_ID)


Caller = Annotated[User, Depends(current_user)]


def job_for_caller(service: ServiceDep, caller: Caller, job_id: Annotated[str, Path()]) -> Job:
    """The job in the path. Another's job looks the same as none."""
    with service.store.read() as session:
        job = session.get(Job, job_id) if is_id(job_id) else None
    if job is None or job.owner_id != caller.id:
        raise not_found("job")
    return job


CallersJob = Annotated[Job, Depends(job_for_caller)]
