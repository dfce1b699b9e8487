"""What every request passes before any route sees it, with accounts or without."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from bubblecall.app.errors import ApiError
from bubblecall.app.loopback import is_loopback_header
from bubblecall.settings import Settings

SAFE_METHODS = ("GET", "HEAD", "OPTIONS")
MAX_PARSED_BYTES = 8 << 20

_DEFAULT_HEADERS = {
    "Cache-Control": "private, no-cache",  # a caching proxy must not hand one user's answer to another
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class _TooLarge(ApiError, HTTPException):  # type: ignore[misc]
    """FastAPI lets only an HTTPException out of its reading of a body."""

    def __init__(self) -> None:
        HTTPException.__init__(self, 413)
        ApiError.__init__(self, 413, "too_large", f"This request can hold at most {MAX_PARSED_BYTES >> 20} MB.")


class RequestGuard:
    def __init__(self, app: ASGIApp, settings: Settings) -> None:
        self.app, self.settings = app, settings

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        refusal = self._refusal(scope["method"], Headers(scope=scope))
        await (refusal.response() if refusal else self.app)(scope, _bounded(scope, receive), _with_headers(send))

    def _refusal(self, method: str, headers: Headers) -> ApiError | None:
        # Without a login, a site that points its own name at 127.0.0.1 could otherwise read everything.
        if not (self.settings.accounts or is_loopback_header(headers.get("host", ""))):
            return ApiError(400, "foreign_host", "Without accounts, this service answers only as localhost.")
        if method not in SAFE_METHODS and self._is_cross_site(headers):
            return ApiError(403, "cross_site", "Requests from other sites are refused.")
        return None

    def _is_cross_site(self, headers: Headers) -> bool:
        """Browsers send the first header over HTTPS and to localhost, and the second always. Scripts send neither."""
        if "sec-fetch-site" in headers:
            return headers["sec-fetch-site"] not in ("same-origin", "none")
        host = headers.get("host")
        public = (self.settings.public_url or "").rstrip("/").removesuffix(self.settings.root_path)
        return headers.get("origin") not in (None, f"http://{host}", f"https://{host}", public)


def _bounded(scope: Scope, receive: Receive) -> Receive:
    """FastAPI reads a JSON or form body into memory before it asks who is calling. Uploads are streamed after."""
    state, received = scope.setdefault("state", {}), 0

    async def bounded() -> Message:
        nonlocal received
        message = await receive()
        received += len(message.get("body", b""))
        if received > MAX_PARSED_BYTES and "visitor" not in state:
            raise _TooLarge
        return message

    return bounded


def _with_headers(send: Send) -> Send:
    async def adding(message: Message) -> None:
        if message["type"] == "http.response.start":
            headers = MutableHeaders(scope=message)
            for name, value in _DEFAULT_HEADERS.items():
                headers.setdefault(name, value)
        await send(message)

    return adding
