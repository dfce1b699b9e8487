"""Uploaded reads and references."""

from datetime import datetime
from typing import Any

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from bubblecall.store.models.base import Base, Bytes, Id, now


class _Uploaded:
    """What its sender said when the upload began."""

    name: Mapped[str]  # for display only
    folder: Mapped[str | None]  # inside a delivery, such as run/barcode01; only text, like the name
    upload_metadata: Mapped[str | None]  # the header of tus, as it was sent
    upload_key: Mapped[str | None]  # the sender's own, by which a repeated request finds it

    @property
    def full_name(self) -> str:
        return f"{self.folder}/{self.name}" if self.folder else self.name


class StoredFile(_Uploaded, Base):
    """It lies on disk under its id and never changes, so any number of its owner's jobs can share it."""

    __tablename__ = "files"

    id: Mapped[Id]
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"), index=True)
    size: Mapped[Bytes]
    sha256: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    in_library: Mapped[bool] = mapped_column(default=False)  # otherwise it goes with the last job that uses it
    expires_at: Mapped[datetime | None]  # when it leaves the library
    damage: Mapped[str | None]  # as a job found it


class Transfer(_Uploaded, Base):
    """A resumable upload or an import that is not whole yet. It grows where its StoredFile will lie, with its id."""

    __tablename__ = "transfers"

    id: Mapped[Id]
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"), index=True)
    size: Mapped[Bytes]  # once whole
    sha256: Mapped[str | None]  # what the sender says it will be
    created_at: Mapped[datetime] = mapped_column(default=now)
    source: Mapped[dict[str, Any] | None]  # of an import: `folder`, `path` and `modified_ns`
    claimed_at: Mapped[datetime | None]  # renewed by the worker that is importing it
    error: Mapped[str | None]  # why it was given up
