"""Sample sheets: a row for each sample, or several if its files do not fit in one or have different barcodes."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path, PureWindowsPath
from typing import Any

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.parameters import MAX_COUNT, MAX_PLOIDY, PLOIDY_NAMES
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.request import ReadFile, Sample
from bubblecall.engine.reads.limits import MAX_SHEET_COLUMNS
from bubblecall.engine.samples.cells import Rows, table_readings
from bubblecall.engine.samples.checks import check_counts, check_limits
from bubblecall.engine.samples.sheet_barcodes import Row, with_barcodes
from bubblecall.engine.samples.text import check_size, composed, find_path, read_small_file

SHEET_TEMPLATE = (
    "sample,files,group,ploidy,c,assembly\r\n"
    "plant_A,plant_A_R1.fastq.gz plant_A_R2.fastq.gz,resistant,2,,\r\n"
    "plant_B,plant_B_R1.fastq.gz plant_B_R2.fastq.gz,susceptible,2,,\r\n"
)

_BARCODE = "(inline)?barcodes?(seq|sequence)?"
_FIRST_MATE, _SECOND_MATE = "((r|p|read|mate)?1|forward|fwd)", "((r|p|read|mate)?2|reverse|rev)"
# Each column's headers, in lower case and without spaces or punctuation. Other columns are ignored.
_HEADERS = {
    "name": r"samples?(name)?",
    "id": r"sampleid|name|id",  # names the sample unless there is a better column
    "files": r"(read|fast[aq])?(files?|filenames?|paths?)\d?|(fast[aq]|fq|reads?)r?\d?|r[12]|bam|forward|reverse",
    "group": r"group|population",
    "ploidy": r"ploidy",
    "min_count": r"c|min(imum)?(count|coverage)",
    "assembly": r"(is)?assembly",
    "barcode": f"(inline)?{_FIRST_MATE}?{_BARCODE}{_FIRST_MATE}?",
    "barcode2": f"(inline)?({_SECOND_MATE}{_BARCODE}|{_BARCODE}{_SECOND_MATE})",
}
_TITLE_ROWS = 100  # how far down the header may be
_NOTHING = {"", "-", "na", "n/a", "#n/a", "null"}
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
_EXPECTED = {
    "ploidy": f"a whole number from 1 to {MAX_PLOIDY}, a word such as tetraploid, or pool",
    "min_count": "a whole number from 1, or auto",
    "assembly": "yes or no",
}
# What parts two names after a read file's extension.
_FILE_END = re.compile(r"(?:(?<=\.gz|\.fq|\.fa|\.xz)|(?<=\.bam|\.bz2|\.zst|\.fna)|(?<=\.fast[aq]))[,;|\s]+", re.I)

Finder = Callable[[str], ReadFile | None]


@dataclass(frozen=True)
class Sheet:
    samples: list[Sample]
    warnings: list[Notice]


def read_sheet(path: Path) -> Sheet:
    """A sheet on this machine. Its paths are relative to its own folder, or else to the current one."""

    @cache
    def find(written: str) -> ReadFile | None:
        found = find_path(written, path.parent, Path())
        return ReadFile(path=found) if found else None

    return _parse(read_small_file(path), str(path), find, "there is no such file")


def read_uploaded_sheet(data: bytes, name: str, uploads: Sequence[ReadFile]) -> Sheet:
    """A sheet that can name only `uploads`, by their labels, and must name them all. No path in it is opened.

    Browsers send a file's name without its folder, so a folder in the sheet is ignored if need be.
    """
    by_name: dict[str, list[ReadFile]] = defaultdict(list)
    for upload in uploads:
        for key in {composed(upload.label).strip(), _base_name(upload.label)}:
            by_name[key].append(upload)
    first_written: dict[ReadFile, str] = {}

    def find(written: str) -> ReadFile | None:
        found = by_name.get(written) or by_name.get(_base_name(written))
        if not found:
            return None
        if len(found) > 1:
            raise InputError(f"{len(found)} uploaded files are named {written!r}; rename them to tell them apart")
        if (other := first_written.setdefault(found[0], written)) != written:
            raise InputError(f"{other!r} and {written!r} would be the same uploaded file; give the files unique names")
        return found[0]

    sheet = _parse(data, name, find, "no uploaded file has that name")
    used = {file.path for sample in sheet.samples for file in sample.files}
    if unused := [upload.label for upload in uploads if upload.path not in used]:
        listed = ", ".join(unused[:5]) + (f" and {len(unused) - 5} more" if unused[5:] else "")
        raise InputError(f"no row names {listed}; add them to the sheet, or leave them out of the upload", file=name)
    return sheet


def _base_name(name: str) -> str:
    return PureWindowsPath(composed(name)).name.strip()  # splits at either slash


def _parse(data: bytes, name: str, find: Finder, missing: str) -> Sheet:
    """The first reading of the file that has a header and whose files exist; so the files settle the code page."""
    check_size(data, name)
    failures = []
    try:
        for reading in table_readings(data):
            tables = [(rows, header) for rows in reading.tables if (header := _find_header(rows))]
            if len(tables) > 1:
                raise InputError(f"{len(tables)} worksheets list samples; keep one, and delete or hide the others")
            try:
                if tables:
                    samples, warnings = with_barcodes(*_samples(*tables[0], find, missing))
                    check_limits(samples)
                    warnings += _encoding_warnings(reading.encoding, samples, name) + _group_warnings(samples)
                    return Sheet(samples, warnings)
            except InputError as error:
                failures.append(error)
    except InputError as error:
        failures.append(error)
    no_header = "no row has the headers `sample` and `files` (or `fastq_1` and `fastq_2`), as a sample sheet needs"
    raise InputError(failures[0].cause if failures else no_header, file=name)


def _find_header(rows: Rows) -> list[str] | None:
    """What each column holds, up to the last one with a title."""
    with suppress(InputError):  # under the wrong delimiter, quotation marks need not make sense
        for _, row in islice(rows, _TITLE_ROWS):
            if header := _as_header(row):
                return header
    return None


def _as_header(row: list[str]) -> list[str] | None:
    header = [_column_kind(cell) for cell in row[:MAX_SHEET_COLUMNS]]
    while header and not row[len(header) - 1]:
        header.pop()
    if "name" not in header and "id" in header:
        header[header.index("id")] = "name"
    return header if "name" in header and "files" in header else None


def _column_kind(title: str) -> str:
    title = re.sub(rf"(?<=barcode)\s*\({_SECOND_MATE}\)", "2", title[:50].lower())  # other brackets are remarks
    key = re.sub(r"\(.*\)|[\W_]", "", title)
    return next((kind for kind, pattern in _HEADERS.items() if re.fullmatch(pattern, key)), "other")


def _samples(rows: Rows, header: list[str], find: Finder, missing: str) -> tuple[list[Sample], list[Row]]:
    """The samples' files have no barcodes yet."""
    fields: dict[str, dict[str, Any]] = {}
    kept: list[Row] = []
    whole_files = listed_files = 0
    for number, row in rows:
        cells = defaultdict(list)
        for kind, cell in zip(header, row, strict=False):
            if cell and kind != "other" and (kind == "name" or cell.lower() not in _NOTHING):
                cells[kind].append(cell)
        barcodes = cells.pop("barcode", []), cells.pop("barcode2", [])
        try:
            if not cells or (row[0].startswith("#") and not cells["files"]):
                continue
            if cells["files"] and _column_kind(cells["files"][0]) == "files" and _as_header(row) == header:
                continue  # two sheets were joined
            if any(row[len(header) :]):
                raise InputError("it has more cells than the header; put quotation marks round a list of files")
            name, files = _add_row(fields, cells, find, missing)
            kept.append(Row(number, name, files, *barcodes))
            whole_files, listed_files = whole_files + (0 if any(barcodes) else len(files)), listed_files + len(files)
            check_counts(len(fields), whole_files, listed_files)
        except InputError as error:
            raise InputError(f"row {number}: {error.cause}") from error
    if not fields:
        raise InputError("the sheet has a header but no samples")
    return [Sample(name=name, **values) for name, values in fields.items()], kept


def _add_row(
    fields: dict[str, dict[str, Any]], cells: dict[str, list[str]], find: Finder, missing: str
) -> tuple[str, list[ReadFile]]:
    """Returns the sample's name, and the row's files."""
    name = _one_line(cells["name"][0]) if cells["name"] else ""
    if not name:
        raise InputError("the sample has no name")
    if not cells["files"]:
        raise InputError(f"sample {name[:300]!r} has no file")
    sample = fields.setdefault(name, {"files": []})
    files = [file for cell in cells["files"] for file in _files(cell, find, missing)]
    sample["files"] += files
    for kind in ("group", *_WORDS):
        for value in (_value(kind, cell) for cell in cells[kind]):
            if sample.setdefault(kind, value) != value:
                raise InputError(f"sample {name!r} is given two values for {_title(kind)}: {sample[kind]} and {value}")
    return name, files


def _files(cell: str, find: Finder, missing: str) -> list[ReadFile]:
    """Names may hold the characters that part them, so a list is split only as far as it must be."""
    if not _FILE_END.search(cell) and (file := find(cell)):
        return [file]
    for separator in (_FILE_END, r"[,;|\n]", r"[,;|\s]"):
        parts = [part for part in map(str.strip, re.split(separator, cell)) if part]
        files = list(filter(None, map(find, parts)))
        if len(files) == len(parts) > 0:
            return files
    if file := find(cell):
        return [file]
    lacking = next((part for part in map(str.strip, _FILE_END.split(cell)) if part and not find(part)), cell)
    raise InputError(f"it names {lacking[:300]!r}, but {missing}")


def _value(kind: str, cell: str) -> Any:
    if kind == "group":
        return _one_line(cell)
    word = re.sub(r"(?<=\d)[.,]00?$", "", cell.lower())  # a cell formatted with decimals
    if word in _WORDS[kind]:
        return _WORDS[kind][word]
    if kind == "min_count" and re.fullmatch(r"[0-9]{1,10}", word) and 1 <= int(word) <= MAX_COUNT:
        return int(word)
    raise InputError(f"{_title(kind)} is {cell[:50]!r}, but must be {_EXPECTED[kind]}")


def _one_line(text: str) -> str:
    return re.sub(r"[\s\0-\x1f\x7f-\x9f]+", " ", text).strip()


def _title(kind: str) -> str:
    return "c" if kind == "min_count" else kind


def _encoding_warnings(encoding: str, samples: list[Sample], name: str) -> list[Notice]:
    """An accented file name that exists proves the code page. Without one, it is a guess."""
    guessed = [text for sample in samples for text in (sample.name, sample.group or "") if not text.isascii()]
    proven = any(not file.label.isascii() for sample in samples for file in sample.files)
    if encoding == "unicode" or proven or not guessed:
        return []
    message = (
        f"{name} does not say how its accents are encoded, and was read as {encoding}. "
        f"If {guessed[0]!r} is misspelt, save the sheet as .xlsx or CSV UTF-8."
    )
    return [Notice(code="sheet_encoding", message=message)]


def _group_warnings(samples: list[Sample]) -> list[Notice]:
    spellings = defaultdict(set)
    for group in filter(None, (sample.group for sample in samples)):
        spellings[unicodedata.normalize("NFKC", group).casefold().rstrip(".")].add(group)
    return [
        Notice(code="similar_groups", message=f"{' and '.join(map(repr, sorted(alike)))} count as different groups.")
        for alike in spellings.values()
        if len(alike) > 1
    ]
