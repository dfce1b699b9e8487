"""What proves who is calling. Tokens are random and long, so a plain SHA-256 is all that is kept of them."""

from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from bubblecall.store.models.base import Base, Id, now


class Login(Base):
    """A signed-in browser."""

    __tablename__ = "logins"

    token_hash: Mapped[str] = mapped_column(primary_key=True)
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), index=True)
    expires_at: Mapped[datetime]


class LoginAttempt(Base):
    """A recent try at a password that was wrong, or is still being checked."""

    __tablename__ = "login_attempts"

    id: Mapped[Id]
    name_hash: Mapped[str]  # people type their password into the name field
    address: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)


class ApiKey(Base):
    __tablename__ = "api_keys"

    id: Mapped[Id]
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), index=True)
    name: Mapped[str]
    token_hash: Mapped[str] = mapped_column(unique=True)
    prefix: Mapped[str]  # enough of the token to tell keys apart
    created_at: Mapped[datetime] = mapped_column(default=now)
    last_used_at: Mapped[datetime | None]
