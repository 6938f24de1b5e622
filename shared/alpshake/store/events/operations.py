"""What an operator can add to an event, or take from it. Each change gives a new map."""

import re
from datetime import timedelta
from typing import TYPE_CHECKING

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.errors import InputError
from alpshake.felt.report import FeltReport
from alpshake.intake.attachments import Attachments
from alpshake.store.alerts.backlog import on_map_published
from alpshake.store.audit import Act, Action, Audit, audited
from alpshake.store.database.connection import Database
from alpshake.store.database.rows import announce, event_row, open_event_row, stored_event
from alpshake.store.database.tables import (
    ARCHIVE,
    EventRow,
    ExclusionRow,
    ObservationRow,
    utc_now,
)
from alpshake.store.errors import NotFoundError
from alpshake.store.events import attachments
from alpshake.store.files import FileStore
from alpshake.store.stations.exclusions import events_changed_by, exclusions_for, mismatch
from alpshake.store.views import AddedExclusion, Exclusion, StoredEvent
from alpshake.store.work import progress

if TYPE_CHECKING:
    from alpshake.source.rupture import Rupture

_PATTERN = re.compile(r"[A-Z0-9*?_-]{1,16}\.[A-Z0-9*?_-]{1,16}(\.[A-Z0-9*?_-]{0,8}){0,2}")
_STILL_OF_INTEREST = timedelta(days=1)


class Operations:
    def __init__(self, database: Database, files: FileStore) -> None:
        self._database = database
        self._files = files

    def reprocess(
        self, event_id: str, *, refetch: bool = False, act: Act | None = None
    ) -> StoredEvent:
        """With `refetch`, ask for every record and response again, as after a corrected gain."""
        with audited(self._database, act) as audit:
            session = audit.session
            row = open_event_row(session, event_id)
            audit.log("reprocess", [row], refetch=refetch)
            if refetch:
                row.fetch_records, row.refetched = row.kind != "scenario", True
                own = select(ObservationRow).where(ObservationRow.event_id == row.id)
                for station in session.scalars(own):
                    station.archived_start = station.archived_end = None
            progress.start_over(session, row)
            return self._changed(session, row)

    def attach(self, event_id: str, added: Attachments, act: Act | None = None) -> StoredEvent:
        with self._database.read() as session:
            open_event_row(session, event_id)
        uploads = attachments.keep_files(self._files, added, act)
        with audited(self._database, act) as audit:
            session = audit.session
            row = open_event_row(session, event_id)
            if attachments.attach(session, row, added, uploads):
                audit.log("add_files", [row], added=attachments.contents_of(added))
            return self._changed(session, row)

    def felt_reports(self, event_id: str) -> list[FeltReport]:
        with self._database.read() as session:
            return attachments.felt_reports_of(event_row(session, event_id))

    def take_back_felt(self, event_id: str, file: str, act: Act | None = None) -> StoredEvent:
        """Remove a file's felt reports. Those that it replaced count again."""
        with audited(self._database, act) as audit:
            session = audit.session
            row = open_event_row(session, event_id)
            held = attachments.felt_reports_of(row)
            if file not in (files := dict.fromkeys(one.file for one in held)):
                names = ", ".join(map(repr, files))[:500] or "none"
                raise NotFoundError(
                    f"event {row.id} has no felt reports from {file[:100]!r}; its files: {names}"
                )
            audit.log("remove_felt", [row], file=file)
            attachments.set_felt_reports(row, [one for one in held if one.file != file])
            return self._changed(session, row)

    def set_rupture(
        self, event_id: str, rupture: "Rupture | None", act: Act | None = None
    ) -> StoredEvent:
        """None goes back to a point source."""
        with audited(self._database, act) as audit:
            session = audit.session
            row = open_event_row(session, event_id)
            audit.log("set_rupture" if rupture else "remove_rupture", [row])
            attachments.set_rupture(row, rupture)
            return self._changed(session, row)

    def review(
        self, event_id: str, version: int, *, reviewed: bool = True, act: Act | None = None
    ) -> StoredEvent:
        """Mark a version as checked by an operator, or take that back. A later one is automatic."""
        with audited(self._database, act) as audit:
            session = audit.session
            row = open_event_row(session, event_id)
            if not 1 <= version <= (row.latest_version or 0):
                raise NotFoundError(f"event {row.id} has no version {version}")
            audit.log("review" if reviewed else "undo_review", [row], version=version)
            others = set(row.reviewed_versions) - {version}
            row.reviewed_versions = sorted(others | {version} if reviewed else others)
            if version == row.latest_version:
                on_map_published(session, row.id, version)
            announce(session, row, "status")
            return stored_event(row)

    def exclusions(self, event_id: str | None = None) -> list[Exclusion]:
        """Those that apply to one event, or all there are."""
        with self._database.read() as session:
            if event_id is None:
                rows = session.scalars(select(ExclusionRow).order_by(ExclusionRow.id)).all()
            else:
                rows = exclusions_for(session, event_row(session, event_id).id)
            return [Exclusion.model_validate(row, from_attributes=True) for row in rows]

    def exclude(
        self, pattern: str, *, reason: str = "", event_id: str | None = None, act: Act | None = None
    ) -> AddedExclusion:
        """Leave stations out of one event, or of all from the last day's onwards."""
        pattern = pattern.strip().upper()
        if not _PATTERN.fullmatch(pattern):
            raise InputError(f"{pattern[:60]!r}: expected NET.STA[.LOC[.CHA]], with * and ?")
        with self._database.read() as session:
            event_id = event_row(session, event_id).id if event_id is not None else None
            warning = mismatch(session, pattern, event_id)
        with audited(self._database, act) as audit:
            session = audit.session
            same = (ExclusionRow.pattern == pattern) & (ExclusionRow.event_id == event_id)
            row, redone = session.scalar(select(ExclusionRow).where(same)), []
            if row is None:
                redone = self._redo(audit, "exclude", pattern, event_id)
                row = ExclusionRow(
                    event_id=event_id, pattern=pattern, reason=reason[:500], created=utc_now()
                )
                session.add(row)
                session.flush()
            elif reason and reason != row.reason:
                row.reason = reason[:500]
                audit.log(
                    "exclude", _own(session, event_id), pattern=pattern, everywhere=event_id is None
                )
            stored = Exclusion.model_validate(row, from_attributes=True)
            return AddedExclusion(**dict(stored), events=tuple(redone), warning=warning)

    def remove_exclusion(self, exclusion_id: int, act: Act | None = None) -> None:
        with audited(self._database, act) as audit:
            session = audit.session
            row = session.get(ExclusionRow, exclusion_id) if 0 < exclusion_id < 2**31 else None
            if row is None:
                raise NotFoundError(f"no exclusion {exclusion_id}")
            session.delete(row)
            self._redo(audit, "remove_exclusion", row.pattern, row.event_id)

    def _redo(self, audit: Audit, action: Action, pattern: str, event_id: str | None) -> list[str]:
        """Only where the pattern makes a difference: a new version ends a reviewed one's turn."""
        session = audit.session
        recent = (EventRow.received >= utc_now() - _STILL_OF_INTEREST) & (
            EventRow.source != ARCHIVE
        )
        chosen = recent if event_id is None else EventRow.id == event_id
        rows = session.scalars(select(EventRow).where(chosen, EventRow.status != "withdrawn")).all()
        changed = events_changed_by(session, rows, pattern, self._database.settings)
        audit.log(
            action, changed or _own(session, event_id), pattern=pattern, everywhere=event_id is None
        )
        for row in changed:
            progress.start_over(session, row)
            self._changed(session, row)
        return [row.id for row in changed]

    def _changed(self, session: Session, row: EventRow) -> StoredEvent:
        progress.advance(session, row, self._database.settings)
        return stored_event(row)


def _own(session: Session, event_id: str | None) -> list[EventRow]:
    return [session.get_one(EventRow, event_id)] if event_id else []
