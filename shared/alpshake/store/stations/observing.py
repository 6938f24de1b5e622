"""Storing what the stations gave. No result displaces one that had more to go on."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.notices import Notice, NoticeKind
from alpshake.observations import StationObservation
from alpshake.rejections import FAILED_REQUESTS, NOT_REJECTED, Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.store.database.tables import FETCHED, UPLOADED, EventRow, Json, ObservationRow
from alpshake.store.stations.exclusions import event_settings
from alpshake.store.stations.observations import split_previews, with_previews

if TYPE_CHECKING:
    from alpshake.maps.carrying import Earlier

_OUTAGES = FAILED_REQUESTS - {RejectionKind.RESTRICTED}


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
    session: Session,
    event: EventRow,
    observations: Sequence[StationObservation],
    settings: Settings,
) -> list[str]:
    """Returns the stations that took theirs: the awaited ones that have given nothing better."""
    rows = station_rows(session, event.id, FETCHED, [one.id for one in observations])
    awaited = {name for name, row in rows.items() if row.next_try and awaits_first_record(row)}
    taken = [o for o in observations if o.id in awaited and not shortfall_of(event, rows[o.id], o)]
    for one in taken:
        set_observation(event, rows[one.id], one, settings)
    return [one.id for one in taken]


def awaits_first_record(row: ObservationRow) -> bool:
    """Whether it has no more than a provisional observation."""
    return is_provisional(row) or not (row.archive or has_observation(row))


def has_observation(row: ObservationRow) -> bool:
    """Whether a record of it was ever processed."""
    return bool(row.earlier or (row.observation or {}).get("channels"))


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
    note_problems(session, event)


def set_observation(
    event: EventRow,
    row: ObservationRow,
    new: StationObservation,
    settings: Settings,
    *,
    same_records: bool = False,
    look: StationObservation | None = None,
) -> None:
    """`settings` hold the operators' exclusions. Only a change calls for a new map.

    `look` is what the records of a provisional look give now, for the origin of now.
    """
    from alpshake.maps import carrying

    earlier, cause = _best_so_far(event, row), NOT_REJECTED
    if look and earlier:
        held = earlier.observation
        if not (carrying.shortfall(look, held) or carrying.is_excluded_since(held, settings)):
            earlier = carrying.Earlier(observation=look, origin_time=event.time)
    if earlier:
        # Once it is carried over, the records that are kept may be poorer ones that came since.
        same_records = same_records and not (row.earlier or earlier.observation.provisional)
        if cause := carrying.shortfall(new, earlier.observation, same_records=same_records):
            earlier = carrying.topped_up(earlier, new)
            now = carrying.Occasion(event.time, event.mw, settings)
            new = carrying.carried_over(earlier, cause, now)
        elif not carrying.is_excluded_since(earlier.observation, settings):
            earlier = None
    failure = cause or (NOT_REJECTED if new.channels else new.reason)
    row.failure = {"kind": failure.kind, "detail": failure.detail} if failure else None
    row.earlier = earlier.model_dump(mode="json") if earlier else None
    row.origin_time = event.time
    content, previews = split_previews(new)
    if not is_stored_as(row, content):
        row.observation, row.previews = content, previews
        event.inputs_serial += 1


def shortfall_of(event: EventRow, row: ObservationRow, new: StationObservation) -> Rejection:
    """What `new` lacks that the station has given before."""
    from alpshake.maps.carrying import shortfall

    earlier = _best_so_far(event, row)
    return shortfall(new, earlier.observation) if earlier else NOT_REJECTED


def _best_so_far(event: EventRow, row: ObservationRow) -> "Earlier | None":
    from alpshake.maps.carrying import Earlier

    if row.earlier:
        return Earlier.model_validate(row.earlier)
    if row.observation is None:
        return None
    held = StationObservation.model_validate(with_previews(row.observation, row.previews or {}))
    return Earlier(observation=held, origin_time=row.origin_time or event.time)


def note_problems(
    session: Session, event: EventRow, listing: Sequence[Notice] | None = None
) -> None:
    """Set the event's problems: those with the `listing` of stations, and the missing records."""
    if listing is None:
        listing = [one for one in event.problems if one.kind is not NoticeKind.RECORDS_MISSING]
    problems = [*listing, *_missing_records(session, event)]
    if event.problems != problems:
        event.problems = list(problems)
        event.inputs_serial += 1


def _missing_records(session: Session, event: EventRow) -> list[Notice]:
    has_earlier = ObservationRow.earlier.is_not(None)
    columns = select(ObservationRow.failure, has_earlier, ObservationRow.next_try)
    own = columns.where(ObservationRow.event_id == event.id, ObservationRow.route == FETCHED)
    rows = session.execute(own.order_by(ObservationRow.station)).all()
    # Some stations are always dead or restricted. That is a problem only if all are.
    none_came = all(failure and not next_try for failure, _, next_try in rows)
    by_kind = defaultdict(list)
    for failure, had_delivered, _ in rows:
        if failure and (none_came or had_delivered or failure["kind"] in _OUTAGES):
            by_kind[failure["kind"]].append(failure["detail"])
    return [
        Notice(
            NoticeKind.RECORDS_MISSING,
            count=len(details),
            cause=str(Rejection(RejectionKind(kind), details[0])),
        )
        for kind, details in sorted(by_kind.items())
    ]


def _rejected(row: ObservationRow, reason: Rejection) -> StationObservation:
    known = row.request or row.observation or {}
    place = {key: known[key] for key in ("network", "station", "lon", "lat")}
    return StationObservation(**place, reason=reason)


def is_stored_as(row: ObservationRow, content: Json) -> bool:
    """Whether the row holds this observation, even if an earlier release wrote fewer keys."""
    read = StationObservation.model_validate
    return row.observation is not None and read(row.observation) == read(content)
