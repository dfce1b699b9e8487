"""The library of read files, and choosing files to import into it."""

from pathlib import PurePosixPath

from fastapi import APIRouter, Request, Response

from bubblecall.app.api.files import LibraryFile
from bubblecall.app.api.me import get_account
from bubblecall.app.auth import Caller
from bubblecall.app.context import ServiceDep
from bubblecall.app.pages.asking import Pager, pager_of, reads
from bubblecall.app.pages.rendering import render
from bubblecall.app.services import imports, library

router = APIRouter(prefix="/library")

_ENTRIES_SHOWN = 1000  # so that one tick takes a whole run


@router.get("", dependencies=reads("page"))
def library_page(request: Request, service: ServiceDep, caller: Caller, name: str = "") -> Response:
    store, pager = service.store, pager_of(request)
    files, total = library.list_files(store, caller, name=name, limit=pager.size, offset=pager.offset)
    unfinished, unfinished_total = library.list_transfers(store, caller, limit=pager.size)
    return render(
        request,
        "library.html",
        account=get_account(service, caller),
        folders=list(service.settings.import_folders),
        unfinished=[LibraryFile.of(store, transfer) for transfer in unfinished],
        unfinished_total=unfinished_total,
        files=files,
        earlier=library.earlier_copies(store, caller, files),
        job_counts=library.job_counts(store, files),
        name=name,
        total=total,
        pager=pager,
    )


@router.get("/import/{folder}", dependencies=reads("page"))
def import_page(request: Request, service: ServiceDep, caller: Caller, folder: str, path: str = "") -> Response:
    entries, pager = (
        imports.list_folder(service.store, caller, folder, path),
        Pager(pager_of(request).page, _ENTRIES_SHOWN),
    )
    shown = entries[pager.offset : pager.offset + pager.size]
    parts = list(PurePosixPath(path).parts)
    return render(request, "import.html", folder=folder, parts=parts, entries=shown, total=len(entries), pager=pager)
