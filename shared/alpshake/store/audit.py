"""The log of what operators changed: who, when and why.

Every such change is made inside `audited`. Its precondition, the change and its entries in the log
are therefore one transaction, and a dry run is that same transaction, rolled back.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from alpshake.errors import InputError
from alpshake.event import UtcTime
from alpshake.store.database.alert_tables import CheckRow, DeliveryRow, MessageRow
from alpshake.store.database.connection import Database
from alpshake.store.database.rows import announce, event_row, stored_event
from alpshake.store.database.tables import AuditRow, EventRow, JobRow, utc_now
from alpshake.store.errors import ConflictError
from alpshake.store.views import StoredEvent
from alpshake.values import Value

Action = Literal[
    "submit",
    "correct_origin",
    "add_files",
    "remove_felt",
    "set_rupture",
    "remove_rupture",
    "reprocess",
    "review",
    "undo_review",
    "withdraw",
    "reinstate",
    "exclude",
    "remove_exclusion",
    "subscribe",
    "replace_subscription",
    "unsubscribe",
    "renew_link",
    "revoke_link",
    "send_test",
    "add_operator",
    "revoke_operator",
    "set_site_map",
    "set_calibration",
    "set_regions",
    "prune",
]


@dataclass(frozen=True)
class Act:
    """Who asks for a change, why, and on what terms."""

    operator: str
    reason: str = ""
    if_unchanged: str | None = None  # the `edit_tag` of an event, as the operator saw it
    dry_run: bool = False


class LogEntry(Value):
    id: int
    time: UtcTime
    operator: str | None = Field(description="Null for a reader without a token.")
    action: Action
    details: dict[str, Any]
    reason: str
    event_id: str | None


@dataclass
class DryRun(Exception):
    """What a change would have done. It is raised, so that nothing after the change happens."""

    entries: list[LogEntry]
    remapped: list[StoredEvent]  # that would get a new version, as they would then be
    checked: list[tuple[StoredEvent, int | None]]  # for alerts: a version, or None if withdrawn
    sent: list[MessageRow]  # that would go out at once


@dataclass
class Audit:
    session: Session
    act: Act | None
    entries: list[AuditRow] = field(default_factory=list)

    def log(self, action: Action, events: Sequence[EventRow] = (), /, **details: object) -> None:
        """Add an entry to each event's log, or one that belongs to no event."""
        if self.act is None:
            return
        for row in events:
            row.edits += 1
        for event_id in [row.id for row in events] or [None]:  # type: ignore[list-item]
            entry = AuditRow(
                time=utc_now(),
                operator=self.act.operator,
                action=action,
                details=details,
                reason=self.act.reason,
                event_id=event_id,
            )
            self.session.add(entry)
            self.entries.append(entry)


@contextmanager
def audited(database: Database, act: Act | None) -> Iterator[Audit]:
    """A transaction that writes. `act` is None for what the service does by itself."""
    with database.write() as session:
        if act and act.if_unchanged is not None:
            _require_unchanged(session, act.if_unchanged)
        before = _Backlog.of(session) if act and act.dry_run else None
        audit = Audit(session, act)
        yield audit
        for entry in audit.entries:
            row = session.get(EventRow, entry.event_id) if entry.event_id else None
            if row and row.updated < entry.time:  # open pages must learn of the entry
                announce(session, row, "status")
        if before:
            raise _dry_run(audit, before)


def read_log(
    session: Session, event_id: str | None, limit: int, before: int | None = None
) -> list[LogEntry]:
    """The newest entries first, of one event or of the whole service."""
    found = select(AuditRow).order_by(AuditRow.id.desc()).limit(limit)
    if event_id is not None:
        row = event_row(session, event_id)
        # The log outlives a pruned event, whose id may have been used again.
        found = found.where(AuditRow.event_id == row.id, AuditRow.time >= row.received)
    if before is not None:
        found = found.where(AuditRow.id < before)
    return [LogEntry.model_validate(one, from_attributes=True) for one in session.scalars(found)]


def _require_unchanged(session: Session, edit_tag: str) -> None:
    event_id, *counts = edit_tag.split(":")
    if len(counts) != 2:
        raise InputError(f"if_unchanged: {edit_tag[:100]!r} is not an event's `edit_tag`")
    event = stored_event(event_row(session, event_id))
    if edit_tag == event.edit_tag:
        return
    cause = f"{event.source} has revised its origin"
    if counts[1] != str(event.edits) and (newest := read_log(session, event.id, 1)):
        last = newest[0]
        cause = f"{last.action} by {last.operator} at {last.time:%Y-%m-%d %H:%M:%S} UTC"
        cause += f" ({last.reason})" if last.reason else ""
    raise ConflictError(
        f"event {event.id} has changed since you looked at it, so nothing was done: {cause}"
    )


@dataclass(frozen=True)
class _Backlog:
    """The work that waits. What a change adds to it is what that change sets off."""

    jobs: set[tuple[str, int, int]]  # with its event's serial, as a waiting job takes new inputs
    last_check: int
    deliveries: set[int]

    @classmethod
    def of(cls, session: Session) -> "_Backlog":
        jobs = select(EventRow.id, EventRow.inputs_serial, JobRow.id).join(JobRow)
        return cls(
            {(event_id, serial, job) for event_id, serial, job in session.execute(jobs)},
            session.scalar(select(func.max(CheckRow.id))) or 0,
            set(session.scalars(select(DeliveryRow.id).filter_by(state="pending"))),
        )


def _dry_run(audit: Audit, before: _Backlog) -> DryRun:
    session = audit.session
    after = _Backlog.of(session)

    def event(event_id: str) -> StoredEvent:
        return stored_event(session.get_one(EventRow, event_id))

    # An event's checks are made in turn, so a map that still waits for its own comes first.
    concerned = select(CheckRow.event_id).where(CheckRow.id > before.last_check)
    waiting = select(CheckRow).where(CheckRow.event_id.in_(concerned), CheckRow.attempts == 0)
    checks = session.scalars(waiting.order_by(CheckRow.id)).all()
    queued = select(DeliveryRow.message_number).where(
        DeliveryRow.id.in_(after.deliveries - before.deliveries)
    )
    return DryRun(
        entries=[LogEntry.model_validate(one, from_attributes=True) for one in audit.entries],
        remapped=[event(one) for one in sorted({job[0] for job in after.jobs - before.jobs})],
        checked=[(event(check.event_id), check.version) for check in checks],
        sent=list(session.scalars(select(MessageRow).where(MessageRow.number.in_(queued)))),
    )
