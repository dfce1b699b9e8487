"""Which of a job's files make up which sample."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    NonNegativeInt,
    Tag,
    TypeAdapter,
    ValidationError,
)

from bubblecall.app.errors import invalid, invalid_fields
from bubblecall.app.services.multipart import SmallPart
from bubblecall.app.services.uploads import Upload, clean_text
from bubblecall.engine import InputError, ReadFile, Sample
from bubblecall.engine.model.request import Barcode, Checksum
from bubblecall.engine.reads.archives import member_name
from bubblecall.engine.runtime.lanes import find_lanes
from bubblecall.engine.samples.checks import check_limits
from bubblecall.engine.samples.delivery import Item, local_items
from bubblecall.engine.samples.grouping import Grouping, group_delivery
from bubblecall.engine.samples.names import mate_pairs
from bubblecall.engine.samples.sheet import read_uploaded_sheet
from bubblecall.store import Store
from bubblecall.store.models import StoredFile


class FilePart(BaseModel):
    """A file with what else there is to say of it. The fields mean what they do in the engine's ReadFile."""

    model_config = ConfigDict(extra="forbid")

    file: NonNegativeInt | str
    barcode: Barcode | None = None
    member: Annotated[str, AfterValidator(member_name), Field(min_length=1, max_length=1000)] | None = None
    sm: Annotated[str, AfterValidator(clean_text), Field(min_length=1, max_length=1000)] | None = None
    checksum: Checksum | None = None
    archive_checksum: Checksum | None = None


def _kind_of_entry(entry: object) -> str:
    return "file-part" if isinstance(entry, dict | FilePart) else "whole-file"


# Told apart beforehand, so that a faulty barcode is the only problem that is reported. A hyphen keeps a tag out of
# the reported field's name.
_Entry = Annotated[
    Annotated[NonNegativeInt | str, Tag("whole-file")] | Annotated[FilePart, Tag("file-part")],
    Discriminator(_kind_of_entry),
]


class ListedSample(Sample):
    """A file is given by its name, or by its place among the job's files, counting from 0."""

    files: list[_Entry] = Field(min_length=1)  # type: ignore[assignment]


_SAMPLE_LIST = TypeAdapter(list[ListedSample])


def samples_of(store: Store, files: Sequence[Upload | StoredFile], sheet: SmallPart | None) -> Grouping:
    """By the JSON list, which must use every file; or else by the sheet, or by the files alone. Paths are file ids."""
    try:
        if sheet and (text := _json_text(sheet.content)):
            found = Grouping(_listed_samples(text, files), [])
        else:
            found = grouped([item for file in files for item in stored_items(store, file, Path(file.id))], sheet)
        check_limits(found.samples)
        find_lanes(found.samples, mate_pairs)
    except InputError as error:
        raise invalid("samples" if sheet else "reads", str(error)) from error
    return found


def grouped(items: list[Item], sheet: SmallPart | None) -> Grouping:
    return read_uploaded_sheet(sheet.content, sheet.filename or "the sheet", items) if sheet else group_delivery(items)


def stored_items(store: Store, file: Upload | StoredFile, key: Path) -> list[Item]:
    """The file, with its members if it is an archive. `key` stands in for its path."""
    path, name = file.path if isinstance(file, Upload) else store.folders.file(file.id), file.full_name
    items = local_items(ReadFile(path=path, name=name), PurePosixPath(name), found=bool(file.folder))
    return [replace(item, file=item.file.model_copy(update={"path": key})) for item in items]


def _json_text(content: bytes) -> str | None:
    """None for a sheet, whose title may start with a bracket too, as in "[Header]"."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        return None
    return text if re.match(r"\s*(\[\s*[{\]]|\{)", text) else None


def _listed_samples(text: str, files: Sequence[Upload | StoredFile]) -> list[Sample]:
    reads = [ReadFile(path=Path(file.id), name=file.full_name) for file in files]
    try:
        listed = _SAMPLE_LIST.validate_json(text)
    except ValidationError as error:
        raise invalid_fields(error.errors(), "samples") from error
    by_key: dict[int | str, list[ReadFile]] = {}
    for index, file in enumerate(reads):
        by_key[index] = [file]
        for name in {file.name, files[index].name}:
            by_key.setdefault(name, []).append(file)

    def find(key: int | str | FilePart) -> ReadFile:
        if isinstance(key, FilePart):
            return find(key.file).model_copy(update=key.model_dump(exclude={"file"}))
        found = by_key.get(clean_text(key) if isinstance(key, str) else key, [])
        if len(found) != 1:
            cause = "several files have that name, so give its number" if found else "the job has no such file"
            raise InputError(f"it names {key!r:.300}, but {cause}")
        return found[0]

    samples = []
    for sample in listed:
        name, group = clean_text(sample.name), clean_text(sample.group or "") or None
        if not name:
            raise InputError("a sample has no name")
        metadata = {clean_text(column): clean_text(value) for column, value in sample.metadata.items()}
        tidied = {"name": name, "group": group, "metadata": metadata, "files": list(map(find, sample.files))}
        samples.append(Sample(**dict(sample) | tidied))
    used = {file.path for sample in samples for file in sample.files}
    if unused := next((file for file in reads if file.path not in used), None):
        raise InputError(f"no sample has {unused.name}; add it to one, or leave it out of the upload")
    return samples
