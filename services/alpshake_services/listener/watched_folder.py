"""A folder where other programs leave events: a file each, or a subfolder each with its data.

Nothing in it is moved or changed. An entry is read once it has stopped changing, and again
whenever it changes.
"""

import hashlib
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import structlog

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.intake.event_data import NamedFile, as_scenario, read_paths
from alpshake.intake.event_folder import readable_events
from alpshake.intake.folder import find_files, read_head
from alpshake.intake.inputs import read_origin
from alpshake.peaks.files import is_peaks
from alpshake.store.errors import StorageError
from alpshake.store.events.association import NOT_EXISTING, Freshness
from alpshake.store.store import Store
from alpshake_services.listener.deletions import read_report, read_reports
from alpshake_services.listener.feeds import Journal
from alpshake_services.listener.intake import Intake, reason_to_ignore

_TAKEN = "folder/taken"  # stored, so that a restart does not bring back an old origin
_UNFINISHED = (".tmp", ".part", ".partial", ".crdownload", "~")
_IGNORED = ("thumbs.db", "desktop.ini", "lost+found")
_SHARE_OF_TIME = 0.1  # the most that is spent on scanning a large folder

_log = structlog.get_logger()


class _Look(NamedTuple):
    modified_ns: int
    digest: str  # of every file's name, size and time


class WatchedFolder:
    name = "folder"

    def __init__(self, store: Store, intake: Intake, folder: Path) -> None:
        self.journal = Journal(store, self.name)
        self.pause_s = store.settings.listener.folder_scan_s
        self._store = store
        self._intake = intake
        self._folder = folder
        self._last_scan: dict[str, _Look] = {}
        self._taken: set[str] | None = None
        self._refused: dict[str, str] = {}
        self._issued: dict[str, dict[str, str]] = {}  # the times of issue in each entry, by id

    def step(self) -> None:
        """One scan."""
        if self._taken is None:
            kept = self._store.monitor.cursors().get(_TAKEN, {})
            self._taken, self._issued = set(kept.get("digests", ())), kept.get("issued", {})
        scan = self._scan()
        present = {look.digest for look in scan.values()}
        self._refused = {digest: why for digest, why in self._refused.items() if digest in present}
        for name, look in sorted(scan.items(), key=lambda entry: entry[1]):
            is_new = look.digest not in self._taken and look.digest not in self._refused
            if is_new and self._last_scan.get(name) == look and self._take(name, look):
                self._taken = self._taken & present | {look.digest}
                self._issued = {key: times for key, times in self._issued.items() if key in scan}
                value = {
                    "format_version": 1,
                    "digests": sorted(self._taken),
                    "issued": self._issued,
                }
                self._store.monitor.set_cursor(_TAKEN, value)
        self._last_scan = scan
        self.journal.succeeded(refusal=next(reversed(self._refused.values()), None))

    def _scan(self) -> dict[str, _Look]:
        began = time.thread_time()
        try:
            entries = [path for path in self._folder.iterdir() if _is_finished(path.name)]
        except OSError as error:
            raise InputError(f"listener.folder: {error.strerror}") from None
        scan = {path.name: look for path in entries if (look := _look_at(path))}
        spent_s = time.thread_time() - began
        self.pause_s = max(self._store.settings.listener.folder_scan_s, spent_s / _SHARE_OF_TIME)
        return scan

    def _take(self, name: str, look: _Look) -> bool:
        path = self._folder / name
        try:
            if path.is_dir() or is_peaks(read_head(path)):
                self._take_with_data(path)
            else:
                self._take_origins(path)
        except InputError as error:
            # The cause is shown to everyone, and the folder's place is no business of theirs.
            cause = str(error).replace(f"{self._folder}{os.sep}", "")
            _log.warning("event not readable", source=self.name, cause=cause)
        except StorageError:
            raise
        except Exception as error:  # it must not stand in the way of later entries
            cause = f"{name}: {type(error).__name__}; the listener's log has the cause"
            _log.exception("event not taken", source=self.name, entry=name)
        else:
            return True
        self._refused[look.digest] = cause.encode(errors="replace").decode()
        return False

    def _take_origins(self, path: Path) -> None:
        events, refusals = read_reports(self._store, NamedFile(str(path), path))
        events = [_as_named(path, event, has_data=False) for event in events]
        freshness = {event.id: self._freshness(path, event) for event in events}
        for kind in dict.fromkeys(freshness.values()):
            self._intake.offer_each([e for e in events if freshness[e.id] == kind], self.name, kind)
        self._note_issued(path, events)
        if refusals or not events:
            raise InputError(refusals[0] if refusals else f"{path}: holds no event")

    def _take_with_data(self, path: Path) -> None:
        def warn(cause: str) -> None:
            _log.warning("file left out", source=self.name, cause=cause)

        event = self._origin_in(path)
        freshness = self._freshness(path, event)
        # A map without some of the files, or without all, is better than none.
        refusals: list[InputError] = []
        try:
            data = read_paths(event, [path], self._store.settings, warn, on_refusal=refusals.append)
        except InputError as error:
            refusals.append(error)
            self._intake.offer(
                _as_named(path, event, has_data=False), self.name, freshness=freshness
            )
        else:
            added = data.attachments
            named = _as_named(path, data.event, has_data=added.has_observations)
            self._intake.offer(named, self.name, added, not added.has_observations, freshness)
        self._note_issued(path, [event])
        if refusals:
            raise refusals[0]

    def _origin_in(self, entry: Path) -> Event:
        try:
            return read_origin(entry, None)[0]
        except InputError:
            for path in find_files([entry]).events:
                with suppress(InputError):
                    report = read_report(self._store, NamedFile(str(path), path), None)
                    if report.event_type == NOT_EXISTING and not readable_events(path):
                        return report
            raise

    def _freshness(self, entry: Path, event: Event) -> Freshness:
        """An origin that is written over another is the writer's new word, whatever its date."""
        before = self._issued.get(entry.name, {}).get(event.safe_id)
        return "dated" if before in (None, str(event.updated)) else "live"

    def _note_issued(self, entry: Path, events: list[Event]) -> None:
        before, settings = self._issued.get(entry.name, {}), self._store.settings
        self._issued[entry.name] = {
            event.safe_id: str(event.updated)
            for event in events
            if event.updated and (event.safe_id in before or not reason_to_ignore(event, settings))
        }


def _as_named(entry: Path, event: Event, *, has_data: bool) -> Event:
    """QuakeML cannot say that it is a scenario, so the entry's name may."""
    is_scenario = entry.name.lower().startswith("scenario")
    return as_scenario(event, has_data=has_data) if is_scenario else event


def _is_finished(name: str) -> bool:
    return not (name.startswith(".") or name.endswith(_UNFINISHED) or name.lower() in _IGNORED)


def _look_at(entry: Path) -> _Look | None:
    """None while it holds no file, or is being moved."""
    with suppress(OSError):
        paths = sorted(entry.rglob("*")) if entry.is_dir() else [entry]
        files = [path for path in paths if path.is_file() and not path.name.startswith(".")]
        stats = [(str(path.relative_to(entry.parent)), path.stat()) for path in files]
        if stats and all(
            path.name.lower() in _IGNORED or _is_finished(path.name) for path in files
        ):
            listing = repr([(name, stat.st_size, stat.st_mtime_ns) for name, stat in stats])
            digest = hashlib.sha256(listing.encode()).hexdigest()[:20]
            return _Look(max(stat.st_mtime_ns for _, stat in stats), digest)
    return None
