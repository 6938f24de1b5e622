"""Which jobs go to the broker now."""

from collections import Counter
from collections.abc import Collection
from datetime import timedelta

from sqlalchemy import ColumnElement, exists, select
from sqlalchemy.orm import Session, aliased

from alpshake.store.database.tables import ARCHIVE_PRIORITY, JobRow, utc_now
from alpshake.store.monitor import live_processes
from alpshake.store.work.jobs import Job, is_due, job_of

_TIME_TO_CLAIM = timedelta(seconds=2)
_QUIET_AHEAD = timedelta(seconds=10)  # a job of the archive is over by then
_OTHER_JOB = aliased(JobRow)


def ready(session: Session) -> list[JobRow]:
    """The due jobs that have not been sent, most urgent first.

    A data centre that stalls must not take every process. So while others are needed too, and
    for late data, one centre's jobs fill at most half of them.
    """
    unsent = _by_urgency(session, is_due() & JobRow.sent.is_(None) & ~is_of_archive())
    if not unsent:
        return _next_of_archive(session)
    if not any(row.centre for row in unsent):
        return unsent
    fetching = session.execute(select(JobRow.centre, JobRow.sent).where(JobRow.centre != "")).all()
    several = len({centre for centre, _ in fetching}) > 1
    under_way = Counter(centre for centre, sent in fetching if sent)
    share = max(live_processes(session, "records") // 2, 1)
    chosen = []
    for row in unsent:
        if not (row.centre and (several or row.fetch_attempts) and under_way[row.centre] >= share):
            under_way[row.centre] += 1
            chosen.append(row)
    return chosen


def is_of_archive() -> ColumnElement[bool]:
    return JobRow.priority == ARCHIVE_PRIORITY


def _next_of_archive(session: Session) -> list[JobRow]:
    """One job at a time, while nothing else is to be done. A map waits for all its records."""
    is_open = JobRow.state != "failed"
    is_near = ~is_of_archive() & (JobRow.due < utc_now() + _QUIET_AHEAD)
    is_under_way = JobRow.sent.is_not(None) | (JobRow.state == "running")
    gathers = exists().where(
        _OTHER_JOB.event_id == JobRow.event_id,
        _OTHER_JOB.kind != "map",
        _OTHER_JOB.state != "failed",
    )
    chosen = select(JobRow).where(is_due(), is_of_archive(), (JobRow.kind != "map") | ~gathers)
    first = list(session.scalars(chosen.order_by(JobRow.id).limit(1)))
    busy = select(JobRow.id).where(is_open, is_near | is_under_way).limit(1)
    return first if first and not session.scalar(busy) else []


def unclaimed(session: Session, queues: Collection[str]) -> list[JobRow]:
    """The jobs that were sent a while ago, and that no worker has taken."""
    overdue = JobRow.sent < utc_now() - _TIME_TO_CLAIM
    return _by_urgency(session, is_due() & overdue & JobRow.queue.in_(queues))


def mark_sent(rows: Collection[JobRow]) -> list[Job]:
    for row in rows:
        row.sent = utc_now()
    return [job_of(row) for row in rows]


def _by_urgency(session: Session, condition: ColumnElement[bool]) -> list[JobRow]:
    chosen = select(JobRow).where(condition).order_by(JobRow.priority, JobRow.id)
    return list(session.scalars(chosen))
