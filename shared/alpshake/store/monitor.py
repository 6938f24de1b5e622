"""The service's view of itself: changes, heartbeats, queues and the listener's place."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from sqlalchemy import delete, func, select
from sqlalchemy.orm import Session

from alpshake.store.database.connection import Database
from alpshake.store.database.tables import (
    ARCHIVE_PRIORITY,
    ChangeRow,
    CursorRow,
    EventRow,
    HeartbeatRow,
    JobRow,
    Json,
    utc_now,
)
from alpshake.store.views import Heartbeat, QueueDepth, StoredChange, StreamDelays

QUEUES = ("records", "maps", "alerts")
HEARTBEAT_S = 3.0
_FOLLOWED = "followed sources"
_DELAYS = "seedlink delays"
_SILENT_FOR = timedelta(seconds=5 * HEARTBEAT_S)
_FORGOTTEN_AFTER = timedelta(hours=1)


def live_processes(session: Session, queue: str) -> int:
    alive = (HeartbeatRow.role == queue) & (HeartbeatRow.seen > utc_now() - _SILENT_FOR)
    details = session.scalars(select(HeartbeatRow.detail).where(alive))
    return sum(detail.get("processes", 1) for detail in details)


class Monitor:
    def __init__(self, database: Database) -> None:
        self._database = database

    def changes_after(self, change_id: int, *, limit: int = 200) -> list[StoredChange]:
        later = select(ChangeRow).where(ChangeRow.id > min(max(change_id, 0), 2**63 - 1))
        with self._database.read() as session:
            rows = session.scalars(later.order_by(ChangeRow.id).limit(limit))
            return [StoredChange.model_validate(row, from_attributes=True) for row in rows]

    def last_change_id(self) -> int:
        with self._database.read() as session:
            return session.scalar(select(func.max(ChangeRow.id))) or 0

    def beat(self, name: str, role: str, detail: Json | None = None) -> None:
        """Say that a process lives. Call it every `HEARTBEAT_S`."""
        now = utc_now()
        with self._database.write() as session:
            session.execute(delete(HeartbeatRow).where(HeartbeatRow.seen < now - _FORGOTTEN_AFTER))
            session.merge(HeartbeatRow(name=name, role=role, seen=now, detail=detail or {}))

    def sign_off(self, name: str) -> None:
        with self._database.write() as session:
            session.execute(delete(HeartbeatRow).where(HeartbeatRow.name == name))

    def heartbeats(self) -> list[Heartbeat]:
        since = utc_now() - _SILENT_FOR
        with self._database.read() as session:
            return [
                Heartbeat(
                    name=r.name, role=r.role, seen=r.seen, alive=r.seen > since, detail=r.detail
                )
                for r in session.scalars(select(HeartbeatRow).order_by(HeartbeatRow.name))
            ]

    def queue_depths(self) -> dict[str, QueueDepth]:
        """Of the records and maps queues. The alerts queue's depth is that of the outbox."""
        now = utc_now()
        with self._database.read() as session:
            jobs = session.execute(
                select(JobRow.queue, JobRow.state, JobRow.due, JobRow.priority)
            ).all()
        depths = {}
        for queue in ("records", "maps"):
            states = [job.state for job in jobs if job.queue == queue]
            waiting = [job for job in jobs if job.queue == queue and job.state == "waiting"]
            live = (job.due for job in waiting if job.priority != ARCHIVE_PRIORITY)  # no backlog
            due = [(now - time).total_seconds() for time in live if time <= now]
            depths[queue] = QueueDepth(
                due=len(due),
                scheduled=len(waiting) - len(due),
                running=states.count("running"),
                failed=states.count("failed"),
                oldest_due_s=max(due, default=0),
            )
        return depths

    def events_by_status(self) -> dict[str, int]:
        counted = select(EventRow.status, func.count()).group_by(EventRow.status)
        with self._database.read() as session:
            return dict(session.execute(counted).all())

    def cursors(self) -> dict[str, Json]:
        """What each source of events last noted about itself."""
        with self._database.read() as session:
            return {row.name: row.value for row in session.scalars(select(CursorRow))}

    def note_followed(self, sources: Sequence[str]) -> None:
        """It outlasts the listener, whose death is an outage too."""
        self.set_cursor(_FOLLOWED, {"sources": list(sources), "since": utc_now().isoformat()})

    def last_heard(self) -> dict[str, datetime]:
        """When each source that a listener followed last answered, or else was first asked."""
        notes = self.cursors()
        followed = notes.get(_FOLLOWED, {"sources": ()})
        times = {s: notes.get(s, {}).get("last_success") for s in followed["sources"]}
        return {s: datetime.fromisoformat(time or followed["since"]) for s, time in times.items()}

    def stream_delays(self) -> StreamDelays | None:
        """None without a SeedLink server. Delays that no listener keeps current are left out."""
        seedlink = self._database.settings.seedlink
        with self._database.read() as session:
            row, is_watched = session.get(CursorRow, _DELAYS), live_processes(session, "listener")
            if row is None:
                return None
            age, last = utc_now() - row.updated, StreamDelays.model_validate(row.value)
        if is_watched and age < timedelta(seconds=2 * seedlink.watch_s) + _SILENT_FOR:
            return last
        is_given_up = age > _FORGOTTEN_AFTER and not seedlink.address
        return None if is_given_up else StreamDelays(checked=last.checked, stale=True)

    def note_stream_delays(self, delays: StreamDelays) -> None:
        self.set_cursor(_DELAYS, delays.model_dump(mode="json"))

    def set_cursor(self, name: str, value: Json) -> None:
        with self._database.write() as session:
            session.merge(CursorRow(name=name, value=value, updated=utc_now()))
