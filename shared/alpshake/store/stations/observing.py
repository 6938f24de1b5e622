"""Storing what the stations gave. No result displaces one that had more to go on."""

from collections.abc import Collection, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.observations import StationObservation
from alpshake.rejections import Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.store.database.tables import FETCHED, UPLOADED, EventRow, Json, ObservationRow
from alpshake.store.stations.exclusions import event_settings
from alpshake.store.stations.observations import split_previews, with_previews


def station_rows(
    session: Session, event_id: str, route: str, stations: Collection[str] | None = None
) -> dict[str, ObservationRow]:
    own = select(ObservationRow).where(
        ObservationRow.event_id == event_id, ObservationRow.route == route
    )
    if stations is not None:
        own = own.where(ObservationRow.station.in_(stations))
    return {row.station: row for row in session.scalars(own)}


def store_uploaded(
    session: Session,
    event: EventRow,
    observations: Sequence[StationObservation],
    settings: Settings,
) -> None:
    """`observations` are those of all the uploads that are still kept."""
    settings = event_settings(session, event.id, settings)
    rows = station_rows(session, event.id, UPLOADED)
    for one in observations:
        row = rows.pop(one.id, None)
        row = row or ObservationRow(event_id=event.id, route=UPLOADED, station=one.id)
        set_observation(event, row, one, settings)
        session.add(row)
    for row in rows.values():
        gone = _rejected(
            row, Rejection(RejectionKind.NO_DATA, "its uploaded records are no longer kept")
        )
        set_observation(event, row, gone, settings)


def store_provisional(
    session: Session, event: EventRow, observations: Sequence[StationObservation]
) -> None:
    """Only for stations that have given nothing else, and leaving no trace once replaced."""
    rows = station_rows(session, event.id, FETCHED, [one.id for one in observations])
    for one in observations:
        row = rows.get(one.id)
        if row and row.next_try and (row.observation is None or is_provisional(row)):
            row.observation, row.previews = split_previews(one)
            event.inputs_serial += 1


def is_provisional(row: ObservationRow) -> bool:
    return bool((row.observation or {}).get("provisional"))


def give_up(
    session: Session,
    event: EventRow,
    stations: Sequence[str],
    reason: Rejection,
    settings: Settings,
) -> None:
    settings = event_settings(session, event.id, settings)
    for row in station_rows(session, event.id, FETCHED, stations).values():
        set_observation(event, row, _rejected(row, reason), settings)
        row.next_try = None


def set_observation(
    event: EventRow,
    row: ObservationRow,
    new: StationObservation,
    settings: Settings,
    *,
    same_records: bool = False,
) -> None:
    """`settings` hold the operators' exclusions. Only a change calls for a new map."""
    from alpshake.maps.stations import carrying

    earlier = None
    if row.earlier:
        earlier = carrying.Earlier.model_validate(row.earlier)
        same_records = False  # those that are kept may be the poorer ones that came since
    elif row.observation and not is_provisional(row):
        held = StationObservation.model_validate(with_previews(row.observation, row.previews or {}))
        earlier = carrying.Earlier(observation=held, origin_time=row.origin_time or event.time)
    if earlier:
        if cause := carrying.shortfall(new, earlier.observation, same_records=same_records):
            now = carrying.Occasion(event.time, event.mw, settings)
            new = carrying.carried_over(earlier, cause, now)
        elif not carrying.is_excluded_since(earlier.observation, settings):
            earlier = None
    row.earlier = earlier.model_dump(mode="json") if earlier else None
    row.origin_time = event.time
    content, previews = split_previews(new)
    if not is_stored_as(row, content):
        row.observation, row.previews = content, previews
        event.inputs_serial += 1


def _rejected(row: ObservationRow, reason: Rejection) -> StationObservation:
    known = row.request or row.observation or {}
    place = {key: known[key] for key in ("network", "station", "lon", "lat")}
    return StationObservation(**place, reason=reason)


def is_stored_as(row: ObservationRow, content: Json) -> bool:
    """Whether the row holds this observation, even if an earlier release wrote fewer keys."""
    read = StationObservation.model_validate
    return row.observation is not None and read(row.observation) == read(content)
