"""Webhook messages outlive their job, receivers can ask for quiet, and uploads keep their metadata."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    with op.batch_alter_table("deliveries") as deliveries:
        deliveries.drop_constraint("fk_deliveries_job_id", type_="foreignkey")
    op.add_column("webhooks", sa.Column("disabled_at", sa.DateTime))
    op.add_column("webhooks", sa.Column("paused_until", sa.DateTime))
    for table in ("transfers", "files"):
        op.add_column(table, sa.Column("upload_metadata", sa.Text))
        op.add_column(table, sa.Column("upload_key", sa.Text))
