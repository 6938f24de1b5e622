"""User names and passwords are taken out of the addresses that were stored with them."""

import re
from typing import Any

import sqlalchemy as sa
from alembic import context, op

revision = "0009"
down_revision = "0008"

# Not the subscriptions' targets, whose passwords are needed to deliver.
_COLUMNS = {
    "observations": ("request",),
    "jobs": ("centre", "error"),
    "events": ("error",),
    "changes": ("event",),
    "cursors": ("value",),
    "alert_messages": ("message", "cap"),
}
_WHOLE_ADDRESS = re.compile(r"^(https?://)[^/?#]*@")  # its password may hold spaces
_IN_TEXT = re.compile(r"(\b(?!smi:|quakeml:)[a-z][a-z0-9+]*://)[^\s/?#]*@")


def upgrade() -> None:
    connection = op.get_bind()
    for name, columns in _COLUMNS.items():
        table = sa.Table(name, sa.MetaData(), autoload_with=connection, resolve_fks=False)
        for column in (table.c[one] for one in columns):
            suspect = sa.cast(column, sa.Text).like("%://%@%")
            rows = connection.execute(sa.select(column, *table.primary_key).where(suspect)).all()
            for value, *key in rows:
                if (clean := _cleaned(value)) != value:
                    own = (a == b for a, b in zip(table.primary_key, key, strict=True))
                    connection.execute(table.update().where(*own).values({column: clean}))
                    context.config.attributes["vacuum"] = True


def _cleaned(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _cleaned(one) for key, one in value.items()}
    if isinstance(value, list):
        return [_cleaned(one) for one in value]
    if isinstance(value, str):
        return _IN_TEXT.sub(r"\1", _WHOLE_ADDRESS.sub(r"\1", value))
    return value
