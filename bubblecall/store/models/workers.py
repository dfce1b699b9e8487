"""The workers that are alive."""

from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from bubblecall.store.models.base import Base, Id, now


class Worker(Base):
    """A worker renews its row while it lives. Silent rows are removed."""

    __tablename__ = "workers"

    id: Mapped[Id]
    name: Mapped[str]  # host and process id
    version: Mapped[str]
    slots: Mapped[int]
    started_at: Mapped[datetime] = mapped_column(default=now)
    seen_at: Mapped[datetime] = mapped_column(default=now)
