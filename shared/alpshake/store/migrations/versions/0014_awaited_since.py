"""A station's delay counts from when it was first awaited."""

import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"


def upgrade() -> None:
    op.add_column("observations", sa.Column("awaited_since", sa.DateTime()))
