"""Resumable uploads into the library: the tus protocol 1.0.0, with creation, expiration and termination."""

import base64
import re
from collections.abc import AsyncIterator, Iterator
from contextlib import contextmanager, suppress
from email.utils import format_datetime
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Header, Request, Response
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect

from bubblecall.app.api.files import SHA256_PATTERN, CallersFile
from bubblecall.app.auth import Caller
from bubblecall.app.context import ServiceDep
from bubblecall.app.errors import ApiError, invalid, not_found
from bubblecall.app.services import library
from bubblecall.app.services.uploads import display_name, folder_of
from bubblecall.store import Store, transfers
from bubblecall.store.folders import sync
from bubblecall.store.models import StoredFile, Transfer

VERSION = "1.0.0"
_PIECE_TYPE = "application/offset+octet-stream"
_PIECE_BODY: dict[str, Any] = {
    "requestBody": {"content": {_PIECE_TYPE: {"schema": {"type": "string", "format": "binary"}}}}
}


async def _speaks_tus(
    request: Request, tus_resumable: Annotated[str | None, Header(examples=[VERSION])] = None
) -> AsyncIterator[None]:
    try:
        if tus_resumable != VERSION and request.method != "OPTIONS":
            message = f"Send the header `Tus-Resumable: {VERSION}`."
            raise ApiError(412, "tus_version", message, headers={"Tus-Version": VERSION})
        yield
    except ApiError as error:
        error.headers = {**(error.headers or {}), "Tus-Resumable": VERSION}
        raise


router = APIRouter(prefix="/uploads", tags=["Resumable uploads"], dependencies=[Depends(_speaks_tus)])


async def _upload_for_caller(file: CallersFile) -> StoredFile | Transfer:
    if isinstance(file, Transfer) and file.source:
        raise not_found("upload")
    return file


CallersUpload = Annotated[StoredFile | Transfer, Depends(_upload_for_caller)]


@router.options("", status_code=204)
def describe_uploads(service: ServiceDep) -> Response:
    """The protocol's version and extensions, and the largest size of a file."""
    extensions, largest = "creation,expiration,termination", str(service.settings.max_upload)
    return _answer(204, {"Tus-Version": VERSION, "Tus-Extension": extensions, "Tus-Max-Size": largest})


@router.post("", status_code=201, response_class=Response)
def create_upload(
    request: Request,
    service: ServiceDep,
    caller: Caller,
    upload_length: Annotated[int, Header(ge=0)],
    upload_metadata: Annotated[str, Header(description="`filename` and, optionally, `sha256`, each in base64.")] = "",
) -> Response:
    """Start an upload. `Location` is where to send it, and ends in the id that the file will have."""
    metadata = _parse_metadata(upload_metadata)
    name, sha256 = display_name(metadata.get("filename") or metadata.get("name", "")), metadata.get("sha256")
    if sha256 is not None and not re.fullmatch(SHA256_PATTERN, sha256):
        raise invalid("Upload-Metadata", "sha256 must be 64 hexadecimal digits, in base64")
    upload = Transfer(owner_id=caller.id, name=name, size=upload_length, sha256=sha256 and sha256.lower())
    upload.upload_metadata = upload_metadata or None
    upload.folder = folder_of(metadata.get("relativePath") or metadata.get("filename", ""))  # the first is Uppy's
    library.begin_uploads(service.store, caller, [upload])
    location = request.url_for("continue_upload", file_id=upload.id).path
    return _answer(201, {"Location": location, **_progress(service.store, upload)})


@router.head("/{file_id}", response_class=Response)
def get_upload_offset(service: ServiceDep, upload: CallersUpload) -> Response:
    """`Upload-Offset` tells how much has arrived."""
    metadata = upload.upload_metadata or f"filename {base64.b64encode(upload.name.encode()).decode()}"
    headers = {"Upload-Length": str(upload.size), "Upload-Metadata": metadata, "Cache-Control": "no-store"}
    return _answer(200, headers | _progress(service.store, upload))


@router.patch("/{file_id}", status_code=204, openapi_extra=_PIECE_BODY)
async def continue_upload(
    request: Request, service: ServiceDep, upload: CallersUpload, upload_offset: Annotated[int, Header(ge=0)]
) -> Response:
    """Send any number of bytes from `Upload-Offset` on. What arrives is kept, even if the connection breaks."""
    store, offset = service.store, upload_offset
    if request.headers.get("content-type") != _PIECE_TYPE:
        raise ApiError(415, "unsupported_media_type", f"Send the header `Content-Type: {_PIECE_TYPE}`.")
    with _refusing_faults():
        if offset != await run_in_threadpool(_received, store, upload):
            raise transfers.WrongOffset
        _check_end(upload, offset + int(request.headers.get("content-length", 0)))
        async for piece in _pieces(request):
            _check_end(upload, offset + len(piece))
            assert isinstance(upload, Transfer)  # a stored file has no room left
            await run_in_threadpool(transfers.append, store, upload, offset, piece)
            offset += len(piece)
        await run_in_threadpool(sync, store.folders.file(upload.id))
    return _answer(204, await run_in_threadpool(_progress, store, upload))


@router.delete("/{file_id}", status_code=204)
def delete_upload(service: ServiceDep, upload: CallersUpload) -> Response:
    """Give up an upload, and free its share of your quota."""
    library.remove_file(service.store, upload.id)
    return _answer(204, {})


@router.post("/{file_id}", include_in_schema=False)
async def override_method(
    request: Request,
    service: ServiceDep,
    upload: CallersUpload,
    x_http_method_override: Annotated[Literal["HEAD", "PATCH", "DELETE"], Header()],
    upload_offset: Annotated[int, Header(ge=0)] = 0,
) -> Response:
    """For clients that cannot send PATCH, such as Java's."""
    if x_http_method_override == "PATCH":
        return await continue_upload(request, service, upload, upload_offset)
    route = get_upload_offset if x_http_method_override == "HEAD" else delete_upload
    return await run_in_threadpool(route, service, upload)


def _answer(status: int, headers: dict[str, str]) -> Response:
    return Response(status_code=status, headers={"Tus-Resumable": VERSION, **headers})


def _parse_metadata(header: str) -> dict[str, str]:
    pairs = [pair.strip().partition(" ") for pair in header.split(",")]
    try:
        return {key: base64.b64decode(value, validate=True).decode(errors="replace") for key, _, value in pairs}
    except ValueError as error:
        raise invalid("Upload-Metadata", "each value must be in base64, as in `filename YS5mcQ==`") from error


async def _pieces(request: Request) -> AsyncIterator[bytearray]:
    piece = bytearray()
    with suppress(ClientDisconnect):
        async for chunk in request.stream():
            piece += chunk
            if len(piece) >= transfers.PIECE_BYTES:
                yield piece
                piece = bytearray()
    if piece:
        yield piece


def _check_end(upload: StoredFile | Transfer, end: int) -> None:
    if end > upload.size:
        raise ApiError(413, "too_large", f"That goes past the Upload-Length of {upload.size:,} bytes.")


def _received(store: Store, upload: StoredFile | Transfer) -> int:
    with _refusing_faults():
        return store.folders.file(upload.id).stat().st_size


def _progress(store: Store, upload: StoredFile | Transfer) -> dict[str, str]:
    """A client that reads a full offset stops, so by then the file must be in the library, even after a crash."""
    offset = _received(store, upload)
    headers = {"Upload-Offset": str(offset)}
    if isinstance(upload, Transfer):
        if offset < upload.size:
            return headers | {"Upload-Expires": format_datetime(transfers.transfer_expiry(store, upload), usegmt=True)}
        with _refusing_faults():
            transfers.finish(store, upload)
    return headers


@contextmanager
def _refusing_faults() -> Iterator[None]:
    try:
        yield
    except transfers.WrongOffset:
        raise ApiError(409, "wrong_offset", "The upload is at another offset. Ask for it with HEAD.") from None
    except transfers.WrongChecksum as error:
        raise ApiError(422, "checksum_mismatch", f"{error} Send it again.") from None
    except FileNotFoundError:
        raise not_found("upload") from None
