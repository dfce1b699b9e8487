"""A file keeps the folder that it came in, and what a job found wrong with it."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for table in ("transfers", "files"):
        op.add_column(table, sa.Column("folder", sa.Text))
    op.add_column("files", sa.Column("damage", sa.Text))
