"""Multipart forms whose files go straight to the data folder, written once and hashed on the way."""

import hashlib
import shutil
from collections import defaultdict
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, BinaryIO

from fastapi import Request
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.concurrency import run_in_threadpool

from bubblecall.app.context import Service
from bubblecall.app.errors import ApiError, invalid
from bubblecall.app.services.uploads import Upload, UploadFolder, display_name

if TYPE_CHECKING:
    from python_multipart.multipart import MultipartCallbacks

MAX_PARTS = 20_000
MAX_SMALL_BYTES = 16 << 20  # all parts that are kept in memory, together
_MAX_HEADER_BYTES = 8 << 10  # of one part
_BATCH_BYTES = 1 << 20


@dataclass(frozen=True)
class SmallPart:
    """A text field, or a file such as a sample sheet."""

    content: bytes
    filename: str | None


@dataclass
class Form:
    uploads: defaultdict[str, list[Upload]] = field(default_factory=lambda: defaultdict(list))
    parts: defaultdict[str, list[SmallPart]] = field(default_factory=lambda: defaultdict(list))

    def part(self, name: str) -> SmallPart | None:
        if len(self.parts[name]) > 1:
            raise invalid(name, "can be given only once")
        return next(iter(self.parts[name]), None)

    def text(self, name: str) -> str | None:
        part = self.part(name)
        return part.content.decode("utf-8-sig", errors="replace") if part else None

    def texts(self, name: str) -> list[str]:
        return [part.content.decode(errors="replace") for part in self.parts[name]]


@asynccontextmanager
async def receive_form(
    request: Request, service: Service, *, uploads: Collection[str], parts: Collection[str], limit: int | None = None
) -> AsyncIterator[Form]:
    """Read a form with these fields and no others. Uploads that nothing has kept are deleted on leaving.

    `limit` lowers the bound on the request's size, in bytes.
    """
    kind, options = parse_options_header(request.headers.get("content-type"))
    if kind != b"multipart/form-data" or not options.get(b"boundary"):
        raise ApiError(415, "unsupported_media_type", "Send multipart/form-data, as `curl -F` does.")
    limit = service.settings.max_upload if limit is None else min(limit, service.settings.max_upload)
    declared = int(request.headers.get("content-length", 0))
    _check_size(declared, limit)
    if declared > shutil.disk_usage(service.store.folders.incoming).free:
        raise ApiError(507, "disk_full", "The server's disk has no room for this upload.")

    folder = await run_in_threadpool(UploadFolder, service.store)
    reader = _FormReader(folder, uploads, parts)
    try:
        await _parse(request, options[b"boundary"], reader, limit)
        yield reader.form
    finally:
        with suppress(OSError):  # on a full disk, the last flush fails too
            reader.close_file()
        await run_in_threadpool(folder.remove)


async def _parse(request: Request, boundary: bytes, reader: "_FormReader", limit: int) -> None:
    batch, received = bytearray(), 0
    try:
        parser = MultipartParser(boundary, reader.callbacks())
        async for chunk in request.stream():  # the last one is empty
            batch += chunk
            received += len(chunk)
            _check_size(received, limit)
            if len(batch) >= _BATCH_BYTES or not chunk:
                await run_in_threadpool(parser.write, bytes(batch))
                batch.clear()
    except FormParserError as error:
        raise ApiError(400, "bad_request", f"The form is malformed: {error}") from error
    if not reader.complete:
        raise ApiError(400, "bad_request", "The form ends early, so a file may be incomplete.")


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        raise _too_large(f"A request can hold at most {limit:,} bytes.")


def _too_large(message: str) -> ApiError:
    return ApiError(413, "too_large", message)


class _FormReader:
    """The parser's callbacks. They block, so the parser runs in a thread."""

    def __init__(self, folder: UploadFolder, uploads: Collection[str], parts: Collection[str]) -> None:
        self.form, self.complete = Form(), False
        self._folder, self._upload_fields, self._part_fields = folder, uploads, parts
        self._part_count = self._small_bytes = 0
        self._file: BinaryIO | None = None

    def callbacks(self) -> "MultipartCallbacks":
        return {
            "on_part_begin": self._begin,
            "on_header_field": self._header_text,
            "on_header_value": self._header_text,
            "on_header_end": lambda: self._headers.extend(b"\n"),
            "on_headers_finished": self._open,
            "on_part_data": self._data,
            "on_part_end": self._end,
            "on_end": lambda: setattr(self, "complete", True),
        }

    def close_file(self) -> None:
        if self._file:
            file, self._file = self._file, None
            file.close()

    def _begin(self) -> None:
        self._part_count += 1
        if self._part_count > MAX_PARTS:
            raise _too_large(f"A form can have at most {MAX_PARTS:,} files and fields.")
        self._headers, self._content, self._digest = bytearray(), bytearray(), hashlib.sha256()

    def _header_text(self, data: bytes, start: int, end: int) -> None:
        self._headers += data[start:end]
        if len(self._headers) > _MAX_HEADER_BYTES:
            raise _too_large("The headers of a part of the form are too long.")

    def _open(self) -> None:
        header = b"content-disposition"  # the parser leaves out the colon
        line = next((line for line in bytes(self._headers).split(b"\n") if line.lower().startswith(header)), b"")
        _, options = parse_options_header(line[len(header) :])
        self._name = options.get(b"name", b"").decode(errors="replace")
        self._filename = options.get(b"filename", b"").decode(errors="replace").replace("%22", '"')
        if self._name in self._upload_fields:
            if self._filename:
                self._path = self._folder.new_path()
                self._file = self._path.open("wb")
        elif self._name not in self._part_fields:
            known = ", ".join([*self._upload_fields, *self._part_fields])
            raise invalid(self._name, f"is not a field of this form, which has: {known}")

    def _data(self, data: bytes, start: int, end: int) -> None:
        piece = memoryview(data)[start:end]
        if self._file:
            self._file.write(piece)
            self._digest.update(piece)
        elif piece:
            if self._name in self._upload_fields:
                raise invalid(self._name, f"must be a file, as in `curl -F {self._name}=@path`")
            self._small_bytes += len(piece)
            if self._small_bytes > MAX_SMALL_BYTES:
                raise _too_large(f"`{self._name}` is too long: text and sheets can take {MAX_SMALL_BYTES >> 20} MB.")
            self._content += piece

    def _end(self) -> None:
        if self._file:
            self.close_file()
            self.form.uploads[self._name].append(Upload.of(self._path, self._filename, self._digest.hexdigest()))
        elif self._content or self._filename:  # browsers send the inputs that were left empty too
            filename = display_name(self._filename) if self._filename else None
            self.form.parts[self._name].append(SmallPart(bytes(self._content), filename))
