"""What it takes to carry an observation over, to fetch anew, and to count felt reports once."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("observations", sa.Column("origin_time", sa.DateTime))
    op.add_column("observations", sa.Column("earlier", sa.JSON))
    op.execute(
        "UPDATE observations SET origin_time = "
        "(SELECT time FROM events WHERE events.id = observations.event_id)"
    )
    op.add_column(
        "events", sa.Column("refetched", sa.Boolean, nullable=False, server_default=sa.false())
    )
    op.add_column("uploads", sa.Column("provider", sa.Text))
