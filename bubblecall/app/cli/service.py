"""The commands that run the service: `serve`, `web` and `worker`. Their heavy imports wait until they run."""

import socket
from typing import TYPE_CHECKING, Annotated

import typer

from bubblecall.app.cli.options import parse_size
from bubblecall.app.cli.stores import DataDir, opened_store
from bubblecall.app.cli.terminal import fail

if TYPE_CHECKING:
    from bubblecall.store import Store

Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs accounts.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")]
RedisUrl = Annotated[str | None, typer.Option(help="Such as redis://host:6379/0.", show_default="BUBBLECALL_REDIS_URL")]


def serve(host: Host = "127.0.0.1", port: Port = 8000, data_dir: DataDir = None) -> None:
    """Run the whole service on this machine: web app, worker and queue."""
    from bubblecall.app.launcher import LaunchError, run_service

    with opened_store(data_dir=data_dir) as store:
        try:
            run_service(store, _listen(store, host, port))
        except LaunchError as error:
            fail(str(error))


def web(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    inherited: Annotated[int | None, typer.Option("--socket", hidden=True)] = None,
) -> None:
    """Run the web app alone."""
    from bubblecall.app.server import run_web

    with opened_store(data_dir=data_dir, redis_url=redis_url) as store:
        _require_redis(store)
        run_web(store, _listen(store, host, port) if inherited is None else socket.socket(fileno=inherited))


def worker(
    data_dir: DataDir = None,
    redis_url: RedisUrl = None,
    threads: Annotated[int | None, typer.Option(help="For each job.", show_default="every core")] = None,
    max_memory: Annotated[
        int | None,
        typer.Option(parser=parse_size, metavar="SIZE", help="Bound on each job's memory, such as 400M or 4G."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Only tell, by the exit status, whether a worker on this host is alive.")
    ] = False,
) -> None:
    """Run a worker alone."""
    from bubblecall.store.status import live_workers
    from bubblecall.worker.main import run_worker

    with opened_store(data_dir=data_dir, redis_url=redis_url, threads=threads, max_memory=max_memory) as store:
        if not check:
            _require_redis(store)
            run_worker(store)
        elif not any(found.name.startswith(f"{socket.gethostname()}:") for found in live_workers(store)):
            fail("no worker on this host is alive")


def _require_redis(store: "Store") -> None:
    if not store.settings.redis_url:
        fail("give --redis-url or set BUBBLECALL_REDIS_URL; or run `bubblecall serve`, which brings its own Redis")


def _listen(store: "Store", host: str, port: int) -> socket.socket:
    from bubblecall.app.loopback import is_loopback

    if not (store.settings.accounts or is_loopback(host)):
        fail(f"anyone who can reach {host} would see all data. Set BUBBLECALL_ACCOUNTS=true to require a login")
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        fail(f"cannot listen on {host}, port {port}: {error.strerror}. Choose another with --port")
