"""Which jobs go to the broker now."""

from collections import Counter
from collections.abc import Collection
from datetime import timedelta

from sqlalchemy import ColumnElement, select
from sqlalchemy.orm import Session

from alpshake.store.database.tables import JobRow, utc_now
from alpshake.store.monitor import live_processes
from alpshake.store.work.jobs import Job, is_due, job_of

_TIME_TO_CLAIM = timedelta(seconds=2)


def ready(session: Session) -> list[JobRow]:
    """The due jobs that have not been sent, most urgent first.

    A data centre that stalls must not take every process. So while others are needed too, and
    for late data, one centre's jobs fill at most half of them.
    """
    unsent = _by_urgency(session, is_due() & JobRow.sent.is_(None))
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
