"""What a sheet's rows say of a sample beside its files."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.parameters import MAX_COUNT, MAX_PLOIDY, PLOIDY_NAMES
from bubblecall.engine.model.report import Notice, some_names
from bubblecall.engine.model.request import MAX_METADATA_CHARACTERS, Sample
from bubblecall.engine.samples.sheet_columns import NOTHING, Table, is_technical, key_of

_WORDS: dict[str, dict[str, Any]] = {
    "ploidy": {
        **{word: n for n, name in PLOIDY_NAMES.items() for word in (name, f"{n}", f"{n}x", f"{n}n")},
        **{"monoploid": 1, "octaploid": 8, "pool": "pool", "pooled": "pool"},
    },
    "min_count": {"auto": "auto"},
    "assembly": {
        **dict.fromkeys(["yes", "y", "true", "1", "x", "assembly", "vrai", "wahr", "verdadero"], True),
        **dict.fromkeys(["no", "n", "false", "0", "reads", "faux", "falsch", "falso"], False),
    },
}
SETTINGS = ("group", *_WORDS)
_EXPECTED = {
    "ploidy": f"a whole number from 1 to {MAX_PLOIDY}, a word such as tetraploid, or pool",
    "min_count": "a whole number from 1, or auto",
    "assembly": "yes or no",
}


class Values:
    """Of one sample, from all its rows."""

    def __init__(self, name: str) -> None:
        self.name, self.settings = name, dict[str, Any]()
        self._metadata: dict[str, dict[str, None]] = defaultdict(dict)  # each column's different cells, in order

    def add(self, table: Table, row: list[str]) -> None:
        for column, (kind, cell) in enumerate(zip(table.kinds, row, strict=False)):
            if cell.lower() in NOTHING:
                continue
            if kind in ("other", "match", "barcode", "barcode2"):
                self._metadata[one_line(table.titles[column]) or f"column {column + 1}"][one_line(cell)] = None
                if (key_of(table.titles[column]), cell) == ("runtype", "assembly"):  # Bactopia's
                    self.settings["assembly"] = True
            elif kind in SETTINGS and self.settings.setdefault(kind, new := _value(kind, cell)) != new:
                old = self.settings[kind]
                raise InputError(f"sample {self.name!r} is given two values for {_title(kind)}: {old} and {new}")

    @property
    def fields(self) -> dict[str, Any]:
        cut = MAX_METADATA_CHARACTERS
        metadata = {title[:cut]: "; ".join(cells)[:cut] for title, cells in self._metadata.items()}
        return {"name": self.name, "metadata": metadata, **self.settings}

    @property
    def conflicts(self) -> list[str]:
        """The columns in which its rows differ, though they are not about the sequencing."""
        return [title for title, cells in self._metadata.items() if len(cells) > 1 and not is_technical(title)]


def one_line(text: str) -> str:
    return re.sub(r"[\s\0-\x1f\x7f-\x9f]+", " ", text).strip()


def conflict_warnings(samples: Sequence[Values]) -> list[Notice]:
    if not (found := [each for each in samples if each.conflicts]):
        return []
    message = (
        f"The rows of {some_names([each.name for each in found])} share a name but differ in "
        f"{found[0].conflicts[0]!r}, and were pooled. If they are different individuals, give them different names."
    )
    return [Notice(code="rows_pooled", message=message)]


def group_warnings(samples: list[Sample]) -> list[Notice]:
    spellings = defaultdict(set)
    for group in filter(None, (sample.group for sample in samples)):
        spellings[unicodedata.normalize("NFKC", group).casefold().rstrip(".")].add(group)
    return [
        Notice(code="similar_groups", message=f"{' and '.join(map(repr, sorted(alike)))} count as different groups.")
        for alike in spellings.values()
        if len(alike) > 1
    ]


def absent_warnings(names: list[str]) -> list[Notice]:
    message = f"The sheet also lists samples that are not in this job: {some_names(names, 50)}."
    return [Notice(code="samples_not_in_job", message=message)] if names else []


def _value(kind: str, cell: str) -> Any:
    if kind == "group":
        return one_line(cell)
    word = re.sub(r"(?<=\d)[.,]00?$", "", cell.lower())  # a cell formatted with decimals
    if word in _WORDS[kind]:
        return _WORDS[kind][word]
    if kind == "min_count" and re.fullmatch(r"[0-9]{1,10}", word) and 1 <= int(word) <= MAX_COUNT:
        return int(word)
    raise InputError(f"{_title(kind)} is {cell[:50]!r}, but must be {_EXPECTED[kind]}")


def _title(kind: str) -> str:
    return "c" if kind == "min_count" else kind
