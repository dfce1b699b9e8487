"""Refusing a misspelt query parameter. Ignored, it would drop a filter, and the answer would hold everything.

Names that resemble none of the route's own still pass, since clients add some, as against caches.
"""

import difflib
import re
from collections.abc import Collection, Iterator
from itertools import islice

from fastapi import Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel

from bubblecall.app.errors import invalid

_LEAST_LIKENESS = 0.7  # takes in `status` for `state`, and two letters swapped among four
_MOST_NAMES, _LONGEST_NAME = 50, 60  # bound the time that one request can take


class ReadsQuery:
    """A dependency that names the parameters which a route reads by itself: names, or models of them."""

    def __init__(self, *parameters: str | type[BaseModel]) -> None:
        self.names = [name for each in parameters for name in ([each] if isinstance(each, str) else each.model_fields)]

    async def __call__(self) -> None:
        pass


async def refuse_near_misses(request: Request) -> None:
    if not request.scope["query_string"]:
        return
    known = set(query_names(request.scope["route"].dependant))
    for name in islice((name[:_LONGEST_NAME] for name in request.query_params if name not in known), _MOST_NAMES):
        if meant := nearest(name, known):
            raise invalid(name, f"there is no such parameter. Did you mean {meant}?")


def nearest(name: str, known: Collection[str]) -> str | None:
    by_letters = {_letters(each): each for each in known}
    close = difflib.get_close_matches(_letters(name), by_letters, 1, _LEAST_LIKENESS)
    return by_letters[close[0]] if close else None


def query_names(dependant: Dependant) -> Iterator[str]:
    if isinstance(dependant.call, ReadsQuery):
        yield from dependant.call.names
    for parameter in dependant.query_params:
        yield from getattr(parameter.field_info.annotation, "model_fields", [parameter.alias])
    for each in dependant.dependencies:
        yield from query_names(each)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
