"""What a page's address asks for. The address holds the whole filter, so it can be bookmarked and shared."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from fastapi import Depends, Request, params
from pydantic import BaseModel, ValidationError

from bubblecall.analysis.browsing.query import Selection
from bubblecall.app.errors import invalid_fields
from bubblecall.app.near_misses import ReadsQuery

Model = TypeVar("Model", bound=BaseModel)

_MANY_SAMPLES = 50  # above this, a page has half as many rows


@dataclass(frozen=True)
class Asked(Generic[Model]):
    typed: dict[str, str]  # to show again in the form
    query: Model | None  # None if there are problems
    problems: dict[str, str]  # by field; "" for those of several fields together

    @property
    def status(self) -> int:
        return 422 if self.problems else 200

    @property
    def conditions(self) -> dict[str, str]:
        """The part that selects variants, which other pages take too."""
        return {name: value for name, value in self.typed.items() if name in Selection.model_fields}


@dataclass(frozen=True)
class Pager:
    page: int  # from 1
    size: int

    @property
    def offset(self) -> int:
        return (self.page - 1) * self.size

    def last(self, total: int) -> int:
        return max(1, -(-total // self.size))


def reads(*parameters: str | type[BaseModel]) -> list[params.Depends]:
    """A route's `dependencies`: what it gives to `ask`, and "page" if it has a pager."""
    return [Depends(ReadsQuery(*parameters))]


def ask(request: Request, model: type[Model]) -> Asked[Model]:
    """An empty field counts as absent."""
    typed = {name: text for name in model.model_fields if (text := request.query_params.get(name, "").strip())}
    try:
        return Asked(typed, model.model_validate(typed), {})
    except ValidationError as error:
        problems = invalid_fields(error.errors()).detail.fields
        return Asked(typed, None, {problem.field: problem.message for problem in problems})


def pager_of(request: Request, samples: int = 1) -> Pager:
    page = request.query_params.get("page", "")
    number = int(page) if page.isascii() and page.isdigit() and len(page) < 8 else 1
    return Pager(max(number, 1), 25 if samples > _MANY_SAMPLES else 50)
