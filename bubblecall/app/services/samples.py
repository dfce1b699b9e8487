"""Which of a job's files make up which sample."""

import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, ConfigDict, Discriminator, Field, NonNegativeInt, Tag, TypeAdapter, ValidationError

from bubblecall.app.errors import invalid, invalid_fields
from bubblecall.app.services.multipart import SmallPart
from bubblecall.app.services.uploads import Upload, clean_text
from bubblecall.engine import InputError, ReadFile, Sample
from bubblecall.engine.model.request import Barcode
from bubblecall.engine.runtime.lanes import find_lanes
from bubblecall.engine.samples.checks import check_limits
from bubblecall.engine.samples.names import group_files, mate_pairs
from bubblecall.engine.samples.sheet import Sheet, read_uploaded_sheet
from bubblecall.store.models import StoredFile


class LaneFile(BaseModel):
    """A file of which a sample takes only the reads with this inline barcode."""

    model_config = ConfigDict(extra="forbid")

    file: NonNegativeInt | str
    barcode: Barcode


def _kind_of_entry(entry: object) -> str:
    return "lane-file" if isinstance(entry, dict | LaneFile) else "whole-file"


# Told apart beforehand, so that a faulty barcode is the only problem that is reported. A hyphen keeps a tag out of
# the reported field's name.
_Entry = Annotated[
    Annotated[NonNegativeInt | str, Tag("whole-file")] | Annotated[LaneFile, Tag("lane-file")],
    Discriminator(_kind_of_entry),
]


class ListedSample(Sample):
    """A file is given by its name, or by its place among the job's files, counting from 0."""

    files: list[_Entry] = Field(min_length=1)  # type: ignore[assignment]


_SAMPLE_LIST = TypeAdapter(list[ListedSample])


def samples_of(files: Sequence[Upload | StoredFile], sheet: SmallPart | None) -> Sheet:
    """By the sheet or JSON list, which must use every file, or else by the files' names. Paths are file ids."""
    reads = [ReadFile(path=Path(file.id), name=file.name) for file in files]
    try:
        if sheet is None:
            found = Sheet(group_files(reads), [])
        elif text := _json_text(sheet.content):
            found = Sheet(_listed_samples(text, reads), [])
        else:
            found = read_uploaded_sheet(sheet.content, sheet.filename or "the sheet", reads)
        check_limits(found.samples)
        find_lanes(found.samples, mate_pairs)
    except InputError as error:
        raise invalid("samples" if sheet else "reads", str(error)) from error
    return found


def _json_text(content: bytes) -> str | None:
    """None for a sheet, whose title may start with a bracket too, as in "[Header]"."""
    try:
        text = content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:
        return None
    return text if re.match(r"\s*(\[\s*[{\]]|\{)", text) else None


def _listed_samples(text: str, reads: list[ReadFile]) -> list[Sample]:
    try:
        listed = _SAMPLE_LIST.validate_json(text)
    except ValidationError as error:
        raise invalid_fields(error.errors(), "samples") from error
    by_key: dict[int | str, list[ReadFile]] = {}
    for index, file in enumerate(reads):
        by_key[index] = [file]
        by_key.setdefault(file.name, []).append(file)

    def find(key: int | str | LaneFile) -> ReadFile:
        if isinstance(key, LaneFile):
            return find(key.file).with_barcode(key.barcode)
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
        samples.append(Sample(**dict(sample) | {"name": name, "group": group, "files": list(map(find, sample.files))}))
    used = {file.path for sample in samples for file in sample.files}
    if unused := next((file for file in reads if file.path not in used), None):
        raise InputError(f"no sample has {unused.name}; add it to one, or leave it out of the upload")
    return samples
