"""A sheet that names no files. It labels the samples that the files make by themselves."""

import re
from collections import defaultdict
from collections.abc import Iterator

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice, some_names
from bubblecall.engine.model.request import Sample
from bubblecall.engine.samples.grouping import Group, Grouping, samples_of
from bubblecall.engine.samples.names import stem_of, without_tool_words
from bubblecall.engine.samples.sheet_columns import Table
from bubblecall.engine.samples.sheet_values import Values, absent_warnings, one_line
from bubblecall.engine.samples.text import composed


class KnownSamples:
    """By each name that a sheet may have for them."""

    def __init__(self, groups: list[Group]) -> None:
        self.samples = samples_of(groups)
        self._numbers: dict[str, dict[int, set[int]]] = defaultdict(lambda: defaultdict(set))
        for number, (group, sample) in enumerate(zip(groups, self.samples, strict=True)):
            for closeness, name in enumerate(_other_names(group, sample)):
                self._numbers[composed(name)][closeness].add(number)

    def named(self, name: str) -> list[int]:
        """The numbers of those that it names most exactly."""
        found = self._numbers.get(name)
        return sorted(found[min(found)]) if found else []

    def __contains__(self, name: str) -> bool:
        return name in self._numbers


def labelled(known: KnownSamples, table: Table) -> Grouping:
    """A sample takes the sheet's name for it. Several that one name fits keep their own."""
    name_column = table.kinds.index("name")
    key_column = table.kinds.index("match") if "match" in table.kinds else name_column
    values: dict[int, Values] = {}
    absent = []
    for number, row in table.rows:
        key, name = (one_line(row[column]) if column < len(row) else "" for column in (key_column, name_column))
        if not (found := known.named(key)) and key and not key.startswith("#"):
            absent.append(name or key)
        for each in found:
            try:
                own = (name if len(found) == 1 else "") or known.samples[each].name
                values.setdefault(each, Values(own)).add(table, row)
            except InputError as error:
                raise InputError(f"row {number}: {error.cause}") from error
    if not values:
        raise InputError(f"it has no column of files, and names none of the samples ({_names(known.samples)})")
    samples = [
        sample.model_copy(update=values[number].fields) if number in values else sample
        for number, sample in enumerate(known.samples)
    ]
    _check_distinct(samples)
    warnings = absent_warnings(list(dict.fromkeys(absent)))
    if unlabelled := [sample for number, sample in enumerate(samples) if number not in values]:
        message = f"The sheet has no row for {_names(unlabelled)}. They are called, and are in no group."
        warnings.append(Notice(code="samples_not_in_sheet", message=message))
    return Grouping(samples, warnings)


def _other_names(group: Group, sample: Sample) -> Iterator[str]:
    yield sample.name
    yield group.title
    yield (plain := without_tool_words(group.title))
    yield re.sub(r"_S\d+$", "", plain)  # Illumina's number of it
    yield from (stem_of(file.label) for file in group.files[:1])
    if group.folder.name and group.title.startswith(group.folder.name):
        yield group.folder.name


def _check_distinct(samples: list[Sample]) -> None:
    seen = set()
    for sample in samples:
        if sample.name in seen:
            raise InputError(f"it gives two samples the name {sample.name!r}; to pool them, name their files in it")
        seen.add(sample.name)


def _names(samples: list[Sample]) -> str:
    return some_names([sample.name for sample in samples])
