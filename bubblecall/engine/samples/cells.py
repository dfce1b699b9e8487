"""Read the cells of a spreadsheet, saved as text or as xlsx."""

import csv
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from bubblecall.engine.errors import InputError
from bubblecall.engine.reads.limits import MAX_SHEET_COLUMNS, MAX_SHEET_ROWS, MAX_UNPACKED_SHEET_BYTES
from bubblecall.engine.samples.text import composed, readings

_DELIMITERS = "\t,;|"
_SAVE_AS = "save the sheet as .xlsx or CSV"


@dataclass(frozen=True)
class Grid:
    encoding: str  # "unicode", or the code page that was tried
    rows: Iterator[list[str]]  # of trimmed cells, empty rows included; read on demand


def grids(data: bytes) -> Iterator[Grid]:
    """Each way to see the file as a table: its worksheets, or its text under each encoding and delimiter."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"this is an old (.xls) or password-protected Excel file; {_SAVE_AS}")
    if data.startswith(b"PK\x03\x04"):
        yield from (Grid("unicode", _tidy(iter(rows))) for rows in _worksheets(data))
        return
    for encoding, text in readings(data).items():
        for delimiter in _DELIMITERS:
            rows = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
            yield Grid(encoding, _tidy(rows))


def _tidy(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    number = 0
    try:
        for number, row in enumerate(rows, 1):
            cells = [composed(cell).replace("\ufeff", "").replace("\u200b", "").strip() for cell in row]
            if number > MAX_SHEET_ROWS and any(cells):
                raise InputError(f"the sheet has more rows than the limit of {MAX_SHEET_ROWS:,}")
            yield cells
    except csv.Error as error:
        raise InputError(f"row {number + 1} cannot be read ({error}); is a quotation mark left open?") from error


def _worksheets(data: bytes) -> list[list[list[str]]]:
    import openpyxl  # a tenth of a second, which a run without a workbook should not pay

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_SHEET_BYTES:
                raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_SHEET_BYTES >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it skips
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets, room = [], MAX_SHEET_ROWS
            for sheet in workbook.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # type: ignore[attr-defined]  # some programs write wrong ones
                    rows = sheet.iter_rows(max_col=MAX_SHEET_COLUMNS, values_only=True)
                    sheets.append([[_as_text(value) for value in row] for row in islice(rows, room + 1)])
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"this is not an Excel workbook that can be read; {_SAVE_AS}") from error


def _as_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return re.sub(" 00:00:00$", "", str(value))
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
