"""Reviewed versions, and the links to owners' pages."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column(
        "events", sa.Column("reviewed_versions", sa.JSON, nullable=False, server_default="[]")
    )
    op.add_column("subscriptions", sa.Column("link_key", sa.Text))
    op.create_index("ix_subscriptions_link_key", "subscriptions", ["link_key"], unique=True)
    subscriptions = sa.table("subscriptions", sa.column("id"), sa.column("link_key"))
    for key in op.get_bind().scalars(sa.select(subscriptions.c.id)).all():
        own = subscriptions.update().where(subscriptions.c.id == key)
        op.execute(own.values(link_key=secrets.token_urlsafe(24)))
