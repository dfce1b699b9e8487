"""Recognise compression by content, and undo it. Nothing after a member or a stream is ever ignored."""

import bz2
import lzma
import re
import string
import sys
from collections.abc import Callable, Iterator
from functools import partial
from types import SimpleNamespace
from typing import Any

from isal import isal_zlib

from bubblecall.engine.model.errors import InputError
from bubblecall.engine.reads.limits import MAX_WINDOW_BITS
from bubblecall.engine.reads.sources import CHUNK_BYTES, ChunkSource, Source, read_some

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

MAGIC_BYTES = 16
_GZIP_CHUNK_BYTES = 1 << 20  # each takes the GIL
_NO_MEMBER = "Not a gzipped file"  # what isal says of bytes that stand where a member would start
_TEXT_BYTES = string.printable.encode()
_PROBE = b"\xfe\xed" * 8
BGZF_HEADER = re.compile(rb"\x1f\x8b\x08\x04.{6}\x06\x00BC\x02\x00", re.DOTALL)
BGZF_BLOCK_BYTES = 1 << 16
_MAGIC = {
    "bgzf": BGZF_HEADER,
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9]"),
    "xz": re.compile(rb"\xfd7zXZ\x00"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18"),  # pzstd starts with a skippable frame
}
_FIRST_BYTES = {"bzip2": b"B", "xz": b"\xfd", "zstd": bytes([0x28, *range(0x50, 0x60)])}  # of a stream
_DECOMPRESSORS: dict[str, Callable[[], Any]] = {
    "bzip2": bz2.BZ2Decompressor,
    "xz": lambda: lzma.LZMADecompressor(lzma.FORMAT_XZ, memlimit=(1 << MAX_WINDOW_BITS) + (1 << 20)),
    "zstd": lambda: zstd.ZstdDecompressor(options={zstd.DecompressionParameter.window_log_max: MAX_WINDOW_BITS}),
}


class DamagedDataError(InputError):
    """Decompression went wrong, so the text that came before may be wrong too."""


def compression_of(head: bytes) -> str | None:
    return next((name for name, magic in _MAGIC.items() if magic.match(head)), None)


def decompressed(source: Source, compression: str) -> Source:
    if compression in _DECOMPRESSORS:
        return ChunkSource(_streams(source, compression))
    return _GzipSource(_BgzfEndCheck(source) if compression == "bgzf" else source)


def _cut_short(compression: str) -> InputError:
    cause = f"the {compression} data stops before its end, so the file is truncated; copy or fetch it again"
    return InputError(cause, damaged=True)


def _followed(compression: str) -> InputError:
    return DamagedDataError(
        f"the {compression} data is whole, but something that is not {compression} follows it, such as a program's "
        "message or reads that were added uncompressed; make the file again",
        damaged=True,
    )


def _damaged(compression: str, error: Exception) -> InputError:
    detail = str(error)
    if "memory" in detail.lower():
        return InputError(
            f"the {compression} data needs a window above the limit of {1 << MAX_WINDOW_BITS - 20} MiB; "
            "compress the file with ordinary settings"
        )
    if _NO_MEMBER in detail:
        return _followed(compression)
    detail = "its checksum does not match" if "CRC" in detail else detail
    return DamagedDataError(f"the {compression} data is damaged ({detail}); copy or fetch the file again", damaged=True)


class _GzipSource:
    """Inflates any number of members straight into the caller's buffer, without the GIL."""

    def __init__(self, source: Source) -> None:
        # isal's public reader wraps this one in a buffer, which costs a copy and hides how far it got.
        file = SimpleNamespace(readinto=(probed := _Probed(source)).readinto, read=partial(read_some, probed))
        self._reader, self._probed = isal_zlib._GzipReader(file, _GZIP_CHUNK_BYTES), probed  # type: ignore[arg-type]
        self._failure: InputError | None = None
        self._ended = False

    def readinto(self, buffer: memoryview) -> int:
        if self._failure:
            raise self._failure
        if self._ended:
            return 0
        start = self._reader.tell()
        self._probed.tell = self._reader.tell
        try:
            count = self._reader.readinto(buffer)
            if self._probed.text_bytes is None:
                return count
            self._failure = _cut_short("gzip")
        except InputError as error:
            self._failure = error
        except EOFError:
            self._failure = _cut_short("gzip")
        except (OSError, OverflowError, isal_zlib.error) as error:  # type: ignore[misc]
            self._failure = _damaged("gzip", error) if self._probed.text_bytes is None else _after_probe(error)
            self._ended = True
        finally:
            self._probed.tell = None  # a cycle would keep the buffers until the garbage collector comes
        stop = self._reader.tell() if self._probed.text_bytes is None else self._probed.text_bytes
        return stop - start or self.readinto(buffer)


class _Probed:
    """isal takes fewer bytes than a header's ten, after a whole member, for a truncated file.

    So a file that ends as text does gets a few more. What isal then finds tells where it stood.
    """

    def __init__(self, source: Source) -> None:
        self._source, self._last = source, 0
        self.tell: Callable[[], int] | None = None
        self.text_bytes: int | None = None  # inflated before the probe, once that is sent

    def readinto(self, buffer: memoryview) -> int:
        if count := self._source.readinto(buffer):
            self._last = buffer[count - 1]
        elif self.tell and self.text_bytes is None and self._last in _TEXT_BYTES and len(buffer) >= len(_PROBE):
            self.text_bytes, buffer[: len(_PROBE)] = self.tell(), _PROBE
            return len(_PROBE)
        return count


def _after_probe(error: Exception) -> InputError | None:
    """None if the probe itself stood where a member would start, so that the file had ended well."""
    if _NO_MEMBER not in str(error):
        return _cut_short("gzip")
    return None if repr(_PROBE[:2]) in str(error) else _followed("gzip")


class _BgzfEndCheck:
    """BGZF cut between two blocks is valid gzip. Only the lack of its empty last block gives it away."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._tail = b""

    def readinto(self, buffer: memoryview) -> int:
        count = self._source.readinto(buffer)
        self._tail = (self._tail + buffer[max(0, count - BGZF_BLOCK_BYTES) : count])[-BGZF_BLOCK_BYTES:]
        if not count and self._ends_with_a_full_block():
            raise _cut_short("BGZF")
        return count

    def _ends_with_a_full_block(self) -> bool:
        """Plain gzip may have been joined on, and then no block ends the file."""
        tail = self._tail
        return any(tail[-4:]) and any(
            header.start() + int.from_bytes(tail[header.end() : header.end() + 2], "little") + 1 == len(tail)
            for header in BGZF_HEADER.finditer(tail)
        )


def _streams(source: Source, compression: str) -> Iterator[bytes]:
    """The standard library's readers take a damaged later stream for trailing junk, and drop it silently."""
    data = b""
    while data := data or read_some(source):
        if not (data := data.lstrip(b"\0")):  # padding between streams
            continue
        if data[0] in _TEXT_BYTES and data[0] not in _FIRST_BYTES[compression]:
            raise _followed(compression)
        decompressor = _DECOMPRESSORS[compression]()
        while not decompressor.eof:
            if decompressor.needs_input and not (data := data or read_some(source)):
                raise _cut_short(compression)
            try:
                yield decompressor.decompress(data, CHUNK_BYTES)
            except (OSError, lzma.LZMAError, zstd.ZstdError) as error:
                raise _damaged(compression, error) from error
            data = b""
        data = decompressor.unused_data
