"""Earthquakes that follow each other so closely that they share the stations' records."""

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.event import Event
from alpshake.records.traces.neighbours import Quake, window_apart
from alpshake.settings import Settings
from alpshake.store.database.tables import FETCHED, UPLOADED, EventRow, ObservationRow
from alpshake.store.stations.observing import station_rows
from alpshake.store.work import gathering, progress

_OVERLAP = timedelta(minutes=10)  # longer than any window


def quake_of(row: EventRow) -> Quake:
    return Quake(Event.model_validate(row.origin), row.mw)


def neighbours_of(session: Session, row: EventRow) -> list[Quake]:
    return [quake_of(other) for other in _near_in_time(session, row, quake_of(row))]


def reconsider_neighbours(
    session: Session, row: EventRow, origins: Sequence[Quake], settings: Settings
) -> None:
    """An event has come, moved or gone: redo the others' stations that its `origins` disturb."""
    others = {other.id: other for one in origins for other in _near_in_time(session, row, one)}
    for other in others.values():
        own = quake_of(other)

        def is_disturbed(station: ObservationRow, own: Quake = own) -> bool:
            lon, lat = ((station.observation or {}).get(axis) for axis in ("lon", "lat"))
            if lon is None or lat is None:
                return False
            apart = window_apart(own, origins, lon, lat, settings)
            return bool(apart.fault or apart.notes)

        fetched = station_rows(session, other.id, FETCHED).values()
        done = [one for one in fetched if not one.next_try and is_disturbed(one)]
        gathering.process_again(session, other, done, settings)
        if any(map(is_disturbed, station_rows(session, other.id, UPLOADED).values())):
            progress.add_job(session, other, "uploads")
        progress.advance(session, other, settings)


def _near_in_time(session: Session, row: EventRow, origin: Quake) -> Sequence[EventRow]:
    """A drill disturbs only drills, and a scenario nothing."""
    time = origin.event.time
    near = select(EventRow).where(EventRow.time.between(time - _OVERLAP, time + _OVERLAP))
    alike = near.where(EventRow.kind == row.kind, EventRow.kind != "scenario")
    others = alike.where(EventRow.id != row.id, EventRow.status != "withdrawn")
    return session.scalars(others.order_by(EventRow.time, EventRow.id)).all()
