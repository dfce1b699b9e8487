"""What each column of a sheet holds: by its title, or else by its cells."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.limits import MAX_SHEET_COLUMNS
from bubblecall.engine.samples.cells import Rows
from bubblecall.engine.samples.checksums import as_checksum
from bubblecall.engine.samples.names import ARCHIVE_NAME, names_reads

NOTHING = {"", "-", "na", "n/a", "#n/a", "null"}

_BARCODE = "(inline)?barcodes?(seq|sequence)?"
_FIRST_MATE, _SECOND_MATE = "((r|p|read|mate)?1|forward|fwd)", "((r|p|read|mate)?2|reverse|rev)"
# Each kind's titles, in lower case and without spaces or punctuation. Other columns are the samples' metadata.
_TITLES = {
    "name": r"samples?(name)?|rgsm",
    "id": r"sampleid|name|id|sampleidentifier|alias|samplealias",  # names the sample unless there is a better column
    "files": r"(read|fast[aq])?(files?|filenames?|paths?)\d?|(fast[aq]|fq|reads?)r?\d?|r[12]|bam|cram|forward|reverse",
    "group": r"group|population",
    "ploidy": r"ploidy",
    "min_count": r"c|min(imum)?(count|coverage)",
    "assembly": r"(is)?assembly",
    "barcode": f"(inline)?{_FIRST_MATE}?{_BARCODE}{_FIRST_MATE}?",
    "barcode2": f"(inline)?({_SECOND_MATE}{_BARCODE}|{_BARCODE}{_SECOND_MATE})",
}
# Columns that tell whose sample it is. The first of them names it if nothing else does.
_INDIVIDUAL = (
    r"(patient|subject|individual|indiv|donor|participant|person|animal|host|plant|family|case|specimen|isolate|strain"
    r"|line|genotype|(bio)?sampleaccession|biosample)(id|name|no|number|code)?"
)
_FALLBACK_NAME = r"run(accession)?|accession"
# In these, the rows of one sample differ as a matter of course.
_TECHNICAL = (
    r".*(lane|run|flowcell|librar|rg(id|lb|pu)|readgroup|index|barcode|direction|platform"
    r"|date|size|bytes|(read|base)s?count|note|comment).*"
)
_NOT_READS = r"ref(erence)?(genome|fasta|file|path)?|genome|adapters?.*|primers?.*"
_TITLE_ROWS = 100  # how far down the header may be

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Table:
    titles: list[str]  # empty without a header
    kinds: list[str]  # for each column
    rows: list[Row]

    def columns(self, kind: str) -> list[int]:
        return [column for column, each in enumerate(self.kinds) if each == kind]

    def cells(self, column: int) -> list[str]:
        return [row[column] for _, row in self.rows if column < len(row) and row[column].lower() not in NOTHING]


def key_of(title: str) -> str:
    title = re.sub(rf"(?<=barcode)\s*\({_SECOND_MATE}\)", "2", title[:50].lower())  # other brackets are remarks
    return re.sub(r"\(.*\)|[\W_]", "", title)


def tells_individual(title: str) -> bool:
    return re.fullmatch(_INDIVIDUAL, key_of(title)) is not None


def is_technical(title: str) -> bool:
    return re.fullmatch(_TECHNICAL, key_of(title)) is not None


def lists_files(cell: str) -> bool:
    return bool(names_reads(cell := cell[-200:].rstrip(",; ")) or re.search(ARCHIVE_NAME, cell, re.IGNORECASE))


def find_table(rows: Rows, exists: Callable[[str], bool], is_sample: Callable[[str], bool]) -> Table | None:
    """Under the first header that goes with files, or else with samples of the job. Failing that, without one."""
    first: list[Row] = []
    failure = None
    try:
        first += islice(rows, _TITLE_ROWS + 1)
    except InputError as error:  # under the wrong delimiter, quotation marks need not make sense
        failure = error
    at = _header_row(first, is_sample)
    if at is None and not _is_bare(first, is_sample):
        return None
    if failure:
        raise failure
    body = [*first[0 if at is None else at + 1 :], *rows]
    if at is None:
        return _without_header([row for row in body if not row[1][0].startswith("#")])
    titles = _trimmed(first[at][1])
    table = Table(titles, list(map(_kind_of, titles)), [row for row in body if _is_data(row[1], titles)])
    _find_files(table, exists, is_sample)
    _find_names(table, is_sample)
    return table if "name" in table.kinds else None


def _kind_of(title: str) -> str:
    key = key_of(title)
    return next((kind for kind, pattern in _TITLES.items() if re.fullmatch(pattern, key)), "other")


def _trimmed(row: list[str]) -> list[str]:
    row = row[:MAX_SHEET_COLUMNS]
    while row and not row[-1]:
        row.pop()
    return row


def _header_row(rows: list[Row], is_sample: Callable[[str], bool]) -> int | None:
    def names(row: list[str]) -> bool:
        return any(_kind_of(cell) in ("name", "id") for cell in row[:MAX_SHEET_COLUMNS])

    for at, (_, row) in enumerate(rows):
        if names(row) and any(_kind_of(cell) == "files" for cell in row[:MAX_SHEET_COLUMNS]):
            return at
    # Otherwise it is the last row of some width that stands above the data.
    holds_data = [any(lists_files(cell) or is_sample(cell) for cell in row[:MAX_SHEET_COLUMNS]) for _, row in rows]
    for at, (_, row) in enumerate(rows):
        if holds_data[at]:
            break
        if len(row) > 1 and (names(row) or any(map(_may_name, row[:MAX_SHEET_COLUMNS]))):
            return at
    if True in holds_data and (at := holds_data.index(True)) and len(rows[at - 1][1]) >= len(_trimmed(rows[at][1])) > 1:
        # In a map of populations, the rows above may be samples that are not in this job.
        is_map = len(rows[at][1]) <= 3 and any(
            rows[at - 1][1][1] in row[1:2] for n, row in rows if n != rows[at - 1][0]
        )
        return None if is_map or rows[at - 1][1][0].startswith("#") else at - 1
    return None


def _may_name(title: str) -> bool:
    return tells_individual(title) or re.fullmatch(_FALLBACK_NAME, key_of(title)) is not None


def _is_data(row: list[str], titles: list[str]) -> bool:
    """Not the header again, as where two sheets were joined, and not QIIME's row of types."""
    return list(map(key_of, _trimmed(row))) != list(map(key_of, titles)) and not row[0].startswith("#q2:")


def _is_bare(rows: list[Row], is_sample: Callable[[str], bool]) -> bool:
    """Snippy's list of a name and its files, or Stacks' of a name and its population."""
    cells = [_trimmed(row) for _, row in rows if not row[0].startswith("#")]
    if not cells or any(len(row) < 2 or lists_files(row[0]) for row in cells):
        return False
    if all(lists_files(cell) for row in cells for cell in row[1:] if cell):
        return True
    plain = not any(lists_files(cell) for row in cells for cell in row)
    return plain and all(len(row) <= 3 for row in cells) and any(is_sample(row[0]) for row in cells)


def _without_header(rows: list[Row]) -> Table:
    width = max(len(_trimmed(row)) for _, row in rows)
    if any(map(lists_files, rows[0][1])):
        return Table([], ["name", *["files"] * (width - 1)], rows)
    return Table(["sample", "population", "region"][:width], ["name", "group", "other"][:width], rows)


def _find_files(table: Table, exists: Callable[[str], bool], is_sample: Callable[[str], bool]) -> None:
    """A column of files is never dropped, whatever its title; but one of reference genomes is no sample's reads."""
    unknown = [column for column, kind in enumerate(table.kinds) if kind not in ("name", "id", "files")]
    for column in unknown:
        cells = table.cells(column)
        if any(map(lists_files, cells)):
            is_reads = not re.fullmatch(_NOT_READS, key_of(table.titles[column]))
            table.kinds[column] = "files" if is_reads else "other"
        elif cells and all(as_checksum(part) for cell in cells for part in re.split(r"[,;|\s]+", cell)):
            table.kinds[column] = "checksum"
    labels = any(is_sample(cell) for column in range(len(table.kinds)) for cell in table.cells(column)[:200])
    for column in unknown if "files" not in table.kinds and not labels else []:  # folders, or names without extensions
        with suppress(InputError):
            if (cells := table.cells(column)) and len(set(cells)) == len(cells) and all(map(exists, cells)):
                table.kinds[column] = "files"


def _find_names(table: Table, is_sample: Callable[[str], bool]) -> None:
    """`match` is the column by which a sheet of labels finds the job's samples, if that is not the name's."""
    kinds, others = table.kinds, table.columns("other")
    matches = [0 if "files" in kinds else sum(map(is_sample, table.cells(column))) for column in range(len(kinds))]
    best = [matches.index(max(matches))] if any(matches) else []
    named = [column for column in others if _may_name(table.titles[column])]
    if "name" not in kinds and (found := [*table.columns("id"), *best, *named, *others]):
        kinds[found[0]] = "name"
    if best and not matches[kinds.index("name")]:
        kinds[best[0]] = "match"
    for column in [*table.columns("id"), *table.columns("name")[1:]]:
        kinds[column] = "other"
