"""A *delivery*: the files that were given, with those in their folders and archives."""

import os
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice, some_names
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.archives import Member, members
from bubblecall.engine.reads.limits import MAX_ARCHIVE_MEMBERS
from bubblecall.engine.reads.sources import Lookahead, unreadable
from bubblecall.engine.samples.checksums import CHECKSUM_LIST
from bubblecall.engine.samples.names import ARCHIVE_NAME, READ_FILE_NAME, names_reads
from bubblecall.engine.samples.path_ends import ByPathEnd
from bubblecall.engine.samples.peek import Peek, peek

# The files of a folder or an archive that are looked into, by their names in any case. The pages use it too.
WANTED_NAME = f"{READ_FILE_NAME}|{ARCHIVE_NAME}|{CHECKSUM_LIST}"


@dataclass(frozen=True)
class Item:
    file: ReadFile
    place: PurePosixPath  # its folders and name, as its user knows them
    peek: Peek = field(default_factory=Peek)
    found: bool = False  # in a folder or an archive, where a user did not choose it


@dataclass
class Remarks:
    """What was decided about files, for the user to check. Each holds their names by the reason."""

    set_aside: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    kept_apart: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    others: list[Notice] = field(default_factory=list)

    def put_aside(self, items: Iterable[Item], reason: str) -> None:
        for item in items:
            self.set_aside[reason].append(item.file.label)

    def notices(self) -> list[Notice]:
        notices = [
            Notice(code="files_set_aside", message=f"Set aside as {reason}: {some_names(names)}.")
            for reason, names in self.set_aside.items()
        ]
        for reason, names in self.kept_apart.items():
            message = f"Kept apart, since {reason}: {some_names(names)}. To make one sample of them, use a sheet."
            notices.append(Notice(code="files_kept_apart", message=message))
        return notices + self.others


def local_items(file: ReadFile, place: PurePosixPath | None = None, *, found: bool = False) -> list[Item]:
    """The file, or all that a folder holds. An archive comes first, and then its members."""
    place = place or PurePosixPath(file.path.parent.as_posix(), file.label)
    if not found and file.path.is_dir():
        paths = list(_files_in(file.path, set()))
        return [item for path in paths for item in local_items(*_found_file(path, file.path), found=True)]
    if found and not is_wanted(place.name):
        return [Item(file, place, Peek(kind="other"), found)]
    item = Item(file, place, _peek_at_path(file.path, place.name), found)
    if item.peek.kind != "archive":
        return [item]
    return [item, *(member_item(item, member.name, _peek_at_member(member)) for member in members(file))]


def member_item(archive: Item, name: str, seen: Peek) -> Item:
    """An archive is like a folder of its own name."""
    folder = archive.place.parent / (re.sub(ARCHIVE_NAME, "", archive.place.name, flags=re.IGNORECASE) or "archive")
    return Item(archive.file.model_copy(update={"member": name}), folder / name, seen, found=True)


def is_wanted(name: str) -> bool:
    return re.search(WANTED_NAME, name, re.IGNORECASE) is not None


def read_items(items: Sequence[Item], remarks: Remarks) -> list[Item]:
    """Those that hold reads or claim to, each with any checksum that the delivery lists for it."""
    kept = []
    for item in _with_checksums([item for item in items if not _is_hidden(item)], remarks):
        if item.peek.kind == "archive" and item.file.member:
            remarks.put_aside([item], "an archive inside another, which has to be unpacked first")
        elif item.found and item.peek.kind in ("other", "unseen", "empty") and not names_reads(item.place.name):
            remarks.put_aside([item], "not reads")
        elif item.peek.kind == "link":
            remarks.put_aside([item], "a link inside an archive")
        elif item.peek.kind not in ("archive", "checksums"):
            kept.append(item)
    return kept


def _is_hidden(item: Item) -> bool:
    parts = PurePosixPath(item.file.member).parts if item.file.member else [item.place.name]
    return item.found and any(part.startswith(".") or part == "__MACOSX" for part in parts)


def _with_checksums(items: list[Item], remarks: Remarks) -> list[Item]:
    by_place = ByPathEnd((item.place, item.file) for item in items)
    checksums: dict[ReadFile, str] = {}
    for listing in (item for item in items if item.peek.kind == "checksums"):
        missing = []
        for written, checksum in listing.peek.checksums.items():
            if len(listed := by_place.closest(listing.place.parent / written)) == 1:
                checksums[listed[0]] = checksum
            elif names_reads(written):
                missing.append(written)
        if missing:
            message = f"{listing.file.label} lists files that are missing or ambiguous: {some_names(missing)}."
            remarks.others.append(Notice(code="listed_files_missing", message=message))

    def marked(file: ReadFile) -> ReadFile:
        archive = checksums.get(file.model_copy(update={"member": None})) if file.member else None
        return file.model_copy(update={"checksum": checksums.get(file), "archive_checksum": archive})

    return [replace(item, file=marked(item.file)) for item in items] if checksums else items


def _peek_at_path(path: Path, name: str) -> Peek:
    def first_bytes(count: int) -> bytes:
        with path.open("rb") as opened:
            return opened.read(count)

    try:
        return peek(name, path.stat().st_size, first_bytes) if path.is_file() else Peek()
    except OSError:
        return Peek()


def _peek_at_member(member: Member) -> Peek:
    if member.source is None:
        return Peek(kind="link")
    if not is_wanted(PurePosixPath(member.name).name):
        return Peek(kind="other")
    source = Lookahead(member.source)
    seen = peek(member.name, member.size, source.peek)
    if source.failure:
        raise source.failure
    return seen


def _found_file(path: Path, folder: Path) -> tuple[ReadFile, PurePosixPath]:
    """A name from a legacy file system need not be UTF-8, which reports and outputs must be."""
    inside = os.fsencode(path.relative_to(folder)).decode(errors="replace")
    return ReadFile(path=path, name=inside), PurePosixPath(
        os.fsencode(folder.absolute()).decode(errors="replace"), inside
    )


def _files_in(folder: Path, seen: set[Path]) -> Iterator[Path]:
    """Links are followed, but each file and folder is taken once. A run's own folders are passed over."""
    try:
        paths = sorted(folder.iterdir(), key=lambda path: natural_order(path.name))
    except OSError as error:
        raise InputError(unreadable(error).cause, file=str(folder)) from error
    seen.add(folder.resolve())
    for path in paths:
        if path.name.startswith(".") or (real := Path(os.path.realpath(path))) in seen:
            continue
        if len(seen) > MAX_ARCHIVE_MEMBERS:
            raise InputError(f"it holds more files than the limit of {MAX_ARCHIVE_MEMBERS:,}", file=str(folder))
        if not path.is_dir():
            seen.add(real)
            yield path
        elif path.name not in ("__MACOSX", "bubblecall-scratch") and not (path / "table/header.json").exists():
            yield from _files_in(path, seen)


def natural_order(name: str) -> list[str | int]:
    return [int(part) if number % 2 else part for number, part in enumerate(re.split(r"([0-9]{1,18})", name))]
