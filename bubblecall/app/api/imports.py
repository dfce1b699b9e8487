"""Routes that bring files from the server's own folders into the library."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import BaseModel, ConfigDict, Field

from bubblecall.app.api.files import LibraryFile, LibraryFiles
from bubblecall.app.api.paging import Limit, Offset, Page
from bubblecall.app.auth import Caller
from bubblecall.app.context import ServiceDep
from bubblecall.app.services import imports
from bubblecall.store.import_folders import Entry

router = APIRouter(prefix="/imports", tags=["Library"])

MAX_PATHS = 2000


class ImportFolders(BaseModel):
    folders: list[str]


class ImportOrder(BaseModel):
    model_config = ConfigDict(extra="forbid")

    paths: list[str] = Field(min_length=1, max_length=MAX_PATHS, examples=[["run_42/a_R1.fastq.gz"]])


class Imports(LibraryFiles):
    pass


@router.get("")
def list_import_folders(service: ServiceDep) -> ImportFolders:
    """The folders from which an admin allows imports."""
    return ImportFolders(folders=list(service.settings.import_folders))


@router.get("/{folder}")
def list_import_folder(
    service: ServiceDep,
    caller: Caller,
    folder: str,
    path: Annotated[str, Query(description="Of a folder inside it.")] = "",
    limit: Limit = 50,
    offset: Offset = 0,
) -> Page[Entry]:
    """What is in it: folders first, then by name."""
    entries = imports.list_folder(service.store, caller, folder, path)
    return Page(items=entries[offset : offset + limit], total=len(entries), limit=limit, offset=offset)


@router.post("/{folder}", status_code=202)
def import_files(service: ServiceDep, caller: Caller, folder: str, order: ImportOrder) -> Imports:
    """Have a worker copy files, or a folder's reads, into your library. Poll each one at `/files/{file_id}`."""
    started = imports.start_imports(service.store, caller, folder, order.paths)
    return Imports(items=[LibraryFile.of(service.store, transfer) for transfer in started])
