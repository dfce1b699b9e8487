"""The admin's pages: the queue, workers and disk, and the users."""

from typing import Annotated, Any

from fastapi import APIRouter, Depends, Form, Request, Response

from bubblecall.app.auth import Caller, in_person, needs_accounts, needs_admin
from bubblecall.app.context import Service, ServiceDep
from bubblecall.app.errors import ApiError, not_found
from bubblecall.app.pages.account import refused, render_form
from bubblecall.app.pages.entrance import Text, see_other
from bubblecall.app.pages.rendering import render
from bubblecall.app.services import accounts, keys, overview
from bubblecall.app.services.passwords import new_password
from bubblecall.store.models import User
from bubblecall.store.models.base import is_id

router = APIRouter(prefix="/admin", dependencies=[Depends(needs_accounts), Depends(in_person), Depends(needs_admin)])

Tick = Annotated[bool, Form()]


def _user_in_path(service: ServiceDep, user_id: str) -> User:
    with service.store.read() as session:
        user = session.get(User, user_id) if is_id(user_id) else None
    if user is None:
        raise not_found("user")
    return user


ChosenUser = Annotated[User, Depends(_user_in_path)]


@router.get("")
def admin_page(request: Request, service: ServiceDep) -> Response:
    days = service.settings.set_aside_days
    return render(request, "admin/service.html", overview=overview.overview(service.store), set_aside_days=days)


@router.post("/queue/{queued_id}/cancel")
def cancel_any_job(request: Request, service: ServiceDep, queued_id: str) -> Response:
    overview.cancel_any_job(service.store, queued_id)
    return see_other(request, "/admin")


@router.get("/users")
def users_page(request: Request, service: ServiceDep) -> Response:
    return _users_page(request, service)


@router.post("/users")
def add_user(request: Request, service: ServiceDep, name: Text = "", no_password: Tick = False) -> Response:
    password = None if no_password else new_password()
    try:
        user = accounts.add_user(service.store, name, password)
    except ApiError as error:
        return _users_page(request, service, **refused(error), typed={"name": name})
    return _users_page(request, service, added=user, password=password)


@router.get("/users/{user_id}")
def user_page(request: Request, service: ServiceDep, user: ChosenUser) -> Response:
    return _user_page(request, service, user)


@router.post("/users/{user_id}")
def change_user(
    request: Request,
    service: ServiceDep,
    caller: Caller,
    user: ChosenUser,
    quota: Text = "",
    max_running: Text = "",
    is_admin: Tick = False,
    disabled: Tick = False,
) -> Response:
    try:
        limits = accounts.parse_limits(quota, max_running)
    except ApiError as error:
        return _user_page(request, service, user, **refused(error), typed={"quota": quota, "max_running": max_running})
    roles = {} if user.id == caller.id else {"is_admin": is_admin, "disabled": disabled}  # so one admin always remains
    accounts.change_user(service.store, user, **limits, **roles)
    return see_other(request, "/admin/users")


@router.post("/users/{user_id}/password")
def reset_password(request: Request, service: ServiceDep, user: ChosenUser) -> Response:
    accounts.set_password(service.store, user, password := new_password())
    return _user_page(request, service, user, password=password)


@router.post("/users/{user_id}/remove")
def remove_user(request: Request, service: ServiceDep, caller: Caller, user: ChosenUser) -> Response:
    if user.id == caller.id:
        raise ApiError(409, "own_account", "Another admin has to remove your account.")
    accounts.remove_user(service.store, user)
    return see_other(request, "/admin/users")


def _users_page(request: Request, service: Service, **context: Any) -> Response:
    rows = overview.user_rows(service.store)
    return render_form(request, "admin/users.html", rows=rows, settings=service.settings, **context)


def _user_page(request: Request, service: Service, user: User, **context: Any) -> Response:
    typed = {"quota": _exact_size(user.quota), "max_running": "" if user.max_running is None else user.max_running}
    shown = {"user": user, "keys": keys.list_keys(service.store, user), "settings": service.settings, "typed": typed}
    return render_form(request, "admin/user.html", **shown | context)


def _exact_size(size: int | None) -> str:
    """Text that reads back as the same number of bytes."""
    if size is None:
        return ""
    units = {"T": 2**40, "G": 2**30, "M": 2**20, "K": 2**10, "": 1}
    return next(f"{size // unit}{letter}" for letter, unit in units.items() if size % unit == 0)
