"""Any column of a sheet can serve as the groups."""

from collections.abc import Sequence

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import SampleReport, some_names
from bubblecall.engine.model.request import Sample


def columns_of(samples: Sequence[Sample | SampleReport]) -> list[str]:
    return list(dict.fromkeys(column for sample in samples for column in sample.metadata))


def labels_in(samples: Sequence[Sample | SampleReport], column: str) -> dict[str, str]:
    """By sample, for those that have a value in it. Its title may be given in any case."""
    columns = columns_of(samples)
    title = column if column in columns else next((each for each in columns if each.lower() == column.lower()), None)
    if title is None:
        known = f"the sheet's other columns are {some_names(columns, 20)}" if columns else "no sheet gave them any"
        raise InputError(f"the samples have no column {column[:200]!r}; {known}")
    return {sample.name: sample.metadata[title] for sample in samples if title in sample.metadata}


def grouped_by(samples: list[Sample], column: str) -> list[Sample]:
    labels = labels_in(samples, column)
    return [sample.model_copy(update={"group": labels.get(sample.name)}) for sample in samples]
