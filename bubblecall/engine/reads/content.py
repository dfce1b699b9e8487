"""Open a read file: undo its compression and text encoding, and find its format."""

import codecs
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.model.request import ReadFile
from bubblecall.engine.reads.compression import MAGIC_BYTES, compression_of, decompressed
from bubblecall.engine.reads.formats import CRAM, format_of
from bubblecall.engine.reads.limits import FREE_EXPANSION_BYTES, MAX_COMPRESSION_LAYERS, MAX_EXPANSION
from bubblecall.engine.reads.sources import ChunkSource, FileSource, Lookahead, Source, read_some

HEAD_BYTES = 16 << 10

# From a file, its compression and its decompressed content: a faster source of that content, if there is one.
ShortCut = Callable[[FileSource, str, Source], Source | None]


class Content:
    """What a file holds: FASTA, FASTQ or SAM text in UTF-8, inflated BAM, or CRAM."""

    def __init__(self, file: ReadFile, short_cut: ShortCut | None = None, opened: FileSource | None = None) -> None:
        with naming(file):
            self.file = opened or FileSource(file.path)
            try:
                self.source, self.compressions = unwrapped(self.file, short_cut)
                self.format = format_of(self.source.peek(HEAD_BYTES))
            except BaseException:
                self.close()
                raise

    def close(self) -> None:
        self.file.close()


def check_first_bytes(file: ReadFile) -> None:
    """Raise InputError if a file cannot be opened or holds something other than reads. It takes a millisecond.

    Damage further in is found by the run, which can name the record. Never call it on a pipe.
    """
    with closing(Content(file)):
        pass


def is_cram(path: Path) -> bool:
    """False for a pipe, and for a file that cannot be read, which its reader will report."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return CRAM.match(file.read(MAGIC_BYTES)) is not None
    return False


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, told by a byte-order mark or by the zeros between ASCII letters."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0:4:2], head[1:4:2]
    if len(odd) == 2 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) == 2 and all(odd) and not any(even):
        return "utf-16-be"
    return None


@contextmanager
def naming(file: ReadFile) -> Iterator[None]:
    """Put the file's name on the input errors raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, file=file.label, record=error.record, damaged=error.damaged) from error


def unwrapped(file: FileSource, short_cut: ShortCut | None = None) -> tuple[Lookahead, list[str]]:
    """Its content, and the compressions that were undone."""
    source, compressions = Lookahead(file), list[str]()
    while compression := compression_of(source.peek(MAGIC_BYTES)):  # browsers and scripts do compress twice
        compressions.append(compression)
        if len(compressions) > MAX_COMPRESSION_LAYERS:
            raise InputError(f"the file is compressed more than {MAX_COMPRESSION_LAYERS} times over; unpack it")
        content = decompressed(source, compression)
        if short_cut and len(compressions) == 1:
            content = short_cut(file, compression, content) or content
        source = Lookahead(_ExpansionGuard(content, file))
    head = source.peek(MAGIC_BYTES)
    if source.failure and len(head) < MAGIC_BYTES:
        raise source.failure
    if encoding := wide_encoding(head):
        source = Lookahead(ChunkSource(_as_utf8(source, encoding)))
    elif head.startswith(codecs.BOM_UTF8):
        source.skip(len(codecs.BOM_UTF8))
    return source, compressions


def _as_utf8(source: Source, encoding: str) -> Iterator[bytes]:
    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
    while chunk := read_some(source):
        yield decoder.decode(chunk).encode()
    yield decoder.decode(b"", final=True).encode()


class _ExpansionGuard:
    """Stops a small file from unpacking into hours of work."""

    def __init__(self, source: Source, file: FileSource) -> None:
        self._source, self._file = source, file
        self._produced = 0

    def readinto(self, buffer: memoryview) -> int:
        if self._produced > max(FREE_EXPANSION_BYTES, MAX_EXPANSION * self._file.consumed):
            raise InputError(
                f"the file unpacks to more than {MAX_EXPANSION} times its size, which real reads do not; "
                "if these are real, give them uncompressed"
            )
        count = self._source.readinto(buffer)
        self._produced += count
        return count
