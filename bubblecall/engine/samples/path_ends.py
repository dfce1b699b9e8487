"""Finding things by the end of their path, since sheets and lists give folders as they were on another disk."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import Generic, TypeVar

Thing = TypeVar("Thing")

_DEEPEST = 8  # parts of a path that are compared


class ByPathEnd(Generic[Thing]):
    def __init__(self, things: Iterable[tuple[PurePosixPath, Thing]]) -> None:
        self._things: dict[tuple[str, ...], list[Thing]] = defaultdict(list)
        for path, thing in things:
            for end in _ends(path):
                self._things[end].append(thing)

    def closest(self, path: PurePosixPath) -> list[Thing]:
        """Of those with its name, the ones whose folders agree furthest."""
        return next((self._things[end] for end in _ends(path) if end in self._things), [])


def _ends(path: PurePosixPath) -> list[tuple[str, ...]]:
    """The longest first. It has a mark of being whole, so that a.fq is closer to a.fq than to x/a.fq."""
    parts = ("", *path.parts)[-_DEEPEST:]
    return [parts[start:] for start in range(len(parts))] if path.parts else []
