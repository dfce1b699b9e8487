"""Command-line options, generated from the parameters model."""

import functools
import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import ValidationError

from bubblecall.engine.parameters import Parameters, option_of
from bubblecall.engine.request import ReadFile

_UNITS = {"K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40}


def with_parameters(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's `parameters` argument with an option for each field of `Parameters`."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: value for name in Parameters.model_fields if (value := arguments.pop(name)) is not None}
        command(parameters=_validated(given), **arguments)

    own = [item for item in inspect.signature(command).parameters.values() if item.name != "parameters"]
    arguments = [*own, *map(_option, Parameters.model_fields)]
    run.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
    run.__annotations__ = {item.name: item.annotation for item in arguments}
    return run


def flags_of(name: str) -> list[str]:
    return [flag for flag in (option_of(name).short_flag, "--" + name.replace("_", "-")) if flag]


def _choices_of(name: str) -> list[str]:
    """The values of a parameter that has a fixed few."""
    kind = Parameters.model_fields[name].annotation
    return [str(choice) for choice in get_args(kind)] if get_origin(kind) is Literal else []


def parse_size(text: str) -> int:
    """Bytes, from a size such as 400M or 1.5G. A bare number is refused, since tools differ on its unit."""
    if not (size := re.fullmatch(r"(\d+(?:\.\d+)?) ?([KMGT])(?:I?B)?", text.strip().upper())) or not float(size[1]):
        raise typer.BadParameter(f"{text!r} is not a size such as 400M or 8G")
    return max(1, int(float(size[1]) * _UNITS[size[2]]))


def read_file_of(path: Path) -> ReadFile:
    """A file named on the command line, where - is standard input."""
    if str(path) == "-":
        return ReadFile(path=Path("/dev/stdin"))
    # A name from a legacy file system need not be UTF-8, which reports and outputs must be.
    name = os.fsencode(path.name).decode(errors="replace")
    return ReadFile(path=path, name="" if name == path.name else name)


def _option(name: str) -> inspect.Parameter:
    """Values pass through as text, so that the model alone decides what is valid."""
    field = Parameters.model_fields[name]
    is_switch, flags = field.annotation is bool, flags_of(name)
    if is_switch and field.default:
        flags[-1] += f"/--no-{flags[-1][2:]}"
    option = typer.Option(
        *flags,
        help=field.description,
        metavar="" if is_switch else "|".join(_choices_of(name)) or "N",
        show_default=False if is_switch or field.default is None else str(field.default),
        rich_help_panel="Advanced parameters" if option_of(name).advanced else "Parameters",
    )
    annotation = Annotated[bool | None, option] if is_switch else Annotated[str | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _validated(given: dict[str, Any]) -> Parameters:
    try:
        return Parameters.model_validate(given)
    except ValidationError as error:
        # A value that may take several forms fails once for each; a failed range says more than a failed type.
        problem = min(error.errors(), key=lambda item: item["type"].endswith(("_type", "_parsing")))
        hint = " / ".join(flags_of(str(problem["loc"][0]))) if problem["loc"] else None
        message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise typer.BadParameter(message, param_hint=hint) from error
