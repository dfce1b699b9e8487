"""Jobs: what was asked, where it stands, and what came of it."""

import enum
from datetime import datetime
from typing import Any

from sqlalchemy import Column, Double, Enum, ForeignKey, Index, Table
from sqlalchemy.orm import Mapped, mapped_column, relationship

from bubblecall.store.models.base import Base, Bytes, Id, now
from bubblecall.store.models.files import StoredFile


class JobState(enum.StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"

    @property
    def is_final(self) -> bool:
        return self not in (JobState.QUEUED, JobState.RUNNING)


job_files = Table(
    "job_files",
    Base.metadata,
    Column("job_id", ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
    Column("file_id", ForeignKey("files.id"), primary_key=True, index=True),
)


class Job(Base):
    """Only store/lifecycle.py changes `state`, and a final state never changes."""

    __tablename__ = "jobs"
    __table_args__ = (
        Index(None, "owner_id", "created_at"),
        Index(None, "owner_id", "external_id"),
        Index(None, "owner_id", "idempotency_key", unique=True),
    )

    id: Mapped[Id]
    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    name: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=now)
    external_id: Mapped[str | None]  # the submitter's own reference
    idempotency_key: Mapped[str | None]
    order_digest: Mapped[str | None]  # of what was asked under that key
    share_token: Mapped[str | None] = mapped_column(index=True, unique=True)  # whoever has it may read the job

    parameters: Mapped[dict[str, Any]]  # every field of the engine's Parameters
    samples: Mapped[list[dict[str, Any]]]  # the engine's Samples; a file's `path` is its StoredFile's id
    files: Mapped[list[StoredFile]] = relationship(secondary=job_files, lazy="selectin")  # reads and reference
    reference_id: Mapped[str | None] = mapped_column(ForeignKey("files.id"))
    source_id: Mapped[str | None] = mapped_column(ForeignKey("jobs.id", ondelete="SET NULL"), index=True)
    place_only: Mapped[bool] = mapped_column(default=False)  # take the source's calls instead of calling again

    state: Mapped[JobState] = mapped_column(
        Enum(JobState, native_enum=False, length=16, values_callable=lambda states: list(map(str, states))),
        default=JobState.QUEUED,
        index=True,
    )
    stage: Mapped[str | None]
    progress: Mapped[float] = mapped_column(Double, default=0.0)
    attempt: Mapped[int] = mapped_column(default=0)  # each claim raises it, which fences off the one before
    failures: Mapped[int] = mapped_column(default=0)  # attempts that died; an orderly restart is not one
    worker_id: Mapped[str | None]  # who claimed it; others may run its parts
    heartbeat_at: Mapped[datetime | None]
    started_at: Mapped[datetime | None]
    finished_at: Mapped[datetime | None]
    expires_at: Mapped[datetime | None] = mapped_column(index=True)

    error: Mapped[dict[str, Any] | None]  # `kind`, `message`, and for bad input `file` and `record`
    warnings: Mapped[list[dict[str, Any]]] = mapped_column(default=list)  # the sheet's Notices, then the report's
    counts: Mapped[dict[str, Any] | None]  # the report's
    outputs: Mapped[list[dict[str, Any]]] = mapped_column(default=list)  # `name`, `size` and `sha256` of each
    disk_bytes: Mapped[Bytes] = mapped_column(default=0)  # results and kept graph, without the inputs

    @property
    def shared(self) -> bool:
        return self.share_token is not None

    @property
    def whole_files(self) -> list[StoredFile]:
        """Without archives, of which it reads only some members."""
        archives = {file["path"] for sample in self.samples for file in sample["files"] if file.get("member")}
        return [file for file in self.files if file.id not in archives]

    @property
    def reference(self) -> StoredFile | None:
        return next((file for file in self.files if file.id == self.reference_id), None)
