"""Users, files, jobs and workers."""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

ID = sa.String(24)


def upgrade() -> None:
    op.create_table("installation", sa.Column("id", ID), sa.PrimaryKeyConstraint("id", name="pk_installation"))
    users = op.create_table(
        "users",
        sa.Column("id", ID),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("is_admin", sa.Boolean, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("max_running", sa.Integer),
        sa.Column("last_served_at", sa.DateTime),
        sa.PrimaryKeyConstraint("id", name="pk_users"),
        sa.UniqueConstraint("name", name="uq_users_name"),
    )
    created_at = datetime.now(UTC).replace(tzinfo=None)
    op.bulk_insert(users, [{"id": "0" * 24, "name": "local", "is_admin": True, "created_at": created_at}])

    op.create_table(
        "files",
        sa.Column("id", ID),
        sa.Column("owner_id", ID, sa.ForeignKey("users.id", name="fk_files_owner_id"), nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("sha256", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("in_library", sa.Boolean, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_files"),
        sa.Index("ix_files_owner_id", "owner_id"),
    )
    op.create_table(
        "jobs",
        sa.Column("id", ID),
        sa.Column("owner_id", ID, sa.ForeignKey("users.id", name="fk_jobs_owner_id"), nullable=False),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("parameters", sa.JSON, nullable=False),
        sa.Column("samples", sa.JSON, nullable=False),
        sa.Column("reference_id", ID, sa.ForeignKey("files.id", name="fk_jobs_reference_id")),
        sa.Column("source_id", ID, sa.ForeignKey("jobs.id", name="fk_jobs_source_id", ondelete="SET NULL")),
        sa.Column("place_only", sa.Boolean, nullable=False),
        sa.Column("state", sa.String(16), nullable=False),
        sa.Column("stage", sa.Text),
        sa.Column("progress", sa.Double, nullable=False),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("failures", sa.Integer, nullable=False),
        sa.Column("worker_id", sa.Text),
        sa.Column("heartbeat_at", sa.DateTime),
        sa.Column("started_at", sa.DateTime),
        sa.Column("finished_at", sa.DateTime),
        sa.Column("expires_at", sa.DateTime),
        sa.Column("error", sa.JSON),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("counts", sa.JSON),
        sa.Column("outputs", sa.JSON, nullable=False),
        sa.Column("disk_bytes", sa.BigInteger, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_jobs"),
        sa.Index("ix_jobs_owner_id_created_at", "owner_id", "created_at"),
        sa.Index("ix_jobs_source_id", "source_id"),
        sa.Index("ix_jobs_state", "state"),
        sa.Index("ix_jobs_expires_at", "expires_at"),
    )
    op.create_table(
        "job_files",
        sa.Column("job_id", ID, sa.ForeignKey("jobs.id", name="fk_job_files_job_id", ondelete="CASCADE")),
        sa.Column("file_id", ID, sa.ForeignKey("files.id", name="fk_job_files_file_id")),
        sa.PrimaryKeyConstraint("job_id", "file_id", name="pk_job_files"),
        sa.Index("ix_job_files_file_id", "file_id"),
    )
    op.create_table(
        "workers",
        sa.Column("id", ID),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("version", sa.Text, nullable=False),
        sa.Column("slots", sa.Integer, nullable=False),
        sa.Column("started_at", sa.DateTime, nullable=False),
        sa.Column("seen_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("id", name="pk_workers"),
    )
