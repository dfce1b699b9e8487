"""A result folder, opened for questions."""

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache, wraps
from pathlib import Path
from typing import Concatenate, ParamSpec, TypeVar, cast

import numpy as np

from bubblecall.analysis.results import index, words
from bubblecall.analysis.results.measures import Measures, measure
from bubblecall.engine.lowlevel.arrays import U64
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.placement import Placement
from bubblecall.engine.model.report import Report
from bubblecall.engine.model.table import VariantTable

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


class Results:
    """Threads may share one. Keep it only briefly: its mapped files hold their disk space even if deleted."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._report_path = folder / "report.json"
        if not (self._report_path.is_file() and (folder / index.TABLE_FOLDER).is_dir()):
            raise InputError("not a folder of results: it lacks report.json or the table folder", file=str(folder))
        self.written_ns = self._report_path.stat().st_mtime_ns

    @cached_property
    def report(self) -> Report:
        return Report.model_validate_json(self._report_path.read_bytes())

    @cached_property
    def table(self) -> VariantTable:
        table = VariantTable.open(self.folder / index.TABLE_FOLDER)
        return self.placement.renamed(table) if self.placement else table

    @cached_property
    def placement(self) -> Placement | None:
        return Placement.open(self.folder / index.TABLE_FOLDER)

    @property
    def samples(self) -> list[str]:
        return self.table.header.samples

    @cached_property
    def measures(self) -> Measures:
        return index.stored_measures(self.folder) or _measures_in_memory(self)

    @cached_property
    def word_index(self) -> U64:
        stored = index.stored_words(self.folder)
        if stored is not None:
            return stored
        return np.concatenate([np.empty(0, np.uint64), *words.sorted_runs(self.table.sequence_text)])

    @cached_property
    def has_qual(self) -> bool:
        return bool(len(self.table)) and not np.isnan(self.table.qual[0])


def remembered(
    count: int,
) -> Callable[[Callable[Concatenate[Results, Arguments], Answer]], Callable[Concatenate[Results, Arguments], Answer]]:
    """Keep a function's last `count` answers. Its other arguments are positional and hashable."""

    def decorate(function: Callable[..., Answer]) -> Callable[Concatenate[Results, Arguments], Answer]:
        @lru_cache(count)
        def by_folder(folder: Path, _written_ns: int, *arguments: Hashable) -> Answer:
            return function(Results(folder), *arguments)

        @wraps(function)
        def recall(results: Results, *arguments: Hashable) -> Answer:
            return by_folder(results.folder, results.written_ns, *arguments)

        return cast("Callable[Concatenate[Results, Arguments], Answer]", recall)

    return decorate


@remembered(2)
def _measures_in_memory(results: Results) -> Measures:
    return measure(results.table)
