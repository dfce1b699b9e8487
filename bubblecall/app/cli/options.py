"""Command-line options, generated from the parameters model and others like it."""

import functools
import inspect
import os
import re
from collections.abc import Callable
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

import typer
from pydantic import BaseModel, ValidationError

from bubblecall.engine.model.parameters import Option, Parameters, option_of
from bubblecall.engine.model.request import ReadFile

Command = Callable[..., None]

_UNITS = {"K": 1 << 10, "M": 1 << 20, "G": 1 << 30, "T": 1 << 40}


def with_model(argument: str, model: type[BaseModel], panel: str) -> Callable[[Command], Command]:
    """Replace a command's `argument` with an option for each field of `model`, under the heading `panel`."""

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            given = {name: value for name in model.model_fields if (value := arguments.pop(name)) is not None}
            command(**{argument: _validated(model, given)}, **arguments)

        own = [item for item in inspect.signature(command).parameters.values() if item.name != argument]
        arguments = [*own, *(_option(model, name, panel) for name in model.model_fields)]
        run.__signature__ = inspect.Signature(arguments)  # type: ignore[attr-defined]
        run.__annotations__ = {item.name: item.annotation for item in arguments}
        return run

    return decorate


with_parameters = with_model("parameters", Parameters, "Parameters")


def flags_of(name: str, model: type[BaseModel] = Parameters) -> list[str]:
    return [flag for flag in (_presentation(model, name).short_flag, "--" + name.replace("_", "-")) if flag]


def _presentation(model: type[BaseModel], name: str) -> Option:
    return option_of(name) if model is Parameters else Option(advanced=False)


def _metavar(kind: Any) -> str:
    """The values of a field that has a fixed few, or else what sort they are."""
    if get_origin(kind) is Literal:
        return "|".join(map(str, get_args(kind)))
    if get_origin(kind) is Annotated or get_args(kind)[1:] == (NoneType,):
        return _metavar(get_args(kind)[0])
    return "TEXT" if kind is str else "N"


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


def _option(model: type[BaseModel], name: str, panel: str) -> inspect.Parameter:
    """Values pass through as text, so that the model alone decides what is valid."""
    field = model.model_fields[name]
    is_switch, flags = field.annotation is bool, flags_of(name, model)
    if is_switch and field.default:
        flags[-1] += f"/--no-{flags[-1][2:]}"
    option = typer.Option(
        *flags,
        help=field.description,
        metavar="" if is_switch else _metavar(field.annotation),
        show_default=False if is_switch or field.default is None else str(field.default),
        rich_help_panel=f"Advanced {panel.lower()}" if _presentation(model, name).advanced else panel,
    )
    annotation = Annotated[bool | None, option] if is_switch else Annotated[str | None, option]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _validated(model: type[BaseModel], given: dict[str, Any]) -> BaseModel:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        # A value that may take several forms fails once for each; a failed range says more than a failed type.
        problem = min(error.errors(), key=lambda item: item["type"].endswith(("_type", "_parsing", "literal_error")))
        hint = " / ".join(flags_of(str(problem["loc"][0]), model)) if problem["loc"] else None
        message = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
        raise typer.BadParameter(message, param_hint=hint) from error
