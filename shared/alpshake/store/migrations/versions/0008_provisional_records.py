"""The records of provisional looks are kept, and so is the cause of a missing record."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("observations", sa.Column("failure", sa.JSON))
    op.add_column(
        "observations",
        sa.Column("archive_is_provisional", sa.Boolean, nullable=False, server_default=sa.false()),
    )
