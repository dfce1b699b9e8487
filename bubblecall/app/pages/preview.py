"""The samples that the form's files will make, before any is uploaded. The page sends only their first bytes."""

from pathlib import Path, PurePosixPath
from typing import Annotated, Any

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field, NonNegativeInt, TypeAdapter, ValidationError
from starlette.concurrency import run_in_threadpool

from bubblecall.app.auth import Caller
from bubblecall.app.context import Service, ServiceDep
from bubblecall.app.errors import ApiError, invalid
from bubblecall.app.services.multipart import Form, receive_form
from bubblecall.app.services.samples import FilePart, grouped, stored_items
from bubblecall.app.services.submission import owned_files
from bubblecall.app.services.uploads import display_name, folder_of
from bubblecall.engine import InputError, ReadFile
from bubblecall.engine.reads.archives import member_name
from bubblecall.engine.reads.limits import MAX_ARCHIVE_MEMBERS, MAX_FILES
from bubblecall.engine.samples.delivery import Item, member_item
from bubblecall.engine.samples.peek import PEEK_BYTES, Peek, peek_at
from bubblecall.store.models import User

router = APIRouter(prefix="/form")

_Name = Annotated[str, Field(max_length=2000)]


class Seen(BaseModel):
    """What the page knows of one of its files."""

    library_id: str | None = None
    peek: Peek = Peek()
    members: dict[_Name, Peek] = Field({}, max_length=MAX_ARCHIVE_MEMBERS)


_NAMES = TypeAdapter[list[str]](Annotated[list[_Name], Field(max_length=MAX_ARCHIVE_MEMBERS)])
_SEEN = TypeAdapter(list[Seen])


@router.post("/peek")
async def peek_at_file(request: Request, name: _Name, size: NonNegativeInt) -> Peek | None:
    """The body is the file's first bytes. Null asks for more of them."""
    head = bytearray()
    async for chunk in request.stream():
        head += chunk
        if len(head) > PEEK_BYTES[-1]:
            raise ApiError(413, "too_large", f"This request can hold at most {PEEK_BYTES[-1]:,} bytes.")
    return await run_in_threadpool(peek_at, name, bytes(head), size)


@router.post("/samples")
async def preview_samples(request: Request, service: ServiceDep, caller: Caller) -> dict[str, Any]:
    """By a sheet if there is one. Files are indices among the names."""
    async with receive_form(request, service, uploads=(), parts=("names", "seen", "sheet")) as form:
        return await run_in_threadpool(_preview, form, service, caller)


def _preview(form: Form, service: Service, caller: User) -> dict[str, Any]:
    names, seen, sheet = _parsed(_NAMES, form.text("names")), _parsed(_SEEN, form.text("seen")), form.part("sheet")
    seen += [Seen()] * (len(names) - len(seen))
    try:
        items = [item for at, name in enumerate(names) for item in _items(service, caller, at, name, seen[at])]
    except InputError as error:
        raise invalid("reads", str(error)) from error
    try:
        found = grouped(items, sheet)
    except InputError as error:
        raise invalid("sheet" if sheet else "reads", str(error)) from error
    return {
        "samples": [each.model_dump() | {"files": list(map(_entry, each.files))} for each in found.samples],
        "warnings": [warning.message for warning in found.warnings],
    }


def _parsed(adapter: TypeAdapter[list[Any]], text: str | None) -> list[Any]:
    try:
        return adapter.validate_json(text or "[]")
    except ValidationError as error:
        raise invalid("reads", f"a job takes at most {MAX_FILES:,} files") from error


def _items(service: Service, caller: User, index: int, path: str, seen: Seen) -> list[Item]:
    if seen.library_id:
        with service.store.read() as session:
            [file] = owned_files(session, caller, [seen.library_id], "reads")
        return stored_items(service.store, file, Path(str(index)))
    place = PurePosixPath(folder := folder_of(path) or "", display_name(path))
    item = Item(ReadFile(path=Path(str(index)), name=str(place)), place, seen.peek, found=bool(folder))
    return [item, *(member_item(item, member_name(name) or "unnamed", peek) for name, peek in seen.members.items())]


def _entry(file: ReadFile) -> int | dict[str, Any]:
    part = FilePart(file=int(file.path.name), **file.model_dump(exclude={"path", "name"})).model_dump(exclude_none=True)
    return part if len(part) > 1 else int(file.path.name)
