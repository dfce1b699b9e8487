"""A sheet's barcodes, and whether they are meant to split its files.

Many sheets list index sequences or the labels of tubes, beside files that hold one sample each. So barcodes are used
only if rows give one file different sequences of bases.
"""

from collections import defaultdict
from dataclasses import dataclass

from bubblecall.engine.model.barcodes import joined_barcode, tidy_barcode
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice
from bubblecall.engine.model.request import ReadFile, Sample
from bubblecall.engine.runtime.lanes import LaneError, find_lanes, places
from bubblecall.engine.samples.names import mate_pairs


@dataclass(frozen=True)
class Row:
    number: int
    sample: str
    files: list[ReadFile]
    barcode_cells: list[str]  # that are not empty: of the first mate, or of both
    second_barcode_cells: list[str]

    @property
    def cells(self) -> list[str]:
        return [*self.barcode_cells, *self.second_barcode_cells]

    @property
    def barcode(self) -> str | None:
        """Raises ValueError if the cells hold something else."""
        # A barcode's name may stand in a column beside its bases.
        first, second = (_sequences(cells) or set(cells) for cells in (self.barcode_cells, self.second_barcode_cells))
        if len(first) > 1 or len(second) > 1:
            raise ValueError("several columns give it a barcode; head those of the two mates barcode1 and barcode2")
        return tidy_barcode(joined_barcode("".join(first), "".join(second))) if first or second else None


def with_barcodes(samples: list[Sample], rows: list[Row]) -> tuple[list[Sample], list[Notice]]:
    """The samples that these rows make, with the barcodes on their files if they are meant to be."""
    if not any(row.cells for row in rows):
        return samples, []
    sharing = _rows_by_file(rows)
    if not any(map(_differ_in_bases, sharing)):
        return samples, _unused_notices(sharing, rows)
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


def _rows_by_file(rows: list[Row]) -> list[list[Row]]:
    """For each file, the rows that give it a barcode."""
    place_of, by_file = places(), defaultdict[object, list[Row]](list)
    for row in rows:
        for file in row.files if row.cells else []:
            by_file[place_of(file)].append(row)
    return list(by_file.values())


def _sequences(cells: list[str]) -> set[str]:
    """Those that are mostly bases. A mistyped barcode is among them, so that it is refused and not taken for a name."""
    upper = (cell.upper() for cell in cells)
    return {cell for cell in upper if 2 * sum(map(cell.count, "ACGT")) > sum(map(str.isalnum, cell))}


def _differ_in_bases(rows: list[Row]) -> bool:
    given = {(*sorted(_sequences(row.barcode_cells)), *sorted(_sequences(row.second_barcode_cells))) for row in rows}
    return len(given - {()}) > 1


def _unused_notices(sharing: list[list[Row]], rows: list[Row]) -> list[Notice]:
    differing = (row for each in sharing if len({tuple(row.cells) for row in each}) > 1 for row in each)
    if named := next((row for row in differing if not _sequences(row.cells)), None):
        message = (
            f"The sheet's barcodes, such as {named.cells[0][:60]!r}, are not made of A, C, G and T, so each sample "
            "gets all the reads of its files, though some share a file. To split such a file, give the barcodes' bases."
        )
    elif any(_sequences(row.cells) for row in rows):
        message = (
            "The sheet's barcodes were not used, as no file is shared by rows with different ones: each sample gets "
            "all the reads of its files. If a file holds several samples, give each of them a row that names it."
        )
    else:
        return []
    return [Notice(code="barcodes_unused", message=message)]
