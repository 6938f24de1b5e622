"""Reports are filed under the part of their id that names the earthquake.

Every USGS id used to be filed as `quakeml`. Events keep the ids that they were given.
"""

import hashlib
import re
from collections import defaultdict
from datetime import datetime, timedelta
from typing import Any

import sqlalchemy as sa
from alembic import op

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
_PARAMETERS = tuple(
    re.compile(rf"[?&;/]{name}=([^&;#/]+)", re.IGNORECASE)
    for name in ("(?:event_?id|evid)", "(?:un|public)?id")
)
_SHARED_ENDING = re.compile(
    r"([?&;](amp;)?(format|output|nodata|include\w+)=\w*|[/#.](event|quakeml|qml|xml|geojson)|/)$",
    re.IGNORECASE,
)
_MAX_ENDINGS = 8


def upgrade() -> None:
    connection = op.get_bind()
    joined = _reports.join(_events, _events.c.id == _reports.c.event_id)
    query = sa.select(_reports, _events.c.origin.label("shown")).select_from(joined)
    misfiled = defaultdict(list)
    for report in connection.execute(query.order_by(_reports.c.id.desc())):
        if _alias_of(report.origin["id"]) != report.alias:
            misfiled[report.event_id, report.alias].append(report)
    for reports in misfiled.values():
        # Where two earthquakes became one event, it stays the one that it shows. The other's
        # reports are kept but no longer count, so its next report starts an event of its own.
        alias = _alias_of(min(reports, key=_unlikeness).origin["id"])
        for report in reports:
            is_ours = _alias_of(report.origin["id"]) == alias
            change = {"alias": alias} if is_ours else {"outdated": True}
            connection.execute(_reports.update().where(_reports.c.id == report.id).values(change))


def _unlikeness(report: Any) -> tuple[bool, timedelta]:
    reported, shown = (datetime.fromisoformat(one["time"]) for one in (report.origin, report.shown))
    return report.outdated, abs(reported - shown)


def _alias_of(event_id: str) -> str:
    """The store's rule at this revision. A copy, so that a later rule leaves this step as it is."""
    queried = (found[1] for one in _PARAMETERS if (found := one.search(event_id)))
    name = next(queried, None) or _last_part(event_id)
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", name) and ".." not in name:
        return name
    stem = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")[:40] or "event"
    return f"{stem}-{hashlib.sha256(event_id.encode(errors='replace')).hexdigest()[:8]}"


def _last_part(event_id: str) -> str:
    trimmed = event_id.rstrip("/")
    for _ in range(_MAX_ENDINGS):
        shorter = _SHARED_ENDING.sub("", trimmed)
        if "/" in shorter:  # else only the authority would be left, or it is a plain name
            trimmed = shorter
    return re.split(r"[/=]", trimmed)[-1]
