"""Opening the service's database and data folder for a command. The heavy imports wait until one runs."""

import getpass
import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bubblecall import audit
from bubblecall.app.cli.terminal import fail

if TYPE_CHECKING:
    from bubblecall.store import Store

DataDir = Annotated[
    Path | None,
    typer.Option(help="Holds uploads, results and the database.", show_default="~/.local/share/bubblecall"),
]


@contextmanager
def opened_store(**options: object) -> Iterator["Store"]:
    """With the database brought up to date."""
    with ExitStack() as stack:
        with explained_failures():
            store = untouched_store(**options)
            stack.enter_context(store.folders.in_use())
            store.migrate()
        stack.callback(store.close)
        yield store


def untouched_store(**options: object) -> "Store":
    """By the settings, with the options that were given on top."""
    from bubblecall.logs import configure_logging
    from bubblecall.settings import Settings
    from bubblecall.store import Store

    settings = Settings(**{name: value for name, value in options.items() if value is not None})  # type: ignore[arg-type]
    configure_logging(settings)
    return Store(settings)


@contextmanager
def explained_failures() -> Iterator[None]:
    from pydantic import ValidationError
    from sqlalchemy.exc import ArgumentError, DBAPIError

    from bubblecall.settings import ENV_PREFIX
    from bubblecall.store.errors import StoreError

    try:
        yield
    except ValidationError as error:
        fail("; ".join(f"{ENV_PREFIX}{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors()))
    except DBAPIError as error:
        fail(f"the database cannot be used: {error.orig}")
    except (StoreError, ArgumentError, OSError) as error:
        fail(str(error))


def as_operator() -> AbstractContextManager[None]:
    """The log names the person behind `sudo`, or else the system account."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):
        name = str(os.getuid())
    return audit.acting_as(audit.Actor(name, "command line"))
