"""The files in a tar or a zip, one after another. A member's name is only ever text, and never a path to write to."""

import re
import stat
import tarfile
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import IO, Any, Literal, Self

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.content import naming, unwrapped
from bubblecall.engine.reads.limits import (
    FREE_EXPANSION_BYTES,
    MAX_ARCHIVE_MEMBERS,
    MAX_EXPANSION,
    MAX_MEMBER_NAME_CHARACTERS,
)
from bubblecall.engine.reads.sources import CHUNK_BYTES, FileSource, Source, read_some

ArchiveKind = Literal["tar", "zip"]
_Entry = tuple[str, int, IO[bytes] | None]  # a member's name as it is written, its size and its bytes

_ZIP = re.compile(rb"PK(\x03\x04|\x05\x06|\x07\x08)")
_TAR = re.compile(rb"(?s).{257}ustar(\x0000|  \x00)")
_MOST_TAR_HEADER_BYTES = 1 << 20  # of one member
_MOST_ZIP_LIST_BYTES = 64 << 20
_UTF8_NAME, _ENCRYPTED = 0x800, 0x1
# What the standard library's readers let out when they meet nonsense.
_NONSENSE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, ValueError, EOFError, OverflowError, IndexError)
_NONSENSE += (NotImplementedError, RecursionError, OSError)  # type: ignore[assignment]


@dataclass(frozen=True)
class Member:
    name: str
    size: int
    source: Source | None  # valid until the next member is asked for; None for a link or a device


def archive_kind(head: bytes) -> ArchiveKind | None:
    """`head` is the start of the decompressed content."""
    return "zip" if _ZIP.match(head) else "tar" if _TAR.match(head) else None


def member_name(written: str) -> str:
    """With no part that leads upwards or from the root."""
    parts = re.split(r"[/\\]", unicodedata.normalize("NFC", written))
    name = "/".join(part.strip() for part in parts if part.strip() not in ("", ".", ".."))
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", name)


def members(archive: ReadFile) -> Iterator[Member]:
    """Without folders. Only a caller that takes them all learns that the archive is whole."""
    names = set[str]()
    with naming(archive), closing(FileSource(archive.path)) as file:
        source, compressions = unwrapped(file)
        if (kind := archive_kind(source.peek(512))) is None:
            raise source.failure or InputError("this is not a tar or zip archive")
        if kind == "zip" and compressions:
            raise InputError("this is a zip archive that was compressed again; undo that first")
        with archive.path.open("rb") as plain, _explained():
            tar = _TarFile(source, None if compressions else plain)
            for written, size, opened in _zip_members(plain, file.size) if kind == "zip" else tar.members():
                _check_name(name := member_name(written) or "unnamed", names)
                yield Member(name, size, _MemberSource(archive, opened, size) if opened else None)


def _check_name(name: str, earlier: set[str]) -> None:
    if len(name) > MAX_MEMBER_NAME_CHARACTERS:
        raise InputError(f"a name in it is longer than the limit of {MAX_MEMBER_NAME_CHARACTERS:,} characters")
    if name in earlier:
        raise InputError(f"it holds {name!r} twice; unpack it, and give the files that are meant")
    earlier.add(name)


def _check_count(count: int) -> None:
    if count > MAX_ARCHIVE_MEMBERS:
        raise InputError(f"it holds more files and folders than the limit of {MAX_ARCHIVE_MEMBERS:,}")


def _damaged(detail: object) -> InputError:
    return InputError(f"the archive is damaged or truncated ({detail}); copy or fetch it again", damaged=True)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except _NONSENSE as error:
        raise _damaged(str(error)[:200] or "it ends early") from error


class _MemberSource:
    def __init__(self, archive: ReadFile, file: IO[bytes], size: int) -> None:
        self._archive, self._file, self._left = archive, file, size

    def readinto(self, buffer: memoryview) -> int:
        with naming(self._archive), _explained():
            data = self._file.read(min(len(buffer), CHUNK_BYTES))
            if self._left and not data:
                raise _damaged("a file in it ends early")
        self._left -= len(data)
        buffer[: len(data)] = data
        return len(data)


class _StrictHeader(tarfile.TarInfo):
    """tarfile takes a damaged or missing header for the archive's end, and would drop the files after it."""

    @classmethod
    def fromtarfile(cls, archive: Any) -> Self:
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as error:
            if isinstance(error, tarfile.EOFHeaderError):  # type: ignore[attr-defined]
                raise
            raise _damaged(error) from error


class _TarFile:
    """A tar that is read only forwards, as tarfile's `fileobj`. Without compression, it seeks past what is not read."""

    def __init__(self, source: Source, plain: IO[bytes] | None) -> None:
        self._source, self._plain, self._position = source, plain, 0
        self._allowed: float = _MOST_TAR_HEADER_BYTES

    def members(self) -> Iterator[_Entry]:
        options: dict[str, Any] = {"tarinfo": _StrictHeader, "encoding": "utf-8", "errors": "replace"}
        with tarfile.TarFile(fileobj=self, **options) as archive:  # type: ignore[arg-type]
            for count, entry in enumerate(archive, 1):
                _check_count(count)
                self._allowed, entry.pax_headers = float("inf"), {}
                if entry.isreg() and not entry.issparse() and (file := archive.extractfile(entry)):
                    yield entry.name, entry.size, file
                elif not entry.isdir():
                    yield entry.name, 0, None
                self._allowed = _MOST_TAR_HEADER_BYTES
        self._allowed = float("inf")
        while rest := self.read(CHUNK_BYTES):  # which also brings the compression to its checksum
            if rest.strip(b"\0"):
                raise _damaged("there is more after its end mark")

    def read(self, size: int) -> bytes:
        self._allowed -= size
        if size < 0 or self._allowed < 0:
            raise _damaged("a header is too long")
        data = self._plain.read(size) if self._plain else self._inflated(size)
        self._position += len(data)
        return data

    def seek(self, position: int) -> None:
        if position < self._position:
            raise _damaged("a header points backwards")
        if self._plain:
            self._position = self._plain.seek(position)
        while position > self._position and (skipped := self._inflated(min(position - self._position, CHUNK_BYTES))):
            self._position += len(skipped)

    def tell(self) -> int:
        return self._position

    def seekable(self) -> bool:
        return True

    def _inflated(self, size: int) -> bytes:
        data = b""
        while len(data) < size and (more := read_some(self._source, size - len(data))):
            data += more
        return data


class _ZipFile:
    """zipfile reads the list of members in one piece, of whatever size the archive states."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.seek, self.tell, self.seekable = file, file.seek, file.tell, file.seekable

    def read(self, size: int = -1) -> bytes:
        if size > _MOST_ZIP_LIST_BYTES:
            raise _damaged("its list of files is too long")
        return self._file.read(size)


def _zip_members(file: IO[bytes], size: int) -> Iterator[_Entry]:
    with zipfile.ZipFile(_ZipFile(file)) as archive:
        entries = archive.infolist()
        _check_zip(entries, size)
        _check_zip_count(file, size, len(entries))
        for entry in entries:
            written = entry.orig_filename
            # macOS and Linux write UTF-8 without saying so.
            written = written if entry.flag_bits & _UTF8_NAME else written.encode("cp437").decode(errors="replace")
            with archive.open(entry) as opened:  # which compares the list's name with the member's own
                if stat.S_ISLNK(entry.external_attr >> 16):
                    yield written, 0, None
                elif not written.endswith(("/", "\\")):
                    yield written, entry.file_size, opened


def _check_zip(entries: list[zipfile.ZipInfo], size: int) -> None:
    _check_count(len(entries))
    if any(entry.filename in ("[Content_Types].xml", "mimetype") for entry in entries):
        raise InputError("this is an Office file; give it as a sample sheet, or save sequences as plain FASTA text")
    if any(entry.flag_bits & _ENCRYPTED for entry in entries):
        raise InputError("the zip archive has a password; unpack it, and give its folder")
    if any(entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries):
        raise InputError("the zip archive uses a rare compression, such as Deflate64; unpack it, and give its folder")
    if sum(entry.file_size for entry in entries) > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * size):
        raise InputError(f"the archive unpacks to more than {MAX_EXPANSION} times its size, which real reads do not")


def _check_zip_count(file: IO[bytes], size: int, found: int) -> None:
    """One wrong length in the list makes zipfile pass over the members after it."""
    file.seek(max(size - (1 << 16) - 22, 0))
    tail = file.read()
    stated = int.from_bytes(tail[(at := tail.rfind(b"PK\x05\x06")) + 10 : at + 12], "little")
    if stated not in (0xFFFF, found & 0xFFFF):
        raise _damaged(f"it lists {found:,} of its {stated:,} files")
