"""Finding the files and folders that a sheet's cells name."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path, PurePosixPath

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.archives import member_name
from bubblecall.engine.samples.delivery import Item, Remarks, local_items, read_items
from bubblecall.engine.samples.grouping import find_groups
from bubblecall.engine.samples.path_ends import ByPathEnd
from bubblecall.engine.samples.text import find_path

Finder = Callable[[str], list[Item]]  # empty if there is no such file

# What parts two names after a read file's extension.
_FILE_END = re.compile(
    r"(?:(?<=\.gz|\.fq|\.fa|\.xz)|(?<=\.bam|\.bz2|\.zst|\.fna|\.sam)|(?<=\.cram)|(?<=\.fast[aq]))[,;|\s]+", re.I
)


class NotFound(InputError):
    def __init__(self, written: str, *, others_found: bool) -> None:
        super().__init__(f"it names {written[:300]!r}")
        self.others_found = others_found


def items_in(cell: str, find: Finder) -> list[Item]:
    """Names may hold the characters that part them, so a list is split only as far as it must be."""
    if not _FILE_END.search(cell) and (items := find(cell)):
        return items
    for separator in (_FILE_END, r"[,;|\n]", r"[,;|\s]"):
        parts = [part for part in map(str.strip, re.split(separator, cell)) if part]
        if parts and all(found := list(map(find, parts))):
            return [item for items in found for item in items]
    if items := find(cell):
        return items
    parts = [part for part in map(str.strip, _FILE_END.split(cell)) if part]
    raise NotFound(next((part for part in parts if not find(part)), cell), others_found=any(map(find, parts)))


class GivenFiles:
    """A job's own files, by the ends of their paths. No path in a sheet is opened.

    Browsers may send a file's name without its folder, so a folder in the sheet is ignored if need be.
    """

    def __init__(self, items: Sequence[Item], remarks: Remarks) -> None:
        in_folder = defaultdict(list)
        for item in items:
            for folder in _plain(item.place).parents[:-1]:
                in_folder[folder].append(item)
            if item.file.member:
                in_folder[_plain(item.file.name or item.file.path.name)].append(item)
        self._files = ByPathEnd((_plain(item.place), item) for item in items)
        self._folders = ByPathEnd(in_folder.items())
        self._first_written, self._remarks = dict[ReadFile, str](), remarks

    def find(self, written: str) -> list[Item]:
        if not (found := self._files.closest(path := _plain(written))):
            if len(folders := self._folders.closest(path)) > 1:
                raise InputError(f"{len(folders)} folders are named {path.name!r}; give the folder above it too")
            return _as_one_sample(folders[0], self._remarks) if folders else []
        if len(found) > 1:
            raise InputError(f"{len(found)} uploaded files are named {written!r}; rename them to tell them apart")
        if (other := self._first_written.setdefault(found[0].file, written)) != written:
            raise InputError(f"{other!r} and {written!r} would be the same uploaded file; give the files unique names")
        return found


class LocalFiles:
    """Paths on this machine, relative to the sheet's folder or else to the current one."""

    def __init__(self, folder: Path, remarks: Remarks) -> None:
        self._folder, self._remarks = folder, remarks

    def find(self, written: str) -> list[Item]:
        # QIIME's manifests start paths with $PWD, and ENA's reports give the address that a file came from.
        from_afar = [written.rpartition("/")[2]] if re.match(r"(\w+://|ftp\.)", written) else []
        spellings = [written, re.sub(r"^\$\{?PWD\}?/", "", written), os.path.expandvars(written), *from_afar]
        path = next(filter(None, (find_path(each, self._folder, Path()) for each in dict.fromkeys(spellings))), None)
        if path is None:
            return []
        name = os.fsencode(path.name).decode(errors="replace")
        items = local_items(ReadFile(path=path, name="" if name == path.name else name))
        if len(items) == 1 and not items[0].found:
            return items
        if not (found := _as_one_sample(read_items(items, self._remarks), self._remarks)):
            raise InputError(f"{written[:300]!r} holds no files of reads")
        return found


def _as_one_sample(items: list[Item], remarks: Remarks) -> list[Item]:
    """A folder's reads, with mates next to each other. The sheet has said that they belong together."""
    by_file = {item.file: item for item in items}
    groups = find_groups(items, Remarks(remarks.set_aside))
    return list({key: by_file[key] for group in groups for file in group.files if (key := file.whole)}.values())


def _plain(path: str | PurePosixPath) -> PurePosixPath:
    """With either slash, and accents spelt one way."""
    return PurePosixPath(member_name(str(path)))
