"""Before the stages: verify checksums, and turn what they cannot read in place into plain files in scratch space.

That is a member of an archive, a CRAM file, and one sample's part of a file that holds several. Each result is a
checkpoint, so a resumed or a spread run finds the same files.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from bubblecall.engine.lowlevel.locks import locked
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import CallRequest, ReadFile, Sample
from bubblecall.engine.reads.archives import members
from bubblecall.engine.reads.content import is_cram, naming
from bubblecall.engine.reads.converting import convert
from bubblecall.engine.reads.sources import read_some, unreadable
from bubblecall.engine.runtime.checkpoints import Checkpoint, fingerprint
from bubblecall.engine.runtime.machine import usable_cores
from bubblecall.engine.runtime.scratch import Scratch

_Changes = dict[ReadFile, ReadFile]


def unpacked(request: CallRequest, scratch: Scratch) -> CallRequest:
    """The same request, with only plain files."""
    threads = request.threads or usable_cores()
    steps: list[Callable[[list[ReadFile]], _Changes]] = [
        lambda files: _verify(files, scratch, threads, of_archives=True),
        lambda files: _each_source(_extract, [file for file in files if file.member], scratch, threads),
        lambda files: _verify(files, scratch, threads, of_archives=False),
        lambda files: _each_source(_convert, [f for f in files if f.sm or is_cram(f.path)], scratch, threads),
    ]
    for step in steps:
        given = [*request.samples, *(request.evidence_samples or [])]
        if changes := step(list(dict.fromkeys(file for sample in given for file in sample.files))):
            others = request.evidence_samples and _changed(request.evidence_samples, changes)
            update = {"samples": _changed(request.samples, changes), "evidence_samples": others}
            request = request.model_copy(update=update)
    return request


def _changed(samples: list[Sample], changes: _Changes) -> list[Sample]:
    return [each.model_copy(update={"files": [changes.get(file, file) for file in each.files]}) for each in samples]


def _checkpoint(scratch: Scratch, name: str, path: Path, *facts: object) -> Checkpoint:
    status = path.stat()
    return scratch.checkpoint(name, fingerprint(str(path.resolve()), status.st_size, status.st_mtime_ns, *facts))


def _once(checkpoint: Checkpoint, fill: Callable[[Path], None]) -> None:
    """The parts of a spread run all come here at once, and one does the work."""
    if not checkpoint.exists():
        with locked(checkpoint.folder.with_suffix(".lock"), "--scratch"):
            if not checkpoint.exists():
                with checkpoint.draft() as draft:
                    fill(draft)


def _verify(files: list[ReadFile], scratch: Scratch, threads: int, *, of_archives: bool) -> _Changes:
    def verify(file: ReadFile) -> None:
        _once(_checkpoint(scratch, "verified", file.path, file.checksum), lambda _: _compare_checksum(file))

    if of_archives:
        files = [ReadFile(path=file.path, name=file.name, checksum=file.archive_checksum) for file in files]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(verify, {(file.path, file.checksum): file for file in files if file.checksum}.values()))
    return {}


def _compare_checksum(file: ReadFile) -> None:
    algorithm, _, expected = (file.checksum or "").partition(":")
    with naming(file):
        if not file.path.is_file():
            raise InputError("a pipe can be read only once, so its checksum cannot be verified")
        try:
            with file.path.open("rb") as opened:
                found = hashlib.file_digest(opened, lambda: hashlib.new(algorithm, usedforsecurity=False)).hexdigest()
        except OSError as error:
            raise unreadable(error) from error
        if found != expected:
            cause = f"its {algorithm.upper()} is {found}, but the delivery lists {expected}; copy or fetch it again"
            raise InputError(cause, damaged=True)


def _each_source(
    work: Callable[[list[ReadFile], Scratch], _Changes], files: Iterable[ReadFile], scratch: Scratch, threads: int
) -> _Changes:
    by_path = defaultdict(list)
    for file in files:
        by_path[file.path].append(file)
    with ThreadPoolExecutor(threads) as pool:
        found = pool.map(lambda listed: work(listed, scratch), by_path.values())
        return {old: new for changes in found for old, new in changes.items()}


def _extract(files: list[ReadFile], scratch: Scratch) -> _Changes:
    """Members are written under numbers, so no name in an archive can lead anywhere."""
    archive = ReadFile(path=files[0].path, name=files[0].name)
    places = {name: str(number) for number, name in enumerate(sorted({file.member or "" for file in files}))}

    def fill(folder: Path) -> None:
        for member in members(archive):
            if member.source and member.name in places:
                with (folder / places[member.name]).open("wb") as copy:
                    while chunk := read_some(member.source):
                        copy.write(chunk)
        if missing := [name for name, place in places.items() if not (folder / place).exists()]:
            raise InputError(f"it holds no file {missing[0]!r}", file=archive.label)

    _once(checkpoint := _checkpoint(scratch, "members", archive.path, list(places)), fill)
    plain = {"member": None, "archive_checksum": None}
    return {
        file: file.model_copy(
            update=plain | {"path": checkpoint.folder / places[file.member or ""], "name": file.label}
        )
        for file in files
    }


def _convert(files: list[ReadFile], scratch: Scratch) -> _Changes:
    source = files[0]
    if not source.path.is_file():
        raise InputError("a pipe can be read only once, so it cannot be split into samples", file=source.label)
    places = {sample: str(number) for number, sample in enumerate(dict.fromkeys(file.sm for file in files))}
    checkpoint = _checkpoint(scratch, "converted", source.path, list(places))
    _once(checkpoint, lambda folder: convert(source, {sample: folder / name for sample, name in places.items()}))
    return {
        file: ReadFile(path=checkpoint.folder / places[file.sm], name=file.label, barcode=file.barcode)
        for file in files
    }
