"""The stations that operators have left out."""

from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import islice

from sqlalchemy import ColumnElement, select, true
from sqlalchemy.orm import Session

from alpshake.settings import Settings
from alpshake.settings.stations import StationSettings
from alpshake.store.database.tables import (
    FETCHED,
    OUT_OF_REACH,
    EventRow,
    ExclusionRow,
    JobRow,
    ObservationRow,
)

_MAX_ROWS_READ = 2000  # in search of a channel


def exclusions_for(session: Session, event_id: str | None) -> Sequence[ExclusionRow]:
    applies = ExclusionRow.event_id.is_(None) | (ExclusionRow.event_id == event_id)
    return session.scalars(select(ExclusionRow).where(applies).order_by(ExclusionRow.id)).all()


def event_settings(session: Session, event_id: str, settings: Settings) -> Settings:
    """The settings, with the exclusions that operators added."""
    added = tuple(row.pattern for row in exclusions_for(session, event_id))
    stations = settings.stations.model_copy(update={"exclude": settings.stations.exclude + added})
    return settings.model_copy(update={"stations": stations})


def events_changed_by(
    session: Session, events: Iterable[EventRow], pattern: str, settings: Settings
) -> list[EventRow]:
    """Those with a station or channel that this pattern excludes, and no other does.

    The pattern must not be among the stored exclusions.
    """
    changed = []
    for event in events:
        others = event_settings(session, event.id, settings).stations
        rows = _rows_of_stations(session, pattern, ObservationRow.event_id == event.id)
        # A station that delivered nothing has no part in the map.
        counting = (row for row in rows if row.next_try or not _is_silent(row))
        codes = (code for row in counting for code in _matching_codes(row, pattern))
        unread = select(JobRow.id).where(JobRow.event_id == event.id, JobRow.kind == "uploads")
        if any(not others.excluding_pattern(code) for code in codes) or session.scalar(unread):
            changed.append(event)
    return changed


def mismatch(session: Session, pattern: str, event_id: str | None) -> str | None:
    """What to tell the operator if the pattern matches nothing in this event, or in any."""
    scope = true() if event_id is None else ObservationRow.event_id == event_id
    rows = islice(_rows_of_stations(session, pattern, scope), _MAX_ROWS_READ)
    if any(_matching_codes(row, pattern) for row in rows):
        return None
    where = "any earthquake so far" if event_id is None else f"event {event_id}"
    known = session.scalars(select(ObservationRow.station).where(scope).distinct()).all()
    nearest = get_close_matches(pattern, known, n=1)
    hint = f"; the nearest name is {nearest[0]}" if nearest else ""
    return f"{pattern} matches no station or channel of {where}{hint}"


def _rows_of_stations(
    session: Session, pattern: str, scope: ColumnElement[bool]
) -> Iterator[ObservationRow]:
    """Of the stations that the pattern names, whatever it says of their channels; newest first."""
    excludes = StationSettings(exclude=(".".join(pattern.split(".")[:2]),)).excluding_pattern
    keys = select(ObservationRow.event_id, ObservationRow.route, ObservationRow.station)
    keys = keys.join(EventRow).where(scope, ObservationRow.route != OUT_OF_REACH)
    for key in session.execute(keys.order_by(EventRow.time.desc())).all():
        if excludes(key.station):
            yield session.get_one(ObservationRow, tuple(key))


def _is_silent(row: ObservationRow) -> bool:
    return row.route == FETCHED and not (row.observation or {}).get("channels")


def _matching_codes(row: ObservationRow, pattern: str) -> list[str]:
    seen = row.observation or {}
    channels = {f"{one['location']}.{one['channel']}" for one in seen.get("channels", ())}
    channels.update((row.request or {}).get("channels", ()))
    if seen.get("basis") == "peaks":  # which may name only the sensor
        location, _, instrument = seen["sensor"].rpartition(".")
        channels.update(f"{location}.{instrument}{component}" for component in "EN")
    codes = [f"{row.station}.{channel}" for channel in channels] or [row.station]
    return list(filter(StationSettings(exclude=(pattern,)).excluding_pattern, codes))
