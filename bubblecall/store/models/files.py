"""Uploaded reads and references."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from bubblecall.store.models.base import Base, Bytes, Id, now


class StoredFile(Base):
    """It lies on disk under its id and never changes, so any number of its owner's jobs can share it."""

    __tablename__ = "files"

    id: Mapped[Id]
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"), index=True)
    name: Mapped[str]  # for display only
    size: Mapped[Bytes]
    sha256: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    in_library: Mapped[bool] = mapped_column(default=False)  # otherwise it goes with the last job that uses it
