"""The people who own jobs and files."""

from datetime import datetime

from sqlalchemy import false
from sqlalchemy.orm import Mapped, mapped_column

from bubblecall.store.models.base import Base, Bytes, Id, now

LOCAL_USER_ID = "0" * 24  # made by the first migration; owns everything while accounts are off


class User(Base):
    __tablename__ = "users"

    id: Mapped[Id]
    name: Mapped[str] = mapped_column(unique=True)
    is_admin: Mapped[bool] = mapped_column(default=False)
    created_at: Mapped[datetime] = mapped_column(default=now)
    max_running: Mapped[int | None]  # None takes the service's limit
    last_served_at: Mapped[datetime | None]  # when a worker last took one of their jobs
    password_hash: Mapped[str | None]  # argon2; None for those who come only through the proxy or with keys
    disabled: Mapped[bool] = mapped_column(default=False, server_default=false())
    quota: Mapped[Bytes | None]  # None takes the service's quota
