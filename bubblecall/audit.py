"""The log of who signed in, changed a credential or a link, or deleted something. It never holds a secret."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import asdict, dataclass

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Actor:
    actor: str | None = None  # a user's name, or on the command line the system account's
    by: str = "the service"  # how they came
    address: str | None = None


_actor = ContextVar("actor", default=Actor())  # noqa: B039 (it is frozen)


def act_as(actor: Actor) -> None:
    """For the rest of this request."""
    _actor.set(actor)


@contextmanager
def acting_as(actor: Actor) -> Iterator[None]:
    before = _actor.set(actor)
    try:
        yield
    finally:
        _actor.reset(before)


def record(event: str, **details: object) -> None:
    """Call it once the change is committed. Values are quoted, so that a user's text cannot forge a line."""
    fields = {name: value for name, value in (details | asdict(_actor.get())).items() if value is not None}
    quoted = " ".join(f"{name}={value!r}" for name, value in fields.items())
    log.info("%s: %s", event.replace("_", " ").capitalize(), quoted, extra={"event": event, **fields})
