"""An event's felt reports, which earlier revisions only counted."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("events", sa.Column("felt_reports", sa.JSON))
    op.add_column(
        "events", sa.Column("felt_reports_used", sa.Integer, nullable=False, server_default="0")
    )
    with op.batch_alter_table("uploads") as uploads:
        uploads.drop_column("provider")
