"""From the rows of a sheet that names files to its samples."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile, Sample
from bubblecall.engine.samples.checks import check_counts
from bubblecall.engine.samples.checksums import as_checksum
from bubblecall.engine.samples.delivery import Item, Remarks
from bubblecall.engine.samples.grouping import Grouping
from bubblecall.engine.samples.libraries import without_index_reads
from bubblecall.engine.samples.names import distinct_names
from bubblecall.engine.samples.sheet_barcodes import Row, with_barcodes
from bubblecall.engine.samples.sheet_columns import NOTHING, Table, tells_individual
from bubblecall.engine.samples.sheet_files import Finder, NotFound, items_in
from bubblecall.engine.samples.sheet_values import SETTINGS, Values, absent_warnings, conflict_warnings, one_line


@dataclass(frozen=True)
class Listing:
    """A row with its files. `lacking` is set if it names one that is not there."""

    number: int
    name: str
    cells: list[str]
    items: list[Item]
    lacking: NotFound | None


def list_rows(table: Table, find: Finder) -> list[Listing]:
    listings, whole_files, listed = [], 0, 0
    for number, row in table.rows:
        cells = [(kind, cell) for kind, cell in zip(table.kinds, row, strict=False) if cell.lower() not in NOTHING]
        written = [cell for kind, cell in cells if kind == "files"]
        name = one_line(row[column]) if (column := table.kinds.index("name")) < len(row) else ""
        if not written and (row[0].startswith("#") or not (name or any(kind in SETTINGS for kind, _ in cells))):
            continue
        items, lacking = list[Item](), None
        try:
            if any(row[len(table.kinds) :]):
                raise InputError("it has more cells than the header; put quotation marks round a list of files")
            if not name or not written:
                raise InputError(f"sample {name[:300]!r} has no file" if name else "the sample has no name")
            for cell in written:
                try:
                    items += items_in(cell, find)
                except NotFound as error:
                    lacking = lacking or error
            whole_files += 0 if any(kind.startswith("barcode") for kind, _ in cells) else len(items)
            check_counts(0, whole_files, listed := listed + len(items))
        except InputError as error:
            raise InputError(f"row {number}: {error}") from error
        checksums = [part for kind, cell in cells if kind == "checksum" for part in re.split(r"[,;|\s]+", cell)]
        listings.append(Listing(number, name, row, _with_checksums(items, checksums), lacking))
    return _told_apart(table, listings)


def _with_checksums(items: list[Item], digits: list[str]) -> list[Item]:
    """One for each of the row's files, in their order."""
    if len(digits) != len(items):
        return items
    files = (
        item.file.model_copy(update={"checksum": as_checksum(each)}) for item, each in zip(items, digits, strict=True)
    )
    return [replace(item, file=file) for item, file in zip(items, files, strict=True)]


def _told_apart(table: Table, listings: list[Listing]) -> list[Listing]:
    """Rows of one name but of different patients, or the like, are named after those too."""
    columns = [column for column in table.columns("other") if tells_individual(table.titles[column])]
    by_name = defaultdict(list)
    for listing in listings:
        by_name[listing.name].append(listing.cells + [""] * len(table.kinds))
    telling = {
        name: [column for column in columns if len({row[column].lower() for row in rows} - NOTHING) > 1]
        for name, rows in by_name.items()
    }
    keys = [
        (each.name, *(one_line("".join(each.cells[column : column + 1])) for column in telling[each.name]))
        for each in listings
    ]
    distinct = list(dict.fromkeys(keys))
    names = distinct_names([("", "_".join(filter(None, (*key[1:], key[0])))) for key in distinct])
    name_of = dict(zip(distinct, names, strict=True))
    return [replace(listing, name=name_of[key]) for listing, key in zip(listings, keys, strict=True)]


def samples_in(
    table: Table, listings: list[Listing], remarks: Remarks, missing: str, *, all_needed: bool = False
) -> Grouping:
    """A study's sheet may list samples that are not in this job. One that is partly here is refused."""
    present = {each.name for each in listings if each.items or (each.lacking and each.lacking.others_found)}
    for listing in listings:
        if listing.lacking and (all_needed or listing.name in present or not present):
            raise InputError(f"row {listing.number}: {listing.lacking.cause}, but {missing}")
    if not present:
        raise InputError("the sheet has a header but no samples")
    values: dict[str, Values] = {}
    files, rows = defaultdict[str, list[ReadFile]](list), list[Row]()
    by_sample = defaultdict[str, list[Item]](list)
    for listing in listings:
        by_sample[listing.name] += listing.items
    kept = {name: {item.file for item in without_index_reads(items, remarks)} for name, items in by_sample.items()}
    for listing in (each for each in listings if each.name in present):
        own = [_part_of(item, listing.name) for item in listing.items if item.file in kept[listing.name]]
        barcodes = [_cells(table, listing.cells, kind) for kind in ("barcode", "barcode2")]
        try:
            values.setdefault(listing.name, Values(listing.name)).add(table, listing.cells)
            check_counts(len(values), 0)
        except InputError as error:
            raise InputError(f"row {listing.number}: {error.cause}") from error
        files[listing.name] += own
        rows.append(Row(listing.number, listing.name, own, *barcodes))
    samples, warnings = with_barcodes([Sample(files=files[name], **each.fields) for name, each in values.items()], rows)
    absent = list(dict.fromkeys(each.name for each in listings if each.name not in present))
    return Grouping(samples, warnings + conflict_warnings([*values.values()]) + absent_warnings(absent))


def _cells(table: Table, row: list[str], wanted: str) -> list[str]:
    return [
        cell for kind, cell in zip(table.kinds, row, strict=False) if kind == wanted and cell.lower() not in NOTHING
    ]


def _part_of(item: Item, name: str) -> ReadFile:
    """Of a file that holds several samples, a row takes the one of its name."""
    return (
        item.file.model_copy(update={"sm": name}) if item.peek.samples[1:] and name in item.peek.samples else item.file
    )
