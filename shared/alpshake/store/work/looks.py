"""When stations get a provisional look, before their windows end."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy.orm import Session

from alpshake.event import Event
from alpshake.records.traces.window import record_window, source_duration_s
from alpshake.settings import Settings
from alpshake.store.database.tables import EventRow, ObservationRow, utc_now
from alpshake.store.stations.observing import awaits_first_record
from alpshake.store.work.progress import add_job

LOOKS_AT_A_CENTRE = 2  # each is one more request for a batch
_LOOKS_BY_SEEDLINK = 4
_WORTH_A_LOOK = timedelta(seconds=10)  # before the window ends
_LEAST_REACH_KM = 30.0
_AFTER_S_WAVE_S, _AFTER_DIRECT_WAVES_S = 5.0, 2.5  # for the motion to fall, and a record to fill
_BETWEEN_LOOKS_S = 4.0


def reach_km(mw: float) -> float:
    """Roughly as far as the earthquake is felt.

    >>> [round(reach_km(mw)) for mw in (3, 4.5, 6)]
    [30, 38, 126]
    """
    return max(_LEAST_REACH_KM, float(10 ** (0.35 * mw)))


def queue_first_look(
    session: Session, event: EventRow, batch: Sequence[ObservationRow], settings: Settings
) -> None:
    """Once the strong shaking should have passed all its near stations."""
    requests = {row.station: row.request or {} for row in batch if awaits_first_record(row)}
    near = {name: r for name, r in requests.items() if r["distance_km"] <= reach_km(event.mw)}
    if near and settings.jobs.provisional and not event.refetched:
        origin = Event.model_validate(event.origin)
        windows = [
            record_window(origin, event.mw, r["lon"], r["lat"], settings) for r in near.values()
        ]
        last = max(windows, key=lambda window: window.s_passed)
        due = max(
            last.s_passed + timedelta(seconds=_AFTER_S_WAVE_S),
            last.direct_waves_passed + timedelta(seconds=_AFTER_DIRECT_WAVES_S),
        )
        _queue(session, event, [row for row in batch if row.station in near], due, looks=0)


def queue_next_look(
    session: Session,
    event: EventRow,
    rows: Sequence[ObservationRow],
    looks: int,
    settings: Settings,
) -> None:
    """For the stations at which `looks` looks have found nothing settled."""
    if rows and looks < (_LOOKS_BY_SEEDLINK if settings.seedlink.address else LOOKS_AT_A_CENTRE):
        pause_s = looks * max(_BETWEEN_LOOKS_S, source_duration_s(event.mw) / 2)
        _queue(session, event, rows, utc_now() + timedelta(seconds=pause_s), looks)


def _queue(
    session: Session, event: EventRow, rows: Sequence[ObservationRow], due: datetime, looks: int
) -> None:
    due = max(due, utc_now())
    if all(row.window_end and due + _WORTH_A_LOOK < row.window_end for row in rows):
        stations, centre = [row.station for row in rows], str((rows[0].request or {})["centre"])
        add_job(
            session, event, "look", due=due, stations=stations, centre=centre, fetch_attempts=looks
        )
