"""Where users want to hear that a job has ended, and the messages on their way there."""

from datetime import datetime

from sqlalchemy import ForeignKey, String
from sqlalchemy.orm import Mapped, mapped_column

from bubblecall.store.models.base import Base, Id, now


class Webhook(Base):
    __tablename__ = "webhooks"

    id: Mapped[Id]
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), index=True)
    url: Mapped[str]
    secret: Mapped[str]  # in the clear, since it signs
    created_at: Mapped[datetime] = mapped_column(default=now)
    disabled_at: Mapped[datetime | None]  # when its receiver answered 410 Gone
    paused_until: Mapped[datetime | None]  # as its receiver asked with Retry-After


class Delivery(Base):
    """Written in the transaction that ends the job, so no crash can lose it."""

    __tablename__ = "deliveries"

    id: Mapped[Id]
    webhook_id: Mapped[str] = mapped_column(ForeignKey("webhooks.id", ondelete="CASCADE"), index=True)
    job_id: Mapped[str] = mapped_column(String(24), index=True)  # a message that is on its way outlives its job
    body: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    attempts: Mapped[int] = mapped_column(default=0)
    next_attempt_at: Mapped[datetime | None] = mapped_column(index=True)  # None once delivered or given up
    delivered_at: Mapped[datetime | None]
    last_error: Mapped[str | None]
