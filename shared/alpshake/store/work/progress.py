"""What an event needs next. Every transaction that changes an event ends with `advance`."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import Literal

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from alpshake.settings import Settings
from alpshake.store.alerts.backlog import on_event_withdrawn, on_map_published
from alpshake.store.database.rows import announce
from alpshake.store.database.tables import (
    ARCHIVE,
    ARCHIVE_PRIORITY,
    UPLOADED,
    EventRow,
    JobRow,
    ObservationRow,
    UploadRow,
    utc_now,
)
from alpshake.store.stations import contributions
from alpshake.store.views import ChangeType, Status

JobKind = Literal["plan", "look", "records", "uploads", "map"]
_LOWEST_PRIORITY = 9
_PAUSE_PER_AGE = 0.1


def add_job(
    session: Session,
    row: EventRow,
    kind: JobKind,
    *,
    due: datetime | None = None,
    stations: Sequence[str] = (),
    centre: str = "",
    fetch_attempts: int = 0,
) -> None:
    session.add(
        JobRow(
            event_id=row.id,
            kind=kind,
            queue="maps" if kind == "map" else "records",
            priority=_priority(row, fetch_attempts),
            due=due or utc_now(),
            stations=list(stations),
            centre=centre,
            fetch_attempts=fetch_attempts,
        )
    )


def _priority(row: EventRow, fetch_attempts: int = 0) -> int:
    """0 goes first. A step is half a magnitude; drills and late data yield to the rest."""
    if row.source == ARCHIVE:
        return ARCHIVE_PRIORITY
    if row.kind != "real":
        return _LOWEST_PRIORITY
    return min(max(int((7 - row.mw) * 2), 0), _LOWEST_PRIORITY - 1) + bool(fetch_attempts)


def bring_to_life(session: Session, row: EventRow) -> None:
    """A live source has reported an earthquake of the archive, which may be news after all."""
    for job in _jobs_of(session, row):
        job.priority = _priority(row, job.fetch_attempts)
    if row.latest_version and row.inputs_serial == row.mapped_serial and row.status != "withdrawn":
        on_map_published(session, row.id, row.latest_version)


def start_over(session: Session, row: EventRow) -> None:
    """Process every record again. Those that are kept need not be fetched."""
    session.execute(
        delete(JobRow).where(
            JobRow.event_id == row.id, (JobRow.kind != "map") | (JobRow.state != "running")
        )
    )
    row.inputs_serial += 1
    if row.fetch_records:
        add_job(session, row, "plan")
    uploaded = select(UploadRow).where(UploadRow.event_id == row.id, UploadRow.kind == "waveforms")
    # Observations outlast their uploads, and must follow the origin and the exclusions too.
    observed = select(ObservationRow.station).where(
        ObservationRow.event_id == row.id, ObservationRow.route == UPLOADED
    )
    if session.scalar(uploaded.limit(1)) or session.scalar(observed.limit(1)):
        add_job(session, row, "uploads")


def withdraw(session: Session, row: EventRow, settings: Settings) -> None:
    if row.status == "withdrawn":
        return
    session.execute(delete(JobRow).where(JobRow.event_id == row.id))
    session.execute(
        update(ObservationRow).where(ObservationRow.event_id == row.id).values(next_try=None)
    )
    contributions.forget(session, row.id)
    row.status, row.error, row.stations_waiting = "withdrawn", "", 0
    on_event_withdrawn(session, row.id)
    announce(session, row, "status")


def advance(
    session: Session, row: EventRow, settings: Settings, change: ChangeType | None = None
) -> None:
    """Queue the map that is owed, set the status, and announce whatever changed."""
    if row.status == "withdrawn":
        return
    before = row.status, row.stations_waiting, row.error
    _queue_map(session, row, timedelta(seconds=settings.jobs.map_interval_s))
    jobs = _jobs_of(session, row)
    row.error = "; ".join(dict.fromkeys(job.error for job in jobs if job.error))
    row.status = _status(row, jobs)
    row.stations_waiting = session.execute(
        select(func.count()).where(
            ObservationRow.event_id == row.id, ObservationRow.next_try.is_not(None)
        )
    ).scalar_one()
    if row.status == "complete":
        row.completed_at = row.completed_at or utc_now()
        contributions.settle(session, row.id)
        if before[0] != "complete" and change != "map" and row.latest_version:
            on_map_published(session, row.id, row.latest_version)  # it has become the final one
    if change:
        announce(session, row, change)
    elif before != (row.status, row.stations_waiting, row.error):
        announce(session, row, "progress" if before[0] == row.status else "status")


def _jobs_of(session: Session, row: EventRow) -> Sequence[JobRow]:
    return session.scalars(select(JobRow).where(JobRow.event_id == row.id)).all()


def _status(row: EventRow, jobs: Sequence[JobRow]) -> Status:
    if any(job.state != "failed" for job in jobs):
        return "pending" if row.latest_version is None else "partial"
    return "failed" if jobs else "complete"


def _queue_map(session: Session, row: EventRow, interval: timedelta) -> None:
    """An event has one map job at a time, so its versions follow the order of its inputs."""
    if row.inputs_serial == row.mapped_serial:
        return
    jobs = _jobs_of(session, row)
    due = _map_due(row, [job for job in jobs if job.kind != "map" and not job.error], interval)
    job = next((job for job in jobs if job.kind == "map"), None)
    if job is None:
        add_job(session, row, "map", due=due)
    elif job.state == "failed" and job.inputs_serial < row.inputs_serial:
        session.delete(job)
        add_job(session, row, "map", due=due)
    elif job.state == "waiting" and not job.error:
        job.due = min(job.due, due)


def _map_due(row: EventRow, gathering: Sequence[JobRow], interval: timedelta) -> datetime:
    """At once, unless more records are about to arrive and the last map is fresh."""
    now = utc_now()
    if row.latest_map_at is None or row.mapped_revision != row.revision:
        return now
    # In the first seconds each map knows far more than the last.
    paced = max(now, row.latest_map_at + min(interval, abs(now - row.time) * _PAUSE_PER_AGE))
    # A later attempt for late data may well bring nothing, so it counts only once it is due.
    more_soon = any(job.due < (now if job.fetch_attempts else paced) for job in gathering)
    return paced if more_soon else now
