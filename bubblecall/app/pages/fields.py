"""Form fields, made from the fields of a Pydantic model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from bubblecall.engine.model.parameters import MAX_COUNT


@dataclass(frozen=True)
class FormField:
    name: str
    title: str
    description: str
    kind: Literal["switch", "choice", "text"]
    choices: list[str]
    default: Any
    value: Any
    placeholder: str


def form_fields(model: type[BaseModel], values: Mapping[str, Any]) -> dict[str, FormField]:
    fields = {}
    for name, field in model.model_fields.items():
        choices = (
            [str(choice) for choice in get_args(field.annotation)] if get_origin(field.annotation) is Literal else []
        )
        is_switch, value = field.annotation is bool, values.get(name, field.default)
        fields[name] = FormField(
            name=name,
            title=field.title or name,
            description=field.description or "",
            kind="switch" if is_switch else "choice" if choices else "text",
            choices=choices,
            default=field.default,
            value=value if is_switch else _typed(value),
            placeholder="no limit" if field.default == MAX_COUNT else _typed(field.default),
        )
    return fields


def _typed(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value))
    return "" if value in (None, MAX_COUNT) else str(value)
