"""Failures that the engine explains to its user. Any other exception is a bug."""

from typing import Literal


class EngineError(Exception):
    """A failure whose message is fit to show as it is."""


class InputError(EngineError):
    """The input or a parameter is at fault, so trying again cannot help."""

    def __init__(
        self, cause: str, *, file: str | None = None, record: int | None = None, damaged: bool | None = None
    ) -> None:
        """`file` is the name that the user knows; `record` counts from 1.

        A file is `damaged` if only another copy of it could help, as by default it is where a record is at fault.
        """
        self.cause, self.file, self.record = cause, file, record
        self.damaged = record is not None if damaged is None else damaged
        place = ", ".join(filter(None, [file, f"record {record}" if record else None]))
        super().__init__(f"{place}: {cause}" if place else cause)


class ResourceError(EngineError):
    """The machine lacks the memory or disk that the job needs."""

    def __init__(self, resource: Literal["memory", "disk"], message: str) -> None:
        self.resource = resource
        super().__init__(message)
