"""An event's greatest intensity names its scale. Until now every map had the same one."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def upgrade() -> None:
    op.add_column("events", sa.Column("intensity_scale", sa.Text))
    op.execute(
        "UPDATE events SET intensity_scale = 'MCS (Faenza & Michelini 2010)' "
        "WHERE max_intensity IS NOT NULL"
    )
