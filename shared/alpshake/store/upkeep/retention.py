"""Deleting what is past its time. An event that is still being worked on is left alone."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import delete, func, select, update
from sqlalchemy.orm import Session

from alpshake.files import write_atomically
from alpshake.products.folder import SHARED, shared_keys
from alpshake.settings import Settings
from alpshake.settings.jobs import JobSettings
from alpshake.store.database.alert_tables import CheckRow, DeliveryRow, MessageRow, StateRow
from alpshake.store.database.tables import (
    ChangeRow,
    CursorRow,
    EventRow,
    JobRow,
    ObservationRow,
    UploadRow,
    VersionRow,
    utc_now,
)
from alpshake.store.events.attachments import upload_key
from alpshake.store.store import Store

_PRUNED_CURSOR = "pruned events"
_RESERVE, _RESERVE_BYTES = "reserve", 2 * 2**20


@dataclass
class Pruned:
    events: int = 0
    versions: int = 0
    files: int = 0
    size_bytes: int = 0


def prune(store: Store, *, dry_run: bool = False) -> Pruned:
    """Rows go before files, so a reader never meets a version with some files missing."""
    pruned = Pruned()
    uploads = store.files.sizes("uploads")
    in_use: set[str] = set()  # of the files that versions share
    freed: set[tuple[str, str]] = set()
    with store.read() as session:
        event_ids = session.scalars(select(EventRow.id).order_by(EventRow.time)).all()
    for event_id in event_ids:
        # Listed first: a file that is neither named nor being worked on afterwards is left over.
        sizes = store.files.sizes(f"events/{event_id}")
        with store.write() as session:
            trial = session.begin_nested()
            held = _uploads(session, event_id)
            unwanted = _let_go(session, store, event_id, sizes, pruned)
            freed |= held - _uploads(session, event_id)
            in_use |= _shared_in_use(session, event_id)
            trial.rollback() if dry_run else trial.commit()
        for key in unwanted:
            _delete(store, key, sizes[key], pruned, dry_run=dry_run)
    if event_ids:  # an empty database may be the wrong one for these files
        _sweep_uploads(store, uploads, freed if dry_run else set(), pruned, dry_run=dry_run)
        _sweep_shared(store, in_use, pruned, dry_run=dry_run)
    return pruned


def pruned_until(session: Session, rules: JobSettings) -> datetime | None:
    """An event that was received later than this cannot have been pruned."""
    limits = [] if rules.keep_events_days is None else [_ago(rules.keep_events_days)]
    return max([*limits, *_last_pruned(session)], default=None)


def _last_pruned(session: Session) -> list[datetime]:
    notes = session.scalars(select(CursorRow.value).where(CursorRow.name == _PRUNED_CURSOR))
    return [datetime.fromisoformat(note["received"]) for note in notes]


def _uploads(session: Session, event_id: str | None = None) -> set[tuple[str, str]]:
    """Each event with the key of each file that was uploaded to it."""
    query = select(UploadRow.event_id, UploadRow.digest).where(UploadRow.kind != "peaks")
    if event_id is not None:
        query = query.where(UploadRow.event_id == event_id)
    return {(event, upload_key(digest)) for event, digest in session.execute(query)}


def _sweep_uploads(
    store: Store,
    sizes: dict[str, int],
    as_if_freed: set[tuple[str, str]],
    pruned: Pruned,
    *,
    dry_run: bool,
) -> None:
    """Delete those that no event names, as when they came for a withdrawn one."""
    with store.read() as session:
        named = {key for _, key in _uploads(session) - as_if_freed}
    for key in sorted(sizes.keys() - named):
        # Under the lock, since the same file may be arriving for another event just now.
        with store.write() as session:
            users = select(UploadRow.event_id).where(UploadRow.digest == key.rpartition("/")[2])
            if dry_run or not session.scalar(users.limit(1)):
                _delete(store, key, sizes[key], pruned, dry_run=dry_run)


def _shared_in_use(session: Session, event_id: str | None = None) -> set[str]:
    query = select(VersionRow.files)
    if event_id is not None:
        query = query.where(VersionRow.event_id == event_id)
    return {key for files in session.scalars(query) for key in shared_keys(files).values()}


def _sweep_shared(store: Store, in_use: set[str], pruned: Pruned, *, dry_run: bool) -> None:
    """Under the lock, and not while a map is being made, which may have counted on one."""
    sizes = store.files.sizes(SHARED)
    making = select(JobRow.id).where(JobRow.kind == "map", JobRow.state == "running").limit(1)
    for key in sorted(sizes.keys() - in_use):
        with store.write() as session:
            if dry_run or not (session.scalar(making) or key in _shared_in_use(session)):
                _delete(store, key, sizes[key], pruned, dry_run=dry_run)


def _delete(store: Store, key: str, size_bytes: int, pruned: Pruned, *, dry_run: bool) -> None:
    pruned.files += 1
    pruned.size_bytes += size_bytes
    if not dry_run:
        store.files.delete(key)


def _let_go(
    session: Session, store: Store, event_id: str, sizes: dict[str, int], pruned: Pruned
) -> list[str]:
    """Drop the event's rows that are past their time. Returns the files that none names now."""
    rules = store.settings.jobs
    row = session.get(EventRow, event_id)
    busy = select(JobRow.id).where(JobRow.event_id == event_id, JobRow.state != "failed")
    if row is None or session.scalar(busy.limit(1)):
        return []
    is_old = rules.keep_events_days is not None and row.received < _ago(rules.keep_events_days)
    if is_old and not _owes_alerts(session, row):
        _drop_event(session, row)
        pruned.events += 1
    else:
        pruned.versions += _drop_superseded(session, row, _ago(rules.keep_superseded_days))
        if row.received < _ago(rules.keep_records_days):
            _drop_records(session, row, _ago(rules.keep_records_days))
    session.flush()
    return _unnamed(session, event_id, sizes)


def _owes_alerts(session: Session, row: EventRow) -> bool:
    """To subscribers, who must still get the cancellation of an event that is withdrawn."""
    unsent = select(DeliveryRow.id).where(
        DeliveryRow.event_id == row.id, DeliveryRow.state == "pending"
    )
    unchecked = select(CheckRow.id).join(MessageRow, MessageRow.event_id == CheckRow.event_id)
    unchecked = unchecked.where(CheckRow.event_id == row.id)
    return any(session.scalar(query.limit(1)) for query in (unsent, unchecked))


def _drop_event(session: Session, row: EventRow) -> None:
    """It leaves a note, by which a backup tells a pruned event from a lost one."""
    note = {"received": max([row.received, *_last_pruned(session)]).isoformat()}
    session.merge(CursorRow(name=_PRUNED_CURSOR, value=note, updated=utc_now()))
    session.delete(row)


def _ago(days: float) -> datetime:
    return utc_now() - timedelta(days=days)


def _drop_superseded(session: Session, row: EventRow, before: datetime) -> int:
    """A version's row stays, as the record of what was published."""
    session.execute(delete(ChangeRow).where(ChangeRow.event_id == row.id, ChangeRow.time < before))
    old = select(VersionRow).where(VersionRow.event_id == row.id, VersionRow.created < before)
    # The owners' pages draw their spectra from the map of the last message.
    told = select(MessageRow.map_version).join(StateRow, StateRow.message_id == MessageRow.id)
    kept = {row.latest_version, *session.scalars(told.where(StateRow.event_id == row.id))}
    versions = [v for v in session.scalars(old) if v.files and v.version not in kept]
    for version in versions:
        version.files = {}
    return len(versions)


def _drop_records(session: Session, row: EventRow, before: datetime) -> None:
    unkept = {"archive": None, "archived_start": None, "archived_end": None}
    session.execute(update(ObservationRow).where(ObservationRow.event_id == row.id).values(unkept))
    # Uploads may be the only copy, and need one another: their days count from the newest.
    own = (UploadRow.event_id == row.id) & (UploadRow.kind != "peaks")
    newest = session.scalar(select(func.max(UploadRow.received)).where(own))
    if newest and newest < before:
        session.execute(delete(UploadRow).where(own))


def _unnamed(session: Session, event_id: str, sizes: dict[str, int]) -> list[str]:
    versions = session.scalars(select(VersionRow).where(VersionRow.event_id == event_id))
    archives = select(ObservationRow.archive).where(ObservationRow.event_id == event_id)
    named = {version.folder for version in versions if version.files} | {*session.scalars(archives)}
    return [key for key in sizes if key not in named and key.rpartition("/")[0] not in named]


def set_aside(settings: Settings) -> None:
    """Even deleting needs some room, since SQLite must write to forget."""
    path = settings.home / _RESERVE
    if settings.database_url is None and not path.exists():
        with suppress(OSError):
            write_atomically(path, os.urandom(_RESERVE_BYTES))  # a file system may compress zeros


@contextmanager
def using_reserve(settings: Settings) -> Iterator[None]:
    path = settings.home / _RESERVE
    was_there = path.exists()
    path.unlink(missing_ok=True)
    try:
        yield
    finally:
        if was_there:
            set_aside(settings)
