"""Named operators, their sessions, and the log of what they changed."""

from functools import partial

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"

_required = partial(sa.Column, nullable=False)


def upgrade() -> None:
    op.add_column("events", _required("edits", sa.Integer, server_default="0"))
    op.create_table(
        "operators",
        _required("name", sa.Text),
        _required("token_digest", sa.Text),
        _required("created", sa.DateTime),
        sa.Column("revoked", sa.DateTime),
        sa.PrimaryKeyConstraint("name", name="pk_operators"),
    )
    op.create_table(
        "sessions",
        _required("digest", sa.Text),
        _required("operator", sa.Text),
        _required("expires", sa.DateTime),
        sa.PrimaryKeyConstraint("digest", name="pk_sessions"),
    )
    op.create_table(
        "audit_log",
        _required("id", sa.Integer),
        _required("time", sa.DateTime),
        _required("operator", sa.Text),
        _required("action", sa.Text),
        _required("details", sa.JSON),
        _required("reason", sa.Text),
        sa.Column("event_id", sa.String(80)),
        sa.PrimaryKeyConstraint("id", name="pk_audit_log"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_audit_log_event_id", "audit_log", ["event_id"])
