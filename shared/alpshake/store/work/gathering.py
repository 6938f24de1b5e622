"""An event's stations: which are awaited, when they are asked for, and what they gave."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import groupby
from typing import TYPE_CHECKING

from sqlalchemy.orm import Session

from alpshake.geodesy import great_circle_km
from alpshake.observations import StationObservation
from alpshake.rejections import CURED_BY_LATER_DATA
from alpshake.settings import Settings
from alpshake.settings.jobs import JobSettings
from alpshake.store.database.tables import FETCHED, OUT_OF_REACH, EventRow, ObservationRow, utc_now
from alpshake.store.stations import observing
from alpshake.store.stations.observing import is_provisional, station_rows
from alpshake.store.work.looks import queue_first_look
from alpshake.store.work.progress import add_job

if TYPE_CHECKING:
    from alpshake.fdsn.stations import StationPlan, StationRequest

_LONGEST_WAIT_S = 120
# No station waits longer than this for the windows of the others in its batch to end.
_BATCH_SPREAD = timedelta(seconds=4)
_FEWEST_BATCHES = 4  # so that a small event keeps every core busy too
_TYPICAL_WINDOW = timedelta(minutes=3)


def follow_plan(
    session: Session, event: EventRow, plan: "StationPlan", fetch_attempts: int, settings: Settings
) -> None:
    """Queue the planned stations. A later attempt adds those that the earlier ones missed."""
    rules = settings.jobs
    rows = station_rows(session, event.id, OUT_OF_REACH) | station_rows(session, event.id, FETCHED)
    planned = {request.id: request for request in plan.requests}
    wanted = _renew_requests(session, event, rows, planned, keep_unchanged=fetch_attempts > 0)
    for station in rows.keys() - planned.keys() if fetch_attempts == 0 else ():
        row = rows[station]
        if not (row.archive or observing.has_observation(row)):
            session.delete(row)  # nothing of it ever arrived
            event.inputs_serial += 1
        elif _distance_km(event, row) <= settings.stations.reach_km(event.mw):
            wanted.append(row)  # its data centre is silent, or has forgotten it
        else:
            _set_route(event, row, OUT_OF_REACH)
            row.next_try = None
    for row in wanted:
        _set_route(event, row, FETCHED)
    for batch in _batches(wanted, rules.batch_stations):
        _queue(session, event, batch, due=_ready_at(batch[-1]), fetch_attempts=0)
        queue_first_look(session, event, batch, settings)
    observing.note_problems(session, event, plan.notices)
    due = _next_attempt(event.time + _TYPICAL_WINDOW, fetch_attempts, rules)
    if plan.notices and due:
        add_job(session, event, "plan", due=due, fetch_attempts=fetch_attempts + 1)


def _renew_requests(
    session: Session,
    event: EventRow,
    rows: dict[str, ObservationRow],
    planned: dict[str, "StationRequest"],
    *,
    keep_unchanged: bool,
) -> list[ObservationRow]:
    renewed = []
    for station, request in planned.items():
        row = rows.get(station) or ObservationRow(event_id=event.id, route=FETCHED, station=station)
        content = request.model_dump(mode="json")
        if content != row.request or row.route != FETCHED or not keep_unchanged:
            row.request, row.window_end = content, request.end
            session.add(row)
            renewed.append(row)
    return renewed


def _set_route(event: EventRow, row: ObservationRow, route: str) -> None:
    if row.route != route:
        row.route = route
        event.inputs_serial += 1


def _distance_km(event: EventRow, row: ObservationRow) -> float:
    assert row.request
    return float(great_circle_km(event.lon, event.lat, row.request["lon"], row.request["lat"]))


def _ready_at(row: ObservationRow) -> datetime:
    assert row.window_end
    return row.window_end


def _centre(row: ObservationRow) -> str:
    return str((row.request or {})["centre"])


def _batches(rows: Sequence[ObservationRow], most: int) -> list[list[ObservationRow]]:
    """Nearest first. A batch has one data centre, so one that stalls holds up no other."""
    size = min(most, math.ceil(len(rows) / _FEWEST_BATCHES))
    ordered = sorted(rows, key=lambda row: (_centre(row), _ready_at(row), row.station))
    batches = [b for _, own in groupby(ordered, _centre) for b in _split(list(own), size)]
    return sorted(batches, key=lambda batch: _ready_at(batch[0]))


def _split(rows: list[ObservationRow], size: int) -> Iterator[list[ObservationRow]]:
    now = utc_now()
    while rows:
        latest = max(now, _ready_at(rows[0])) + _BATCH_SPREAD
        batch = [row for row in rows[:size] if _ready_at(row) <= latest]
        yield batch
        rows = rows[len(batch) :]


def _queue(
    session: Session,
    event: EventRow,
    rows: Sequence[ObservationRow],
    due: datetime,
    fetch_attempts: int,
) -> None:
    due = max(due, utc_now())
    for row in rows:
        if not (fetch_attempts or row.next_try):
            is_new = not (row.awaited_since or row.observation or row.archive)
            row.awaited_since = utc_now() if is_new else None
        row.next_try = due
    stations, centre = [row.station for row in rows], _centre(rows[0])
    add_job(
        session,
        event,
        "records",
        due=due,
        stations=stations,
        centre=centre,
        fetch_attempts=fetch_attempts,
    )


def _next_attempt(window_end: datetime, fetch_attempts: int, rules: JobSettings) -> datetime | None:
    """When to ask again after `fetch_attempts` + 1 requests, or None if it is time to give up."""
    now = utc_now()
    left_s = rules.late_data_s - (now - window_end).total_seconds()
    if left_s <= 0 and fetch_attempts + 1 >= rules.quick_tries:
        return None
    wait_s = min(rules.first_retry_s * 2 ** min(fetch_attempts, 20), _LONGEST_WAIT_S, left_s)
    return now + timedelta(seconds=max(wait_s, rules.first_retry_s))


def store_fetched(
    session: Session,
    event: EventRow,
    observations: Sequence[StationObservation],
    *,
    from_kept: Collection[str],
    late: Collection[str],
    looks: Mapping[str, StationObservation],
    fetch_attempts: int,
    settings: Settings,
) -> None:
    """Store a batch's results, and ask again for the stations whose data is `late`.

    Those `from_kept` were made from the same, whole records as the results that they replace.
    `looks` are what the records of provisional looks give now.
    """
    rows = station_rows(session, event.id, FETCHED, [one.id for one in observations])
    lacking = {
        one.id
        for one in observations
        if is_provisional(rows[one.id])
        and observing.shortfall_of(event, rows[one.id], one).kind in CURED_BY_LATER_DATA
    }
    again = [rows[station] for station in sorted({*late, *lacking})]
    due = (
        _next_attempt(max(map(_ready_at, again)), fetch_attempts, settings.jobs) if again else None
    )
    for observation in observations:
        row = rows[observation.id]
        row.next_try = None
        if fetch_attempts and observation.channels and row not in again:
            _note_delay(row)  # what had come before was only a part
        # While the rest is only late, the provisional observation needs no further mark.
        if not (due and observation.reason and row.station in lacking):
            observing.set_observation(
                event,
                row,
                observation,
                settings,
                same_records=row.station in from_kept,
                look=looks.get(row.station),
            )
    if due:
        _queue(session, event, again, due, fetch_attempts + 1)
    observing.note_problems(session, event)


def process_again(
    session: Session, event: EventRow, rows: Sequence[ObservationRow], settings: Settings
) -> None:
    """These fetched stations, from their kept records."""
    for batch in _batches(rows, settings.jobs.batch_stations):
        _queue(session, event, batch, due=_ready_at(batch[-1]), fetch_attempts=0)


def note_archive(
    session: Session,
    event: EventRow,
    key: str,
    requests: Sequence["StationRequest"],
    *,
    provisional: bool = False,
) -> None:
    """Say where these stations' records are kept, and how long whole ones took to come."""
    asked = {request.id: request for request in requests}
    for station, row in station_rows(session, event.id, FETCHED, asked).items():
        if provisional and row.archive and not row.archive_is_provisional:
            continue
        row.archive, row.archive_is_provisional = key, provisional
        row.archived_start, row.archived_end = asked[station].start, asked[station].end
        if not provisional and row.delay_s is None:
            _note_delay(row)


def _note_delay(row: ObservationRow) -> None:
    if row.awaited_since:
        row.delay_s = max((utc_now() - max(_ready_at(row), row.awaited_since)).total_seconds(), 0)
