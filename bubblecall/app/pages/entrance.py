"""The pages that strangers may open: signing in, and following a share link."""

import re
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Form, Query, Request, Response
from fastapi.responses import RedirectResponse

from bubblecall import audit
from bubblecall.app.auth import SHARE_COOKIE, needs_accounts
from bubblecall.app.context import Service, ServiceDep
from bubblecall.app.errors import ApiError
from bubblecall.app.pages.rendering import render
from bubblecall.app.services import accounts, logins, sharing
from bubblecall.app.sub_path import root_of
from bubblecall.app.visitors import LOGIN_COOKIE, client_address, identify, site_url
from bubblecall.store.models import User

router = APIRouter(include_in_schema=False)

Text = Annotated[str, Form()]


@router.get("/login")
def login_page(request: Request, service: ServiceDep, back: Annotated[str, Query(alias="next")] = "/") -> Response:
    with suppress(ApiError):  # one whose account is disabled may have another
        if identify(request, service):
            return see_other(request, _own_path(back))
    return render(request, "login.html", back=back, name="", problem=None, empty=not accounts.any_user(service.store))


@router.post("/login", dependencies=[Depends(needs_accounts)])
def log_in(request: Request, service: ServiceDep, name: Text = "", password: Text = "", back: Text = "/") -> Response:
    audit.act_as(audit.Actor(by="password", address=client_address(request)))
    try:
        user = logins.check_password(service.store, name, password, client_address(request))
    except ApiError as error:
        response = render(request, "login.html", status=error.status, back=back, name=name, problem=error, empty=False)
        response.headers.update(error.headers or {})
        return response
    return signed_in(request, service, user, _own_path(back))


@router.get("/shared/{token}")
def follow_share_link(request: Request, service: ServiceDep, token: str) -> Response:
    """The token moves to cookies that reach only this job, so every link and script on its pages works unchanged."""
    job = sharing.shared_job(service.store, token)
    if job is None:
        raise ApiError(404, "not_found", "This link is incomplete or revoked, or its job has been deleted.")
    response = see_other(request, f"/jobs/{job.id}")
    for path in (f"/jobs/{job.id}", f"/api/v1/jobs/{job.id}"):
        _set_cookie(request, response, SHARE_COOKIE, token, path)
    return response


def see_other(request: Request, path: str) -> Response:
    return RedirectResponse(root_of(request) + path, 303)


def signed_in(request: Request, service: Service, user: User, path: str) -> Response:
    response = see_other(request, path)
    _set_cookie(request, response, LOGIN_COOKIE, logins.start_login(service.store, user), "/")
    return response


def signed_out(request: Request) -> Response:
    response = see_other(request, "/login")
    response.delete_cookie(LOGIN_COOKIE, f"{root_of(request)}/")
    return response


def _set_cookie(request: Request, response: Response, name: str, value: str, path: str) -> None:
    seconds = round(request.app.state.service.settings.session_days * 86400)
    secure, path = site_url(request).startswith("https:"), root_of(request) + path
    response.set_cookie(name, value, seconds, path=path, secure=secure, httponly=True, samesite="lax")


def _own_path(path: str) -> str:
    """Browsers take //host and /\\host for another site."""
    return path if re.fullmatch(r"/(?![/\\])[ -~]*", path) else "/"
