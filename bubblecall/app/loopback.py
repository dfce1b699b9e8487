"""Without accounts, anything that can reach the port is the user. So other sites in their browser must not."""

import ipaddress

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Receive, Scope, Send

from bubblecall.app.errors import ApiError


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


class LoopbackGuard:
    """Refuses foreign Host headers (DNS rebinding) and changes that another site asks for."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = _refusal(scope["method"], Headers(scope=scope)) if scope["type"] == "http" else None
        await (refusal.response() if refusal else self.app)(scope, receive, send)


def _refusal(method: str, headers: Headers) -> ApiError | None:
    host = headers.get("host", "")
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    if not is_loopback(name):
        return ApiError(400, "foreign_host", "Without accounts, this service answers only as localhost.")
    if method in ("GET", "HEAD", "OPTIONS"):
        return None
    # Browsers send these; curl and scripts send neither.
    foreign_origin = headers.get("origin", f"http://{host}") != f"http://{host}"
    if foreign_origin or headers.get("sec-fetch-site", "none") not in ("same-origin", "none"):
        return ApiError(403, "cross_site", "Requests from other sites are refused.")
    return None
