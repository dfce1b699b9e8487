"""Read the cells of a spreadsheet, saved as text or as xlsx."""

import csv
import datetime
import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.limits import (
    MAX_SHEET_COLUMNS,
    MAX_SHEET_ROWS,
    MAX_UNPACKED_SHEET_BYTES,
    MAX_WORKBOOK_ELEMENTS,
)
from bubblecall.engine.samples.text import composed, readings

_DELIMITERS = "\t,;| "  # the last is for maps of populations
_END_MARK = "\uffff"  # never a character of text
_SAVE_AS = "save the sheet as .xlsx or CSV"


Rows = Iterator[tuple[int, list[str]]]  # numbered from 1, with trimmed cells; empty rows are left out


@dataclass(frozen=True)
class Reading:
    """One way to see a file as tables."""

    encoding: str  # "unicode", or the code page that was tried
    tables: list[Rows]  # a workbook's visible worksheets, or a text's only table; read on demand


def table_readings(data: bytes) -> Iterator[Reading]:
    """A workbook has one reading. Text has one for each encoding and delimiter."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"this is an old (.xls) or password-protected Excel file; {_SAVE_AS}")
    if data.startswith(b"PK\x03\x04"):
        yield Reading("unicode", [_tidy(rows) for rows in _worksheets(data)])
        return
    for encoding, padded in readings(data).items():
        text = padded.rstrip(_DELIMITERS + " \r\n")  # Excel may write a million empty rows
        if max(text.count("\n"), text.count("\r")) >= MAX_SHEET_ROWS:
            raise _too_many_rows()
        for delimiter in _DELIMITERS:
            yield Reading(encoding, [_tidy(_text_rows(text, delimiter))])


def _text_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    """csv's strict mode would catch an open quotation mark too, but also refuses a space after a closing one."""
    lines = chain(io.StringIO(text, newline=None), ["\n", _END_MARK])
    for row in csv.reader(lines, delimiter=delimiter, skipinitialspace=True):
        if row == [_END_MARK]:
            return
        if row and row[-1].endswith(_END_MARK):
            raise csv.Error("it runs to the end of the file")
        yield row


def _tidy(rows: Iterable[list[str]]) -> Rows:
    number = 0
    try:
        for number, row in enumerate(rows, 1):
            cells = [composed(cell).replace("\ufeff", "").replace("\u200b", "").strip() for cell in row]
            if any(cells):
                yield number, cells
    except csv.Error as error:
        raise InputError(f"row {number + 1} cannot be read ({error}); is a quotation mark left open?") from error


def _too_many_rows() -> InputError:
    return InputError(f"the sheet has more rows than the limit of {MAX_SHEET_ROWS:,}")


def _worksheets(data: bytes) -> list[list[list[str]]]:
    import openpyxl  # a tenth of a second, which a run without a workbook should not pay

    try:
        _check_unpacked_size(data)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions that it skips
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            tables, room = [], MAX_SHEET_ROWS
            for sheet in (sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"):
                sheet.reset_dimensions()  # some programs write wrong ones
                rows = islice(sheet.iter_rows(values_only=True), room + 1)
                tables.append([[_as_text(value) for value in row[:MAX_SHEET_COLUMNS]] for row in rows])
                if (room := room - len(tables[-1])) < 0:
                    raise _too_many_rows()
            return tables
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"this is not an Excel workbook that can be read; {_SAVE_AS}") from error


def _check_unpacked_size(data: bytes) -> None:
    """openpyxl makes an object of each XML element, so their number bounds its time and memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > MAX_UNPACKED_SHEET_BYTES:
            raise InputError(f"the workbook unpacks to more than the limit of {MAX_UNPACKED_SHEET_BYTES >> 20} MiB")
        parts = (archive.open(member).read(member.file_size) for member in members)
        if sum(part.count(b"<") - part.count(b"</") for part in parts) > MAX_WORKBOOK_ELEMENTS:
            raise InputError(f"the workbook has more cells than the limit ({MAX_WORKBOOK_ELEMENTS:,} XML elements)")


def _as_text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)
