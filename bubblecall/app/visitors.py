"""Tells from a request's credentials who sent it."""

import hmac
from dataclasses import dataclass
from typing import Literal

from fastapi import Request

from bubblecall.app.context import Service
from bubblecall.app.errors import ApiError
from bubblecall.app.services import accounts, keys, logins
from bubblecall.app.services.tokens import same_secret
from bubblecall.store.models import LOCAL_USER_ID, User

LOGIN_COOKIE = "bubblecall_login"
PROXY_SECRET_HEADER = "X-Bubblecall-Proxy-Secret"


@dataclass(frozen=True)
class Visitor:
    user: User
    by: Literal["loopback", "key", "proxy", "password", "link"]
    csrf_token: str | None = None  # for the credentials that a browser sends by itself


def identify(request: Request, service: Service, key: str | None = None) -> Visitor | None:
    """None for a stranger. A credential that is wrong, rather than absent or expired, is refused."""
    if not service.settings.accounts:
        with service.store.read() as session:
            return Visitor(session.get_one(User, LOCAL_USER_ID), "loopback")
    visitor = _by_key(service, key) or _by_proxy(request, service) or _by_cookie(request, service)
    if visitor and visitor.user.disabled:
        raise ApiError(403, "disabled", "This account is disabled. Ask an admin of this service.")
    return visitor


def _by_key(service: Service, key: str | None) -> Visitor | None:
    if not (key and key.startswith(keys.PREFIX)):  # a proxy may pass on a bearer token of its own
        return None
    if user := keys.user_of_key(service.store, key):
        return Visitor(user, "key")
    raise ApiError(401, "unauthorized", "The API key is unknown or revoked.", headers={"WWW-Authenticate": "Bearer"})


def _by_proxy(request: Request, service: Service) -> Visitor | None:
    secret, names = service.settings.proxy_secret, request.headers.getlist(service.settings.proxy_user_header)
    if not (secret and any(names)):
        return None
    # Two names mean that the proxy appended its own to one that the client made up.
    if len(names) > 1 or not same_secret(request.headers.get(PROXY_SECRET_HEADER, ""), secret):
        raise ApiError(403, "untrusted_proxy", "The request names a user, but did not come from the trusted proxy.")
    name = names[0].encode("latin-1").decode(errors="replace")  # proxies send UTF-8
    user = accounts.user_from_proxy(service.store, name)
    return Visitor(user, "proxy", _csrf_token(secret, user))


def _by_cookie(request: Request, service: Service) -> Visitor | None:
    token = request.cookies.get(LOGIN_COOKIE)
    if token and (user := logins.user_of_login(service.store, token)):
        return Visitor(user, "password", _csrf_token(token, user))
    return None


def _csrf_token(secret: str, user: User) -> str:
    return hmac.new(secret.encode(), f"csrf {user.id}".encode(), "sha256").hexdigest()


def site_url(request: Request) -> str:
    """The address by which visitors know this service."""
    service: Service = request.app.state.service
    return (service.settings.public_url or str(request.base_url)).rstrip("/")


def client_address(request: Request) -> str:
    """From X-Forwarded-For, if the request came from an address in uvicorn's FORWARDED_ALLOW_IPS."""
    return request.client.host if request.client else ""
