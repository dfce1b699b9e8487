"""The web process."""

import logging
import signal
import socket
import sys

import uvicorn

from bubblecall.app.main import create_app
from bubblecall.store import Store

log = logging.getLogger(__name__)


def run_web(store: Store, listener: socket.socket) -> None:
    """Answer on a listening socket until SIGTERM or SIGINT."""
    config = uvicorn.Config(
        create_app(store),
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_keep_alive=75,  # longer than proxies keep an idle connection, so they never reuse a closing one
        timeout_graceful_shutdown=5,
    )
    host, port = listener.getsockname()[:2]
    log.info("Bubblecall is at http://%s:%s", f"[{host}]" if ":" in host else host, port)
    # uvicorn raises the signal again once it has stopped. That must not end the process before the database is closed.
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda *_: sys.exit(0))
    uvicorn.Server(config).run([listener])
