"""Earthquakes coming in, being revised and being withdrawn."""

import hashlib
from collections.abc import Mapping
from datetime import datetime
from itertools import count

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.errors import InputError
from alpshake.event import MAX_NOTICES, Event
from alpshake.intake.attachments import Attachments
from alpshake.notices import NoticeKind
from alpshake.settings import Settings
from alpshake.store.audit import Act, audited
from alpshake.store.database.connection import Database
from alpshake.store.database.rows import event_row, open_event_row, stored_event
from alpshake.store.database.tables import ARCHIVE, EventRow, ReportRow, utc_now
from alpshake.store.events import association
from alpshake.store.events.association import NOT_EXISTING as NOT_EXISTING
from alpshake.store.events.association import Freshness
from alpshake.store.events.attachments import attach, contents_of, keep_files
from alpshake.store.events.search import search
from alpshake.store.files import FileStore
from alpshake.store.views import Acceptance, EventFilter, FoundEvents, Outcome, Report, StoredEvent
from alpshake.store.work import progress
from alpshake.store.work.sequences import quake_of, reconsider_neighbours

# The choice of stations, their windows and their filter follow from these.
_SHAPES_RECORDS = {"time", "lon", "lat", "depth_km", "magnitude", "magnitude_type"}
_NOTICE_ABOUT = {
    NoticeKind.DEPTH_IN_AIR: "depth_km",
    NoticeKind.MAGNITUDES_DISAGREE: "magnitude",
    NoticeKind.NO_PREFERRED_MAGNITUDE: "magnitude",
}


class Events:
    def __init__(self, database: Database, files: FileStore) -> None:
        self._database = database
        self._files = files
        self._settings = database.settings

    def accept(
        self,
        event: Event,
        source: str,
        *,
        attachments: Attachments | None = None,
        fetch_records: bool = True,
        freshness: Freshness = "dated",
        act: Act | None = None,
    ) -> Acceptance:
        """Take an origin from `source`: "api", "folder", "emsc", "fdsn:HOST" or "archive".

        An archive never changes an event that another source reported, since that could alert.
        """
        uploads = keep_files(self._files, attachments, act) if attachments else []
        with audited(self._database, act) as audit:
            session = audit.session
            row = self._find(session, event, source)
            if row is None:
                row, outcome = _create(session, event, source, fetch_records, self._settings)
            elif source == ARCHIVE != row.source:
                return Acceptance(event=stored_event(row), outcome="unchanged")
            else:
                was_archived = row.source == ARCHIVE
                outcome = _report(session, row, event, source, freshness, self._settings)
                if was_archived and row.source != ARCHIVE:
                    row.fetch_records |= fetch_records and event.kind != "scenario"
                    progress.bring_to_life(session, row)
            added = {}
            if attachments and attach(session, row, attachments, uploads):
                added = contents_of(attachments)
            if added or outcome != "unchanged":
                origin = event.model_dump(mode="json", include=_SHAPES_RECORDS)
                audit.log("submit", [row], outcome=outcome, origin=origin, added=added)
            change = outcome if outcome in ("created", "revised") else None
            progress.advance(session, row, self._settings, change)
            return Acceptance(event=stored_event(row), outcome=outcome)

    def revise(
        self, event: Event, source: str, freshness: Freshness = "dated", act: Act | None = None
    ) -> Acceptance | None:
        """Like `accept`, for an origin that must not start an event: one below the filters."""
        with self._database.read() as session:
            if self._find(session, event, source) is None:
                return None
        return self.accept(event, source, freshness=freshness, act=act)

    def correct(
        self, event_id: str, changes: Mapping[str, object], act: Act | None = None
    ) -> StoredEvent:
        """Report the origin in use again, with some fields changed, so that it takes its place."""
        with audited(self._database, act) as audit:
            session = audit.session
            row = open_event_row(session, event_id)
            old = Event.model_validate(row.origin)
            new = _corrected(old, changes)
            changed = {name for name in changes if getattr(new, name) != getattr(old, name)}
            if not changed:
                raise InputError(f"event {row.id} has this origin already")
            source = ARCHIVE if row.source == ARCHIVE else "api"
            _report(session, row, new, source, "current", self._settings)
            before, after = (one.model_dump(mode="json", include=changed) for one in (old, new))
            audit.log("correct_origin", [row], before=before, after=after)
            progress.advance(session, row, self._settings, "revised")
            return stored_event(row)

    def withdraw(self, event_id: str, act: Act | None = None) -> StoredEvent:
        """An operator's decision, which stands whatever the sources say, until `reinstate`."""
        with audited(self._database, act) as audit:
            session = audit.session
            row = event_row(session, event_id)
            audit.log("withdraw", [row])
            row.withdrawn_by_operator = True
            progress.withdraw(session, row, self._settings)
            reconsider_neighbours(session, row, [quake_of(row)], self._settings)
            return stored_event(row)

    def reinstate(self, event_id: str, act: Act | None = None) -> StoredEvent:
        """Undo any withdrawal."""
        with audited(self._database, act) as audit:
            session = audit.session
            row = event_row(session, event_id)
            row.withdrawn_by_operator = False
            if row.status == "withdrawn":
                audit.log("reinstate", [row])
                row.status = "pending"
                if row.origin["event_type"] == NOT_EXISTING:
                    row.origin = {**row.origin, "event_type": "earthquake"}
                progress.start_over(session, row)
                progress.advance(session, row, self._settings, "status")
                reconsider_neighbours(session, row, [quake_of(row)], self._settings)
            return stored_event(row)

    def get(self, event_id: str) -> StoredEvent:
        with self._database.read() as session:
            return stored_event(event_row(session, event_id))

    def search(
        self, where: EventFilter | None = None, *, limit: int = 100, cursor: str | None = None
    ) -> FoundEvents:
        """Newest first."""
        with self._database.read() as session:
            return search(session, where or EventFilter(), limit, cursor)

    def reports(self, event_id: str) -> list[Report]:
        """Every origin that arrived for an event, oldest first."""
        with self._database.read() as session:
            reports = association.reports_of(session, event_row(session, event_id).id)
            return [Report.model_validate(report, from_attributes=True) for report in reports]

    def reported_by(self, source: str, since: datetime) -> list[Event]:
        """A source's last word on each id that it has not withdrawn, by origin time.

        A poller compares them with its feed, to notice the events that vanished.
        """
        recent = select(ReportRow).join(EventRow).where(EventRow.time >= since)
        with self._database.read() as session:
            rows = session.scalars(recent.where(ReportRow.source == source).order_by(ReportRow.id))
            last = {(row.event_id, row.alias): Event.model_validate(row.origin) for row in rows}
        return [event for event in last.values() if event.event_type != NOT_EXISTING]

    def _find(self, session: Session, event: Event, source: str) -> EventRow | None:
        known = association.by_id(session, event)
        # An agency that deletes a duplicate says nothing of the earthquake that it duplicated.
        if known is not None or event.event_type == NOT_EXISTING:
            return known
        return association.by_origin(session, event, source, self._settings.jobs)


def _corrected(old: Event, changes: Mapping[str, object]) -> Event:
    """It is read as a file would be. What was said of a value goes with that value."""
    from alpshake.source.readers.event_fields import build_event

    new = build_event(
        old.model_dump(mode="json", include=_SHAPES_RECORDS) | dict(changes), "the origin"
    )
    changed = {
        name: getattr(new, name)
        for name in _SHAPES_RECORDS
        if getattr(new, name) != getattr(old, name)
    }
    kept = [one for one in old.notices if _NOTICE_ABOUT.get(one.kind) not in changed]
    place = "" if changed.keys() & {"lon", "lat"} else old.place
    notices = (*kept, *new.notices)[-MAX_NOTICES:]
    return old.model_copy(
        update=changed | {"place": place, "notices": notices, "updated": utc_now()}
    )


def _create(
    session: Session, event: Event, source: str, fetch_records: bool, settings: Settings
) -> tuple[EventRow, Outcome]:
    now = utc_now()
    row = EventRow(
        id=_free_id(session, event),
        kind=event.kind,
        fetch_records=fetch_records and event.kind != "scenario",
        revision=0,
        received=now,
        updated=now,
    )
    _adopt(row, event, source, settings)
    session.add(row)
    session.flush()
    _add_report(session, row, event, source, outdated=False).revision = row.revision
    if event.event_type == NOT_EXISTING:
        # Kept, so that an older origin which arrives after its own deletion starts nothing.
        progress.withdraw(session, row, settings)
        return row, "withdrawn"
    progress.start_over(session, row)
    reconsider_neighbours(session, row, [quake_of(row)], settings)
    return row, "created"


def _report(
    session: Session,
    row: EventRow,
    event: Event,
    source: str,
    freshness: Freshness,
    settings: Settings,
) -> Outcome:
    reports = association.reports_of(session, row.id)
    withdrawn = row.status == "withdrawn"
    if association.is_repeat(event, source, freshness, reports, withdrawn=withdrawn):
        return "unchanged"
    before = association.preferred(reports, settings.listener.preference)
    outdated = association.is_outdated(event, source, freshness, reports)
    reports.append(_add_report(session, row, event, source, outdated=outdated))
    best = association.preferred(reports, settings.listener.preference)
    return "noted" if best is before else _revise(session, row, best, settings)


def _revise(session: Session, row: EventRow, report: ReportRow, settings: Settings) -> Outcome:
    new, old = Event.model_validate(report.origin), Event.model_validate(row.origin)
    changed = {name for name, value in new if value != getattr(old, name)} - {"id", "updated"}
    if not changed:
        row.origin, row.source = report.origin, report.source
        return "noted"
    before = quake_of(row)
    _adopt(row, new, report.source, settings)
    report.revision = row.revision
    if changed & {*_SHAPES_RECORDS, "event_type"}:
        reconsider_neighbours(session, row, [before, quake_of(row)], settings)
    if new.event_type == NOT_EXISTING or row.withdrawn_by_operator:
        progress.withdraw(session, row, settings)
        return "withdrawn"
    row.inputs_serial += 1
    if changed & _SHAPES_RECORDS or row.status in ("withdrawn", "failed"):
        row.status = "pending"
        progress.start_over(session, row)
    return "revised"


def _adopt(row: EventRow, event: Event, source: str, settings: Settings) -> None:
    from alpshake.source.magnitude import moment_magnitude

    row.origin, row.source = event.model_dump(mode="json"), source
    row.time, row.lon, row.lat, row.depth_km = event.time, event.lon, event.lat, event.depth_km
    row.magnitude, row.mw = event.magnitude, moment_magnitude(event, settings).mw
    row.revision += 1


def _add_report(
    session: Session, row: EventRow, event: Event, source: str, *, outdated: bool
) -> ReportRow:
    report = ReportRow(
        event_id=row.id,
        alias=event.safe_id,
        source=source,
        origin=event.model_dump(mode="json"),
        received=utc_now(),
        outdated=outdated,
    )
    session.add(report)
    return report


def _free_id(session: Session, event: Event) -> str:
    suffixes = (hashlib.sha256(f"{event.id} {n}".encode()).hexdigest()[:6] for n in count())
    candidate = event.safe_id
    while session.get(EventRow, candidate):
        candidate = f"{event.safe_id}-{next(suffixes)}"
    return candidate
