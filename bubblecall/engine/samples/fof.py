"""DiscoSnp++'s file of files: each line is a sample, and names a read file or a further list of them."""

import re
from pathlib import Path

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile, Sample
from bubblecall.engine.reads.compression import compression_of
from bubblecall.engine.reads.limits import MAX_FILES, MAX_LIST_DEPTH
from bubblecall.engine.reads.sources import unreadable
from bubblecall.engine.samples.names import distinct_names, stem_of
from bubblecall.engine.samples.text import check_size, find_path, read_small_file, readings


def read_fof(path: Path) -> list[Sample]:
    """Each sample is named after its line. Paths are relative to their list's folder, or else to the current one."""
    if path.is_file() and not _is_list(path) and path.stat().st_size:
        raise InputError("this is not a file of files, which is text with one path on each line", file=str(path))
    entries = _entries(path)
    names = distinct_names([(entry.parent.as_posix(), stem_of(entry.name)) for entry in entries])
    groups = _expand(entries, (path.resolve(),), {})
    return [Sample(name=name, files=files) for name, files in zip(names, groups, strict=True)]


def _expand(entries: list[Path], inside: tuple[Path, ...], known: dict[Path, list[ReadFile]]) -> list[list[ReadFile]]:
    """The read files of each entry. A few nested lists can name billions, so each is read once and counted early."""
    groups, count = [], 0
    for path in entries:
        if path not in known:
            known[path] = _listed_files(path, inside, known) if _is_list(path) else [ReadFile(path=path)]
        groups.append(known[path])
        if (count := count + len(known[path])) > MAX_FILES:
            raise _too_many_files(inside[-1])
    return groups


def _listed_files(path: Path, inside: tuple[Path, ...], known: dict[Path, list[ReadFile]]) -> list[ReadFile]:
    if path.resolve() in inside:
        chain = " > ".join(step.name for step in (*inside, path))
        raise InputError(f"this file of files includes itself ({chain})", file=str(path))
    if len(inside) >= MAX_LIST_DEPTH:
        raise InputError(f"files of files are nested deeper than the limit of {MAX_LIST_DEPTH}", file=str(path))
    return [file for group in _expand(_entries(path), (*inside, path.resolve()), known) for file in group]


def _entries(path: Path) -> list[Path]:
    """By the first encoding under which the files exist."""
    data = read_small_file(path)
    check_size(data, str(path))
    failures = []
    for text in readings(data).values():
        try:
            return _paths(text, path)
        except InputError as error:
            failures.append(error)
    raise failures[0]


def _paths(text: str, path: Path) -> list[Path]:
    paths: list[Path] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line.startswith("#"):
            continue
        if len(paths) == MAX_FILES:
            raise _too_many_files(path)
        if not (found := find_path(line.strip('"'), path.parent, Path())):
            raise InputError(f"line {number} names {line[:300]!r}, but there is no such file", file=str(path))
        paths.append(found)
    if not paths:
        raise InputError("this file of files names no file", file=str(path))
    return paths


def _too_many_files(path: Path) -> InputError:
    return InputError(f"it names more files than the limit of {MAX_FILES:,} in one run", file=str(path))


def _is_list(path: Path) -> bool:
    """Text that does not start as reads do. Anything else is left to the read checks, which can say what it is."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            head = file.read(256)
    except OSError as error:
        raise InputError(unreadable(error).cause, file=str(path)) from error
    text = next(iter(readings(head).values())).lstrip("\ufeffï»¿ \t\r\n")
    return not compression_of(head) and bool(re.fullmatch(r"[^>@<][^\0-\x08]*", text))
