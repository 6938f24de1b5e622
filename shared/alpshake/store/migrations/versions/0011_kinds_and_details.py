"""Notices and reasons get their kinds and details, which used to be read from their sentences."""

from collections.abc import Callable
from typing import Any

import sqlalchemy as sa
from alembic import op

from alpshake.old_sentences import details_of, with_kinds

revision = "0011"
down_revision = "0010"

_CONVERSIONS: dict[str, dict[str, Callable[[Any], Any]]] = {
    "events": {"origin": with_kinds, "rupture": with_kinds, "problems": details_of},
    "reports": {"origin": with_kinds},
    "observations": {"observation": with_kinds, "earlier": with_kinds},
    "versions": {"summary": with_kinds},
    "station_outcomes": {"outcome": with_kinds},
    "changes": {"event": with_kinds},
    "alert_messages": {"message": with_kinds},
}
_ROWS_AT_ONCE = 500  # years of observations do not fit in memory


def upgrade() -> None:
    connection = op.get_bind()
    for name, conversions in _CONVERSIONS.items():
        table = sa.Table(name, sa.MetaData(), autoload_with=connection, resolve_fks=False)
        keys = list(table.primary_key)
        first = sa.select(*keys, *table.c[tuple(conversions)]).order_by(*keys).limit(_ROWS_AT_ONCE)
        query = first
        while rows := connection.execute(query).mappings().all():
            for row in rows:
                new = {column: convert(row[column]) for column, convert in conversions.items()}
                if changed := {column: new[column] for column in new if new[column] != row[column]}:
                    own = (key == row[key] for key in keys)
                    connection.execute(table.update().where(*own).values(changed))
            query = first.where(sa.tuple_(*keys) > tuple(rows[-1][key] for key in keys))
