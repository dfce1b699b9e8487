"""A sheet's barcodes, and whether they are meant to split its files.

Many sheets list index sequences or the labels of tubes, beside files that hold one sample each. So barcodes are used
only if a file is shared by rows whose barcodes differ.
"""

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from bubblecall.engine.model.barcodes import joined_barcode, tidy_barcode
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.request import ReadFile, Sample
from bubblecall.engine.runtime.lanes import LaneError, find_lanes
from bubblecall.engine.samples.names import mate_pairs


@dataclass(frozen=True)
class Row:
    number: int
    sample: str
    files: list[ReadFile]
    barcode_cells: list[str]  # that are not empty: of the first mate, or of both
    second_barcode_cells: list[str]

    @property
    def barcode(self) -> str | None:
        """Raises ValueError if the cells hold something else."""
        first, second = set(self.barcode_cells), set(self.second_barcode_cells)
        if len(first) > 1 or len(second) > 1:
            raise ValueError("several columns give it a barcode; head those of the two mates barcode1 and barcode2")
        return tidy_barcode(joined_barcode("".join(first), "".join(second))) if first or second else None


def with_barcodes(samples: list[Sample], rows: list[Row]) -> tuple[list[Sample], list[Notice]]:
    """The samples that these rows make, with the barcodes on their files if they are meant to be."""
    if not any(row.barcode_cells or row.second_barcode_cells for row in rows):
        return samples, []
    shared = _rows_of_shared_files(rows)
    if not any(map(_has_bases, shared)):
        return samples, _unused_notices(shared, rows)
    files: dict[str, list[ReadFile]] = defaultdict(list)
    row_numbers: dict[tuple[str, ReadFile], int] = {}
    for row in rows:
        try:
            marked = [file.with_barcode(row.barcode) for file in row.files]
        except ValueError as error:
            raise InputError(f"row {row.number}: {error}") from error
        files[row.sample] += marked
        row_numbers |= {(row.sample, file): row.number for file in marked}
    samples = [sample.model_copy(update={"files": files[sample.name]}) for sample in samples]
    try:
        find_lanes(samples, mate_pairs)
    except LaneError as error:
        raise InputError(f"row {row_numbers[error.listing]}: {error.cause}") from error
    return samples, []


def _rows_of_shared_files(rows: list[Row]) -> list[Row]:
    """Of those files that are given different barcodes."""
    place_of, by_file = cache(Path.resolve), defaultdict[Path, dict[str, Row]](dict)
    for row in rows:
        written = "+".join([*row.barcode_cells, *row.second_barcode_cells]).upper()
        for file in row.files:
            by_file[place_of(file.path)][written] = row
    return [row for sharing in by_file.values() if len(sharing) > 1 for row in sharing.values()]


def _has_bases(row: Row) -> bool:
    for cell in (*row.barcode_cells, *row.second_barcode_cells):
        with suppress(ValueError):
            return bool(tidy_barcode(cell))
    return False


def _unused_notices(shared: list[Row], rows: list[Row]) -> list[Notice]:
    if cells := [cell for row in shared for cell in (*row.barcode_cells, *row.second_barcode_cells)]:
        message = (
            f"The sheet's barcodes, such as {cells[0][:60]!r}, are not made of A, C, G and T, so each sample gets all "
            "the reads of its files, though some share a file. To split such a file, give the barcodes' bases."
        )
    elif any(map(_has_bases, rows)):
        message = (
            "The sheet's barcodes were not used, as no file is shared by rows with different ones: each sample gets "
            "all the reads of its files. If a file holds several samples, give each of them a row that names it."
        )
    else:
        return []
    return [Notice(code="barcodes_unused", message=message)]
