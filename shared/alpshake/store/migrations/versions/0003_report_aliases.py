"""Reports are filed under the part of their id that names the earthquake.

Every USGS id used to be filed as `quakeml`. Events keep the ids that they were given.
"""

from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

from alpshake.event_ids import safe_id_of

revision = "0003"
down_revision = "0002"

_events = sa.table("events", sa.column("id"), sa.column("origin", sa.JSON))
_reports = sa.table(
    "reports",
    sa.column("id"),
    sa.column("event_id"),
    sa.column("alias"),
    sa.column("origin", sa.JSON),
    sa.column("outdated", sa.Boolean),
)


def upgrade() -> None:
    connection = op.get_bind()
    joined = _reports.join(_events, _events.c.id == _reports.c.event_id)
    query = sa.select(_reports, _events.c.origin.label("shown")).select_from(joined)
    misfiled = defaultdict(list)
    for report in connection.execute(query.order_by(_reports.c.id.desc())):
        if safe_id_of(report.origin["id"]) != report.alias:
            misfiled[report.event_id, report.alias].append(report)
    for reports in misfiled.values():
        # Where two earthquakes became one event, it stays the one that it shows. The other's
        # reports are kept but no longer count, so its next report starts an event of its own.
        alias = safe_id_of(min(reports, key=_unlikeness).origin["id"])
        for report in reports:
            is_ours = safe_id_of(report.origin["id"]) == alias
            change = {"alias": alias} if is_ours else {"outdated": True}
            connection.execute(_reports.update().where(_reports.c.id == report.id).values(change))


def _unlikeness(report: Any) -> tuple[bool, timedelta]:
    reported, shown = (datetime.fromisoformat(one["time"]) for one in (report.origin, report.shown))
    return report.outdated, abs(reported - shown)
