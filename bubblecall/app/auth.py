"""What a caller may reach. Every route gets its user and its job from here."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import Depends, Path, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from starlette.concurrency import run_in_threadpool

from bubblecall import audit
from bubblecall.app.context import Service, ServiceDep
from bubblecall.app.errors import ApiError, not_found
from bubblecall.app.guard import SAFE_METHODS
from bubblecall.app.services import sharing
from bubblecall.app.services.tokens import same_secret
from bubblecall.app.sub_path import path_of, root_of
from bubblecall.app.visitors import Visitor, client_address, identify
from bubblecall.store.models import Job, User
from bubblecall.store.models.base import is_id

SHARE_COOKIE = "bubblecall_share"  # one for each job, told apart by their paths
SHARE_HEADER = "X-Share-Token"
CSRF_HEADER = "X-CSRF-Token"

_bearer = HTTPBearer(auto_error=False, scheme_name="ApiKey", description="Make one on your account page.")


async def current_user(
    request: Request, service: ServiceDep, key: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> User:
    """Sets `request.state.visitor`, and `request.state.read_only` for one who is here by a share link."""
    address = client_address(request)
    audit.act_as(audit.Actor(by="stranger", address=address))
    visitor = await run_in_threadpool(_admit, request, service, key.credentials if key else None)
    if visitor.csrf_token and request.method not in SAFE_METHODS:
        await _check_csrf(request, visitor.csrf_token)
    request.state.visitor = visitor
    audit.act_as(audit.Actor(visitor.user.name, visitor.by, address))
    return visitor.user


Caller = Annotated[User, Depends(current_user)]


def job_for_caller(service: Service, caller: User, job_id: str) -> Job:
    """One of the caller's own jobs. Another's looks the same as none."""
    return _job_of(service, caller.id, job_id)


def _job_in_path(request: Request, service: ServiceDep, _caller: Caller, job_id: Annotated[str, Path()]) -> Job:
    """The caller's own, or one that is shared with them. Templates find it as `request.state.job`."""
    request.state.job = job = _job_of(service, request.state.job_owner_id, job_id)
    return job


CallersJob = Annotated[Job, Depends(_job_in_path)]


async def in_person(request: Request, _caller: Caller) -> None:
    """A key that leaks must not be able to make more keys, or to change passwords."""
    if request.state.visitor.by == "key":
        raise ApiError(403, "forbidden", "An API key cannot do this. Sign in with a browser.")


async def needs_admin(caller: Caller) -> None:
    if not caller.is_admin:
        raise ApiError(403, "forbidden", "Only an admin of this service can do this.")


async def needs_accounts(service: ServiceDep) -> None:
    if not service.settings.accounts:
        raise ApiError(409, "accounts_off", "This needs accounts, and the service runs without them.")


def _job_of(service: Service, owner_id: str, job_id: str) -> Job:
    with service.store.read() as session:
        job = session.get(Job, job_id) if is_id(job_id) else None
    if job is None or job.owner_id != owner_id:
        raise not_found("job")
    return job


def _admit(request: Request, service: Service, key: str | None) -> Visitor:
    visitor, sharer_id = identify(request, service, key), _sharer_id(request, service)
    if visitor is None and sharer_id:
        visitor = Visitor(User(id="", name="", is_admin=False), "link")  # who owns nothing
    if visitor is None:
        raise _sign_in_first(request)
    request.state.job_owner_id = sharer_id or visitor.user.id
    request.state.read_only = request.state.job_owner_id != visitor.user.id
    return visitor


def _sharer_id(request: Request, service: Service) -> str | None:
    """The owner of the job in the path, if the request only reads and has that job's share token."""
    token = request.headers.get(SHARE_HEADER) or request.cookies.get(SHARE_COOKIE)
    if not token or request.method not in SAFE_METHODS:
        return None
    job = sharing.shared_job(service.store, token)
    return job.owner_id if job and job.id == request.path_params.get("job_id") else None


def _sign_in_first(request: Request) -> ApiError:
    if request.method == "GET" and not path_of(request).startswith("/api/"):
        back = path_of(request) + (f"?{request.url.query}" if request.url.query else "")
        location = f"{root_of(request)}/login?{urlencode({'next': back})}"
        return ApiError(303, "unauthorized", "Sign in first.", headers={"Location": location})
    message = "Sign in first, or send an API key as `Authorization: Bearer KEY`."
    return ApiError(401, "unauthorized", message, headers={"WWW-Authenticate": "Bearer"})


async def _check_csrf(request: Request, expected: str) -> None:
    given = request.headers.get(CSRF_HEADER, "")
    if not given and request.headers.get("content-type", "").startswith("application/x-www-form-urlencoded"):
        given = str((await request.form()).get("csrf_token"))
    if not same_secret(given, expected):
        raise ApiError(403, "csrf", "The page is out of date. Reload it and try again.")
