"""A user's own page: storage, API keys, webhooks and password."""

from typing import Any

from fastapi import APIRouter, Depends, Request, Response

from bubblecall.app.api.me import get_account
from bubblecall.app.auth import Caller, in_person, needs_accounts
from bubblecall.app.context import Service, ServiceDep
from bubblecall.app.errors import ApiError, invalid
from bubblecall.app.pages.asking import reads
from bubblecall.app.pages.entrance import Text, see_other, signed_in, signed_out
from bubblecall.app.pages.rendering import render, templates
from bubblecall.app.services import accounts, keys, logins, passwords, webhooks
from bubblecall.app.services.quotas import readable
from bubblecall.app.visitors import LOGIN_COOKIE, client_address, site_url
from bubblecall.store.models import User

router = APIRouter(dependencies=[Depends(needs_accounts), Depends(in_person)])

templates.filters.update(storage=readable)
templates.globals.update(site_url=site_url, MIN_PASSWORD_LENGTH=passwords.MIN_LENGTH)


@router.get("/account", dependencies=reads("changed"))
def account_page(request: Request, service: ServiceDep, caller: Caller) -> Response:
    return _page(request, service, caller)


@router.post("/account/keys")
def add_key(request: Request, service: ServiceDep, caller: Caller, name: Text = "") -> Response:
    try:
        return _page(request, service, caller, new_key=keys.create_key(service.store, caller, name))
    except ApiError as error:
        return _page(request, service, caller, **refused(error))


@router.post("/account/keys/{key_id}/revoke")
def revoke_key(request: Request, service: ServiceDep, caller: Caller, key_id: str) -> Response:
    keys.revoke_key(service.store, caller, key_id)
    return see_other(request, "/account")


@router.post("/account/webhooks")
def add_webhook(request: Request, service: ServiceDep, caller: Caller, url: Text = "") -> Response:
    try:
        return _page(request, service, caller, new_webhook=webhooks.add_webhook(service.store, caller, url.strip()))
    except ApiError as error:
        return _page(request, service, caller, **refused(error), typed={"url": url})


@router.post("/account/password")
def change_password(
    request: Request, service: ServiceDep, caller: Caller, current: Text = "", password: Text = "", again: Text = ""
) -> Response:
    try:
        if password != again:
            raise invalid("again", "is not the same as the new password")
        _check_current_password(request, service, caller, current)
        accounts.set_password(service.store, caller, password)
    except ApiError as error:
        return _page(request, service, caller, **refused(error))
    return signed_in(request, service, caller, "/account?changed=password")


@router.post("/logout")
def log_out(request: Request, service: ServiceDep) -> Response:
    logins.end_login(service.store, request.cookies.get(LOGIN_COOKIE, ""))
    return signed_out(request)


def refused(error: ApiError) -> dict[str, Any]:
    """What `render` needs to show a form again, with each problem at its field."""
    if not error.detail.fields:
        raise error
    return {"status": error.status, "problems": {problem.field: problem.message for problem in error.detail.fields}}


def render_form(request: Request, template: str, **context: Any) -> Response:
    """It may show a new secret, which the browser must not keep."""
    response = render(request, template, **{"problems": {}, "typed": {}, **context})
    response.headers["Cache-Control"] = "no-store"
    return response


def _check_current_password(request: Request, service: Service, user: User, password: str) -> None:
    try:
        logins.check_password(service.store, user.name, password, client_address(request))
    except ApiError as error:
        raise invalid("current", "is wrong") if error.status == 401 else error from error


def _page(request: Request, service: Service, user: User, **context: Any) -> Response:
    store = service.store
    hooks = [(hook, webhooks.latest_deliveries(store, hook, 1)) for hook in webhooks.list_webhooks(store, user)]
    shown = {"account": get_account(service, user), "keys": keys.list_keys(store, user), "webhooks": hooks}
    return render_form(request, "account.html", hosts=service.settings.webhook_hosts, **shown, **context)
