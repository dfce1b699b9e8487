"""A reference, cleaned and indexed once, in a cache folder that is named after its content."""

import hashlib
import itertools
import json
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pybwa

from bubblecall.engine.lowlevel.cache_folders import cache_folders, is_writable
from bubblecall.engine.lowlevel.locks import locked
from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.report import Notice, ReferenceReport
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.outputs.mapped import TextReader
from bubblecall.engine.placement.fasta_reader import read_sequences
from bubblecall.engine.placement.indexing import build_index, bytes_to_build
from bubblecall.engine.runtime.checkpoints import discard_drafts, temporary_folder

FORMAT_VERSION = 1
MAX_SEQUENCES = 5_000_000
MAX_SEQUENCE_BASES = 2**31 - 1  # BWA's limit, and BCF's

_ILLEGAL_IN_VCF = re.compile(r"^[*=#]|[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]")


@dataclass(frozen=True)
class Reference:
    label: str
    folder: Path
    given_names: list[str]
    lengths: list[int]
    offsets: list[int]  # of each sequence's first base in `fasta`

    @property
    def fasta(self) -> Path:
        """A line per sequence, each named by its number, so that no user's name reaches the aligner."""
        return self.folder / "bases.fa"

    @cached_property
    def names(self) -> list[str]:
        """Distinct, and legal in a VCF. A name that is both stays as it is."""
        legal = [_ILLEGAL_IN_VCF.sub("_", name) or "unnamed" for name in self.given_names]
        reserved, taken, names = set(self.given_names), set(), []
        for number, (given, name) in enumerate(zip(self.given_names, legal, strict=True), 1):
            while name in taken or (name != given and name in reserved):
                name += f"_{number}"
            taken.add(name)
            names.append(name)
        return names

    @cached_property
    def text(self) -> TextReader:
        return TextReader(np.memmap(self.fasta, np.uint8, "r"))

    def bases(self, contig: int, start: int, stop: int) -> bytes:
        offset = self.offsets[contig]
        return self.text.read(offset + max(start, 0), offset + min(stop, self.lengths[contig]))

    def fasta_chunks(self) -> Iterator[bytes]:
        """The reference under the names that the VCF uses."""
        for name, offset, length in zip(self.names, self.offsets, self.lengths, strict=True):
            yield f">{name}\n".encode()
            yield from self.text.pieces(offset, offset + length + 1)

    def renaming(self) -> Notice | None:
        changed = [pair for pair in zip(self.given_names, self.names, strict=True) if pair[0] != pair[1]]
        if not changed:
            return None
        return Notice(
            code="reference_renamed",
            message=f"Names in the reference that are repeated or not allowed in a VCF were changed ({len(changed):,} "
            f"in all; {changed[0][0][:60]!r} became {changed[0][1][:60]!r}). Use renamed_reference.fa with the VCF.",
        )

    def report(self) -> ReferenceReport:
        digest = self.folder.name.rpartition("-")[2]
        return ReferenceReport(
            name=self.label, sequences=len(self.names), bases=sum(self.lengths), content_digest=digest
        )

    def memory_needed(self) -> int:
        """BWA's loaded index takes 1.75 bytes a base."""
        bases = sum(self.lengths)
        return (2 * bases if (self.folder / "index").exists() else bytes_to_build(bases)) + 1000 * len(self.lengths)

    def index(self) -> pybwa.BwaIndex:
        """Built unless it is cached. A process that wants it meanwhile waits."""
        pybwa.set_bwa_verbosity(pybwa.BwaVerbosity.ERROR)
        index = self.folder / "index"
        if not index.exists():
            with locked(self.folder / "lock", "BUBBLECALL_CACHE_DIR"):
                if not index.exists():
                    discard_drafts(self.folder)
                    with temporary_folder(self.folder) as draft:
                        build_index(self.fasta, sum(self.lengths), draft / "bwa")
                        draft.rename(index)
        return pybwa.BwaIndex(index / "bwa")


@contextmanager
def open_reference(file: ReadFile, cache: Path | None) -> Iterator[Reference]:
    """Read the file through, which finds any fault in it. If no cache can be written, nothing is kept."""
    with _cache_folder(cache) as root:
        with temporary_folder(root) as draft:
            names, lengths, offsets, digest = _clean(file, draft / "bases.fa")
            folder = root / f"v{FORMAT_VERSION}-{digest}"
            try:
                draft.rename(folder)
            except OSError:
                if not folder.exists():
                    raise
        yield Reference(file.label, folder, names, lengths, offsets)


def _clean(file: ReadFile, path: Path) -> tuple[list[str], list[int], list[int], str]:
    """Empty sequences are left out, since nothing can lie on them."""
    names, lengths, offsets, digest = list[str](), list[int](), list[int](), hashlib.sha256()
    name, known_bases = "", False
    with path.open("wb") as out:
        for is_name, items in itertools.groupby(read_sequences(file), lambda item: isinstance(item, str)):
            if is_name:
                *_, name = map(str, items)
                continue
            out.write(b">%d\n" % len(names))
            offsets.append(out.tell())
            for bases in items:
                assert isinstance(bases, bytes)
                known_bases = known_bases or bool(bases.strip(b"N"))
                digest.update(bases)
                out.write(bases)
            names.append(name)
            lengths.append(out.tell() - offsets[-1])
            out.write(b"\n")
            if len(names) > MAX_SEQUENCES or lengths[-1] > MAX_SEQUENCE_BASES:
                limits = f"{MAX_SEQUENCES:,} sequences, each of up to {MAX_SEQUENCE_BASES:,} bases"
                raise InputError(f"the reference is above the limit of {limits}", file=file.label)
    if not known_bases:
        raise InputError("the reference holds no A, C, G or T", file=file.label)
    digest.update(json.dumps(lengths).encode())
    return names, lengths, offsets, digest.hexdigest()[:32]


@contextmanager
def _cache_folder(chosen: Path | None) -> Iterator[Path]:
    folders = [chosen] if chosen else (folder / "references" for folder in cache_folders())
    if folder := next(filter(is_writable, folders), None):
        yield folder
    else:
        with tempfile.TemporaryDirectory(prefix="bubblecall-reference-") as temporary:
            yield Path(temporary)
