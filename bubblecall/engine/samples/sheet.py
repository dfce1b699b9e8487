"""Sample sheets: a row for each sample, or several if its files do not fit in one or have different barcodes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice, some_names
from bubblecall.engine.model.request import Sample
from bubblecall.engine.samples.cells import table_readings
from bubblecall.engine.samples.checks import check_limits
from bubblecall.engine.samples.delivery import Item, Remarks, read_items
from bubblecall.engine.samples.grouping import Grouping, find_groups, samples_of
from bubblecall.engine.samples.sheet_columns import Table, find_table
from bubblecall.engine.samples.sheet_files import Finder, GivenFiles, LocalFiles
from bubblecall.engine.samples.sheet_labels import KnownSamples, labelled
from bubblecall.engine.samples.sheet_rows import list_rows, samples_in
from bubblecall.engine.samples.sheet_values import group_warnings
from bubblecall.engine.samples.text import check_size, read_small_file

SHEET_TEMPLATE = (
    "sample,files,group,ploidy,c,assembly\r\n"
    "plant_A,plant_A_R1.fastq.gz plant_A_R2.fastq.gz,resistant,2,,\r\n"
    "plant_B,plant_B_R1.fastq.gz plant_B_R2.fastq.gz,susceptible,2,,\r\n"
)

_NO_TABLE = (
    "no row has the headers `sample` and `files` (or `fastq_1` and `fastq_2`), as a sample sheet needs, "
    "and the rows are not just a name with its files or its group"
)


def read_sheet(path: Path, given: Sequence[Item] = ()) -> Grouping:
    """A sheet on this machine. If it names or labels any of the `given` files, those are the job's only ones."""
    return _parse(read_small_file(path), str(path), given, path.parent)


def read_uploaded_sheet(data: bytes, name: str, uploads: Sequence[Item]) -> Grouping:
    """A sheet that can name only `uploads`. Unless it only labels them, it must name all that hold a sample's reads."""
    return _parse(data, name, uploads, None)


def _parse(data: bytes, name: str, given: Sequence[Item], folder: Path | None) -> Grouping:
    """Of the ways to read the file, the one in which the fewest samples are absent; so files settle the code page."""
    check_size(data, name)
    failures, found = [], list[tuple[int, Grouping]]()
    try:
        job = _Job(given, folder)
        for reading in table_readings(data):
            try:
                job.start_again()
                tables = [
                    table for rows in reading.tables if (table := find_table(rows, job.has, job.known.__contains__))
                ]
                tables = [table for table in tables if "files" in table.kinds] or tables
                if len(tables) > 1:
                    raise InputError(f"{len(tables)} worksheets list samples; keep one, and delete or hide the others")
                if tables:
                    grouping = job.grouped(tables[0])
                    check_limits(grouping.samples)
                    warnings = _encoding_warnings(reading.encoding, grouping.samples, name)
                    warnings += group_warnings(grouping.samples)
                    codes = [each.code for each in grouping.warnings]
                    doubts = 2 * codes.count("samples_not_in_sheet") + codes.count("samples_not_in_job")
                    found.append((doubts, replace(grouping, warnings=grouping.warnings + warnings)))
                    if not doubts:
                        break
            except InputError as error:
                failures.append(error)
    except InputError as error:
        failures.append(error)
    if found:
        return min(found, key=lambda each: each[0])[1]
    raise InputError(str(failures[0]) if failures else _NO_TABLE, file=name)


class _Job:
    """The files that came with a sheet. With a `folder`, the sheet may instead name any on this machine."""

    def __init__(self, given: Sequence[Item], folder: Path | None) -> None:
        self._folder, self._arrival, self._by_themselves = folder, Remarks(), Remarks()
        self._items = read_items(given, self._arrival)
        self._groups = find_groups(self._items, self._by_themselves)
        self.known = KnownSamples(self._groups)
        self.start_again()

    def start_again(self) -> None:
        self._remarks = Remarks()
        self._find_given = cache(GivenFiles(self._items, self._remarks).find)
        self._find_local = cache(LocalFiles(self._folder, self._remarks).find) if self._folder else None

    def has(self, written: str) -> bool:
        return bool(self._find_given(written) or (self._find_local and self._find_local(written)))

    def grouped(self, table: Table) -> Grouping:
        if not table.rows:
            raise InputError("the sheet has a header but no samples")
        if "files" not in table.kinds:
            if not self._items:
                raise InputError("it has no column of files; to label samples with it, give their read files too")
            found = labelled(self.known, table)
            return replace(found, warnings=self._arrival.notices() + self._by_themselves.notices() + found.warnings)
        if self._find_local:
            return self._on_this_machine(table, self._find_local)
        found = samples_in(table, list_rows(table, self._find_given), self._remarks, "no uploaded file has that name")
        if unused := self._unused(found):
            names = some_names([item.file.label for item in unused])
            raise InputError(f"no row names {names}; add them to the sheet, or leave them out of the upload")
        return replace(found, warnings=self._arrival.notices() + self._remarks.notices() + found.warnings)

    def _on_this_machine(self, table: Table, find_local: Finder) -> Grouping:
        """Given files that no row names are further samples."""
        given = {(item.file.path.resolve(), item.file.member): item for item in self._items}

        def find_given(written: str) -> list[Item]:
            places = [(item.file.path.resolve(), item.file.member) for item in find_local(written)]
            return [given[place] for place in places if place in given] if places else self._find_given(written)

        listings = list_rows(table, find_given) if given else []
        if any(listing.items for listing in listings):
            found = samples_in(table, listings, self._remarks, "that is not among the files that were given")
        else:
            listings = list_rows(table, find_local)
            found = samples_in(table, listings, self._remarks, "there is no such file", all_needed=True)
        others = samples_of(find_groups(self._unused(found), self._remarks))
        return Grouping(others + found.samples, self._arrival.notices() + self._remarks.notices() + found.warnings)

    def _unused(self, found: Grouping) -> list[Item]:
        """Without the files that would have been set aside anyway, of which it takes note."""
        used = {(file.path, file.member) for sample in found.samples for file in sample.files}
        wanted = {file.whole for group in self._groups for file in group.files}
        unused = [item for item in self._items if (item.file.path, item.file.member) not in used]
        labels = {item.file.label for item in unused} - {n for own in self._remarks.set_aside.values() for n in own}
        for reason, names in self._by_themselves.set_aside.items():
            if own := [name for name in names if name in labels]:
                self._remarks.set_aside[reason] += own
        return [item for item in unused if item.file in wanted and item.file.label in labels]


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
