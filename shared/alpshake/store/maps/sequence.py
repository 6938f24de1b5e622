"""The earthquakes of a sequence, each with its latest map."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.source.sequence import linked_with
from alpshake.store.database.rows import event_row, stored_event
from alpshake.store.database.tables import EventRow, VersionRow
from alpshake.store.maps.versions import stored_version
from alpshake.store.views import StoredEvent, StoredVersion

# "outdated": the origin was revised, and its map is not made yet.
MapState = Literal["current", "outdated", "missing", "unreadable"]
_DAY_S = 86_400


@dataclass(frozen=True)
class Member:
    event: StoredEvent
    version: StoredVersion | None

    @property
    def map_state(self) -> MapState:
        if self.version is None:
            return "missing"
        return "current" if self.version.revision == self.event.revision else "outdated"


def sequence_ids(session: Session, event_id: str) -> list[str]:
    """A drill joins only drills. A scenario and a withdrawn earthquake are in no sequence.

    A withdrawn one still leads to the sequence around it, since people hold links to it.
    """
    asked = event_row(session, event_id)
    if asked.kind == "scenario":
        return []
    counts = EventRow.status != "withdrawn"
    columns = select(EventRow.id, EventRow.time, EventRow.lon, EventRow.lat, EventRow.mw)
    found = columns.where(EventRow.kind == asked.kind, counts | (EventRow.id == asked.id))
    ids, times, *others = zip(*session.execute(found), strict=True)
    day, (lon, lat, mw) = np.array([t.timestamp() / _DAY_S for t in times]), np.array(others)
    rows = np.flatnonzero(linked_with(ids.index(asked.id), day, lon, lat, mw)).tolist()
    return [ids[row] for row in rows if ids[row] != asked.id or asked.status != "withdrawn"]


def members_of(session: Session, event_id: str) -> list[Member]:
    """The largest first."""
    latest = (VersionRow.event_id == EventRow.id) & (VersionRow.version == EventRow.latest_version)
    found = select(EventRow, VersionRow).outerjoin(VersionRow, latest)
    found = found.where(EventRow.id.in_(sequence_ids(session, event_id)))
    return [
        Member(stored_event(event), stored_version(session, event, version) if version else None)
        for event, version in session.execute(found.order_by(EventRow.mw.desc(), EventRow.time))
    ]
