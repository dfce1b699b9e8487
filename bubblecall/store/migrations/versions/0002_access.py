"""Credentials, quotas, sharing, transfers and webhooks."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

ID = sa.String(24)


def upgrade() -> None:
    op.add_column("users", sa.Column("password_hash", sa.Text))
    op.add_column("users", sa.Column("disabled", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("users", sa.Column("quota", sa.BigInteger))
    op.add_column("files", sa.Column("expires_at", sa.DateTime))
    for name in ("external_id", "idempotency_key", "order_digest", "share_token"):
        op.add_column("jobs", sa.Column(name, sa.Text))
    op.create_index("ix_jobs_owner_id_external_id", "jobs", ["owner_id", "external_id"])
    op.create_index("ix_jobs_owner_id_idempotency_key", "jobs", ["owner_id", "idempotency_key"], unique=True)
    op.create_index("ix_jobs_share_token", "jobs", ["share_token"], unique=True)

    op.create_table(
        "logins",
        sa.Column("token_hash", sa.Text),
        _parent("logins", "user_id", "users.id"),
        sa.Column("expires_at", sa.DateTime, nullable=False),
        sa.PrimaryKeyConstraint("token_hash", name="pk_logins"),
    )
    _create_dated_table(
        "login_attempts",
        sa.Column("name_hash", sa.Text, nullable=False),
        sa.Column("address", sa.Text, nullable=False),
    )
    _create_dated_table(
        "api_keys",
        _parent("api_keys", "user_id", "users.id"),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("token_hash", sa.Text, nullable=False),
        sa.Column("prefix", sa.Text, nullable=False),
        sa.Column("last_used_at", sa.DateTime),
        sa.UniqueConstraint("token_hash", name="uq_api_keys_token_hash"),
    )
    _create_dated_table(
        "transfers",
        _parent("transfers", "owner_id", "users.id", ondelete=None),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("sha256", sa.Text),
        sa.Column("source", sa.JSON),
        sa.Column("claimed_at", sa.DateTime),
        sa.Column("error", sa.Text),
    )
    _create_dated_table(
        "webhooks",
        _parent("webhooks", "owner_id", "users.id"),
        sa.Column("url", sa.Text, nullable=False),
        sa.Column("secret", sa.Text, nullable=False),
    )
    _create_dated_table(
        "deliveries",
        _parent("deliveries", "webhook_id", "webhooks.id"),
        _parent("deliveries", "job_id", "jobs.id"),
        sa.Column("body", sa.Text, nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("next_attempt_at", sa.DateTime, index=True),
        sa.Column("delivered_at", sa.DateTime),
        sa.Column("last_error", sa.Text),
    )


def _create_dated_table(name: str, *items: sa.schema.SchemaItem) -> None:
    common = sa.Column("id", ID), sa.Column("created_at", sa.DateTime, nullable=False)
    op.create_table(name, *common, *items, sa.PrimaryKeyConstraint("id", name=f"pk_{name}"))


def _parent(table: str, column: str, target: str, ondelete: str | None = "CASCADE") -> sa.Column[Any]:
    key = sa.ForeignKey(target, name=f"fk_{table}_{column}", ondelete=ondelete)
    return sa.Column(column, ID, key, nullable=False, index=True)
