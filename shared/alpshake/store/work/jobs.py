"""Jobs as rows. The broker only wakes a worker; what counts is who holds the row's lease."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from alpshake.rejections import Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.settings.fdsn import without_logins
from alpshake.store.database.connection import Database
from alpshake.store.database.tables import EventRow, JobRow, utc_now
from alpshake.store.stations import observing
from alpshake.store.views import ChangeType
from alpshake.store.work import progress

_WORKER_LOST = "its worker died or went silent"
_STORAGE_PAUSES = timedelta(seconds=2), timedelta(seconds=60)


class SupersededError(Exception):
    """The job was cancelled, or given to another worker, while it ran."""


@dataclass(frozen=True)
class Job:
    id: int
    event_id: str
    kind: str
    queue: str
    priority: int
    stations: list[str]
    fetch_attempts: int
    attempts: int
    due: datetime
    lease: str | None


def job_of(row: JobRow) -> Job:
    fields = {name: getattr(row, name) for name in Job.__dataclass_fields__}
    return Job(**fields)


class Jobs:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._settings = database.settings
        self._lease = timedelta(seconds=database.settings.jobs.lease_s)

    def due(self) -> list[Job]:
        """Most urgent first."""
        with self._database.read() as session:
            due = select(JobRow).where(is_due()).order_by(JobRow.priority, JobRow.id)
            return [job_of(row) for row in session.scalars(due)]

    def is_idle(self) -> bool:
        """No job is running, nor waiting for now or later."""
        with self._database.read() as session:
            return not session.scalar(select(JobRow.id).where(JobRow.state != "failed").limit(1))

    def claim(self, job_id: int, lease: str) -> Job | None:
        """Take a job, unless it is gone, taken or not due."""
        with self._database.write() as session:
            row = session.scalar(select(JobRow).where(JobRow.id == job_id, is_due()))
            if row is None:
                return None
            row.state, row.attempts = "running", row.attempts + 1
            row.lease, row.lease_until = lease, utc_now() + self._lease
            row.inputs_serial = session.get_one(EventRow, row.event_id).inputs_serial
            return job_of(row)

    def renew(self, job: Job) -> None:
        with self._database.write() as session:
            _held(session, job).lease_until = utc_now() + self._lease

    @contextmanager
    def reading(self, job: Job) -> Iterator[tuple[Session, EventRow]]:
        with self._database.read() as session:
            yield session, session.get_one(EventRow, _held(session, job).event_id)

    @contextmanager
    def finishing(
        self, job: Job, change: ChangeType | None = None
    ) -> Iterator[tuple[Session, EventRow]]:
        """The transaction that stores a job's result and ends it: both happen, or neither."""
        with self._database.write() as session:
            session.delete(_held(session, job))
            event = session.get_one(EventRow, job.event_id)
            yield session, event
            progress.advance(session, event, self._settings, change)

    def fail(self, job: Job, cause: str, *, for_good: bool = False) -> None:
        """Try again after a pause, or give up once the attempts are spent."""
        with self._database.write() as session:
            _retry(session, _held(session, job), cause, self._settings, for_good=for_good)

    def report_lost(self, job_id: int, lease: str, cause: str) -> None:
        """A process died under this lease: there is no need to wait for it to run out."""
        with self._database.write() as session:
            row = session.get(JobRow, job_id)
            if row is not None and row.lease == lease:
                _retry(session, row, cause, self._settings)

    def postpone(self, job: Job, cause: str) -> None:
        """A full disk or a lost connection is not the job's fault, and costs it no attempt."""
        with self._database.write() as session:
            row = _held(session, job)
            event = session.get_one(EventRow, row.event_id)
            row.attempts -= 1
            # The longer the event has been stuck, the longer the pause: each attempt may fetch.
            shortest, longest = _STORAGE_PAUSES
            _put_back(row, cause, min(max((utc_now() - event.updated) / 4, shortest), longest))
            progress.advance(session, event, self._settings)

    def hand_back(self, leases: Collection[str]) -> None:
        """For a worker that was told to stop."""
        with self._database.write() as session:
            for row in session.scalars(select(JobRow).where(JobRow.lease.in_(leases))):
                row.attempts -= 1
                _put_back(row, row.error, timedelta(0))

    def reclaim_abandoned(self) -> list[Job]:
        """Take back the jobs whose lease has run out."""
        expired = select(JobRow).where(JobRow.state == "running", JobRow.lease_until < utc_now())
        with self._database.read() as session:
            if session.scalar(expired.limit(1)) is None:
                return []
        with self._database.write() as session:
            rows = session.scalars(expired).all()
            jobs = [job_of(row) for row in rows]
            for row in rows:
                _retry(session, row, _WORKER_LOST, self._settings)
            return jobs


def is_due() -> ColumnElement[bool]:
    return (JobRow.state == "waiting") & (JobRow.due <= utc_now())


def _held(session: Session, job: Job) -> JobRow:
    row = session.get(JobRow, job.id)
    if row is None or row.lease != job.lease:
        raise SupersededError
    return row


def _put_back(row: JobRow, cause: str, pause: timedelta) -> None:
    row.state, row.due, row.error = "waiting", utc_now() + pause, without_logins(cause)[:500]
    row.sent = row.lease = row.lease_until = None


def _retry(
    session: Session, row: JobRow, cause: str, settings: Settings, *, for_good: bool = False
) -> None:
    event = session.get_one(EventRow, row.event_id)
    spent = for_good or row.attempts >= settings.jobs.max_attempts
    _put_back(row, cause, timedelta(seconds=2 ** (row.attempts - 1) - 1))
    if row.kind == "look":  # the station's whole record is still to come
        session.delete(row)
    elif row.kind == "records" and len(row.stations) > 1 and (spent or row.attempts > 1):
        # One station may be to blame. On its own it takes no other down with it.
        for station in row.stations:
            progress.add_job(
                session,
                event,
                "records",
                stations=[station],
                centre=row.centre,
                fetch_attempts=row.fetch_attempts,
            )
        session.delete(row)
    elif row.kind == "records" and spent:
        observing.give_up(
            session,
            event,
            row.stations,
            Rejection(RejectionKind.PROCESSING_FAILED, f"{row.error}"),
            settings,
        )
        session.delete(row)
    elif spent:
        row.state = "failed"
        row.error = f"the {row.kind} job failed at attempt {row.attempts}: {row.error}"
    progress.advance(session, event, settings)
