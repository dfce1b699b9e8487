"""Routes of the library of read files."""

from collections.abc import Sequence
from datetime import datetime
from typing import Annotated, Literal, Self

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, ConfigDict, Field, field_validator

from bubblecall.app.api.paging import Limit, Offset, Page
from bubblecall.app.auth import Caller
from bubblecall.app.context import ServiceDep
from bubblecall.app.services import library
from bubblecall.app.services.uploads import display_name, folder_of
from bubblecall.engine.reads.limits import MAX_FILES
from bubblecall.store import Store, transfers
from bubblecall.store.models import StoredFile, Transfer, User

router = APIRouter(prefix="/files", tags=["Library"])

SHA256_PATTERN = "^[0-9a-fA-F]{64}$"


class LibraryFile(BaseModel):
    id: str = Field(description="Once it is ready, a job can name it in `file_ids`.")
    name: str
    folder: str | None = Field(description="In the delivery that it came with.")
    state: Literal["uploading", "importing", "failed", "ready"]
    size: int
    received: int
    sha256: str | None = Field(description="Once it is ready.")
    error: str | None
    damage: str | None = Field(None, description="What a job found wrong with it.")
    same_as: str | None = Field(None, description="The id of an earlier file in the library with the same bytes.")
    created_at: datetime
    expires_at: datetime | None = Field(description="When it will be removed, unless it is continued or used.")

    @classmethod
    def of(cls, store: Store, file: StoredFile | Transfer, same_as: StoredFile | None = None) -> Self:
        known = {name: getattr(file, name) for name in ("id", "name", "folder", "size", "created_at")}
        if isinstance(file, StoredFile):
            known |= {"sha256": file.sha256, "damage": file.damage, "same_as": same_as and same_as.id}
            return cls(**known, state="ready", received=file.size, error=None, expires_at=file.expires_at)
        return cls(
            **known,
            state="failed" if file.error else "importing" if file.source else "uploading",
            received=transfers.received(store, file),
            sha256=None,
            error=file.error,
            expires_at=transfers.transfer_expiry(store, file),
        )


def described(store: Store, owner: User, files: Sequence[StoredFile | Transfer]) -> list[LibraryFile]:
    earlier = library.earlier_copies(store, owner, [file for file in files if isinstance(file, StoredFile)])
    return [LibraryFile.of(store, file, earlier.get(file.id)) for file in files]


class LibraryFiles(BaseModel):
    items: list[LibraryFile]


class AnnouncedFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    name: str = Field(description="It may start with its folders in a delivery.")
    size: int = Field(ge=0)
    sha256: str | None = Field(None, pattern=SHA256_PATTERN, description="It is checked when the file is whole.")
    key: str | None = Field(
        None,
        pattern="^[!-~]{1,255}$",
        description="Your own, for this one file. A repeat gives the same upload.",
    )

    def transfer(self, owner: User) -> Transfer:
        name, sha256 = display_name(self.name), self.sha256 and self.sha256.lower()
        given = {"size": self.size, "sha256": sha256, "upload_key": self.key}
        return Transfer(owner_id=owner.id, name=name, folder=folder_of(self.name), **given)


class Announcement(BaseModel):
    model_config = ConfigDict(extra="forbid")

    files: list[AnnouncedFile] = Field(min_length=1, max_length=MAX_FILES + 1)  # a job's reads, and its reference

    @field_validator("files")
    @classmethod
    def _distinct_keys(cls, files: list[AnnouncedFile]) -> list[AnnouncedFile]:
        keys = [file.key for file in files if file.key]
        if len(set(keys)) < len(keys):
            raise ValueError("two files have the same key")
        return files


def file_for_caller(service: ServiceDep, caller: Caller, file_id: str) -> StoredFile | Transfer:
    return library.find_file(service.store, caller, file_id)


CallersFile = Annotated[StoredFile | Transfer, Depends(file_for_caller)]


@router.get("")
def list_files(
    service: ServiceDep,
    caller: Caller,
    name: Annotated[str, Query(max_length=255, description="A part of the name.")] = "",
    sha256: Annotated[str | None, Query(pattern=SHA256_PATTERN, description="Is this file here already?")] = None,
    limit: Limit = 50,
    offset: Offset = 0,
) -> Page[LibraryFile]:
    """The files in your library, newest first."""
    found, total = library.list_files(service.store, caller, name=name, sha256=sha256, limit=limit, offset=offset)
    return Page(items=described(service.store, caller, found), total=total, limit=limit, offset=offset)


@router.post("", status_code=201)
def announce_files(service: ServiceDep, caller: Caller, announced: Announcement) -> LibraryFiles:
    """Start several uploads, or none if they do not all fit. Send each one's bytes to `/uploads/{id}`."""
    files = library.begin_uploads(
        service.store, caller, [file.transfer(caller) for file in announced.files], reuse=True
    )
    return LibraryFiles(items=described(service.store, caller, files))


@router.get("/unfinished")
def list_unfinished_files(
    service: ServiceDep, caller: Caller, limit: Limit = 50, offset: Offset = 0
) -> Page[LibraryFile]:
    """Your uploads and imports that are under way, interrupted or failed, oldest first."""
    found, total = library.list_transfers(service.store, caller, limit=limit, offset=offset)
    return Page(items=[LibraryFile.of(service.store, file) for file in found], total=total, limit=limit, offset=offset)


@router.get("/{file_id}")
def get_file(service: ServiceDep, caller: Caller, file: CallersFile) -> LibraryFile:
    """After an import, poll this until `state` is `ready` or `failed`."""
    return described(service.store, caller, [file])[0]


@router.delete("/{file_id}", status_code=204)
def delete_file(service: ServiceDep, file: CallersFile) -> None:
    """Remove a file in any state from your library. If jobs use it, its bytes go with the last of them."""
    library.remove_file(service.store, file.id)
