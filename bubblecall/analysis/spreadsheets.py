"""Rows as delimited text or as an Excel workbook, in which users' text stays text."""

import csv
import io
import tempfile
from collections.abc import Iterable, Iterator, Sequence

from bubblecall.engine.outputs.sites import chunked

Row = Sequence[str | float | None]

_CHUNK_BYTES = 1 << 18


def delimited_chunks(rows: Iterable[Row], delimiter: str) -> Iterator[bytes]:
    def line(row: Row) -> bytes:
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerow(map(_defused, row))
        return text.getvalue().encode()

    return chunked(map(line, rows))


def workbook_chunks(rows: Iterable[Row], title: str) -> Iterator[bytes]:
    """The first row is the header. Rows pass through a temporary file, not through memory."""
    from openpyxl import Workbook  # slow to import, and seldom needed
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    sheet = book.create_sheet(title)
    sheet.freeze_panes = "B2"

    def as_text(value: str) -> object:
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"
        return cell

    for row in rows:
        sheet.append([as_text(value) if isinstance(value, str) and value[:1] in "=#" else value for value in row])
    with tempfile.TemporaryFile() as file:
        book.save(file)
        file.seek(0)
        yield from iter(lambda: file.read(_CHUNK_BYTES), b"")


def _defused(value: str | float | None) -> str | float | None:
    """A spreadsheet would take such text for a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(("=", "+", "-", "@")) else value
