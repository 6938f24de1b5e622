"""An event's row: finding it, showing it and announcing its changes."""

import re

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.errors import InputError
from alpshake.notices import Notice
from alpshake.store.database.tables import ChangeRow, EventRow, ReportRow, utc_now
from alpshake.store.errors import NotFoundError
from alpshake.store.views import ChangeType, StoredEvent

_EVENT_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
_COPIED = tuple(name for name in StoredEvent.model_fields if hasattr(EventRow, name))


def event_row(session: Session, event_id: str) -> EventRow:
    """The event with this id, or the one that another source reported under it."""
    row = None
    if _EVENT_ID.fullmatch(event_id):
        row = session.get(EventRow, event_id) or session.scalar(
            select(EventRow).join(ReportRow).where(ReportRow.alias == event_id).limit(1)
        )
    if row is None:
        raise NotFoundError(f"no event {event_id[:100]!r}")
    return row


def open_event_row(session: Session, event_id: str) -> EventRow:
    """The same, for a change that a withdrawn event cannot take."""
    row = event_row(session, event_id)
    if row.status == "withdrawn":
        raise InputError(f"event {row.id} is withdrawn: reinstate it first")
    return row


def stored_event(row: EventRow) -> StoredEvent:
    copied = {name: getattr(row, name) for name in _COPIED}
    details = tuple(Notice.read(problem).in_detail() for problem in row.problems)
    return StoredEvent(**copied, has_rupture=row.rupture is not None, problem_details=details)


def announce(session: Session, row: EventRow, change: ChangeType) -> None:
    row.updated = utc_now()
    event = stored_event(row).model_dump(mode="json")
    session.add(ChangeRow(event_id=row.id, type=change, time=row.updated, event=event))
