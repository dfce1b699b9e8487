"""Serving under a path such as /bubblecall/, which BUBBLECALL_PUBLIC_URL gives.

Routes are written without it. Every address that goes out starts with `root_of(request)`.
"""

from fastapi import Request
from starlette.types import ASGIApp, Receive, Scope, Send


class SubPath:
    """A request may come without the path too, as a health check does that goes around the proxy."""

    def __init__(self, app: ASGIApp, root: str) -> None:
        self.app, self.root = app, root

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            scope["root_path"] = self.root
            if not f"{scope['path']}/".startswith(f"{self.root}/"):
                scope["path"], scope["raw_path"] = self.root + scope["path"], self.root.encode() + scope["raw_path"]
        await self.app(scope, receive, send)


def root_of(request: Request) -> str:
    """Empty, or such as "/bubblecall"."""
    return str(request.app.state.service.settings.root_path)


def path_of(request: Request) -> str:
    """As the routes write it."""
    return request.url.path.removeprefix(root_of(request))
