"""From files on disk or uploads to an earthquake's data. Every way in passes through here."""

import hashlib
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from alpshake.errors import InputError
from alpshake.event import MAX_NOTICES, Event
from alpshake.felt.files import parse_felt
from alpshake.felt.joining import changes_in_words, join_reports
from alpshake.felt.report import FeltReport
from alpshake.intake.attachments import Attachments
from alpshake.intake.event_folder import (
    doubts_in,
    files_of,
    readable_events,
    unused_notices,
    with_corrections,
)
from alpshake.intake.file_kinds import HEAD_BYTES, judge
from alpshake.intake.folder import FoundFiles, find_files, read_head, why_unused
from alpshake.intake.peak_tables import peak_table, peaks_in, rows_used
from alpshake.intake.shakemap_folder import is_read_by_shakemap
from alpshake.limits import MAX_TEXT_BYTES, MAX_WAVEFORM_BYTES, check_size
from alpshake.peaks.files import parse_peaks
from alpshake.records.readers.dataless import is_seed_volume
from alpshake.records.readers.miniseed import has_data_records
from alpshake.records.readers.mseed_records import index_records
from alpshake.records.readers.sds import read_archive
from alpshake.records.readers.waveforms import is_waveform
from alpshake.settings import Settings
from alpshake.source.description import check_rupture
from alpshake.source.readers.ruptures import MAX_RUPTURE_BYTES, parse_rupture
from alpshake.source.rupture import Rupture
from alpshake.text.decoding import WESTERN, read_bytes
from alpshake.text.table import Table
from alpshake.text.table_reader import NoHeaderError, read_table

Warn = Callable[[str], None]
UNNAMED = "the body"  # what a request is called that holds one file and no form

_TABLES = (".csv", ".tsv", ".xlsx", ".ods")
_BARE_ADDRESS = re.compile(r"\w+:/|[\w.-]+:\d+|[\w-]+(\.[\w-]+)+\.(ch|org|edu|de|it|fr|eu|gov)\b")


class NamedFile(NamedTuple):
    name: str  # for messages, and to tell ESM's peaks from RRSM's; never a path to write to
    source: Path | bytes

    def head(self, size: int = HEAD_BYTES) -> bytes:
        return read_head(self.source, size) if isinstance(self.source, Path) else self.source[:size]

    def read(self, limit: int = MAX_WAVEFORM_BYTES) -> bytes:
        return read_bytes(self.source, limit) if isinstance(self.source, Path) else self.source


@dataclass(frozen=True)
class EventData:
    event: Event  # with a notice for each file that is left out; simulated if any of its data is
    attachments: Attachments
    files: tuple[NamedFile, ...]  # those that are used
    has_data: bool  # whether there were peaks, reports, records or an archive, of use or not


class _UnusableFileError(InputError):
    """Unlike damaged peaks or a wrong rupture, it does not stop the reading of a folder."""


def read_paths(
    event: Event,
    paths: Sequence[Path],
    settings: Settings,
    warn: Warn,
    *,
    data: Sequence[Path] = (),
    frames: Sequence[NamedFile] = (),
    on_refusal: Callable[[InputError], None] | None = None,
) -> EventData:
    """The event's data in its own `paths`, in those named as `data`, and in tables in memory.

    A table of peaks counts only if it is named, since one in a folder may hold thresholds.
    Where nobody waits to mend a file, `on_refusal` hears of it, and the others are still read.
    """
    tables = {
        file: table
        for file in (NamedFile(str(path), path) for path in data if path.is_file())
        if (table := _table_of_peaks(file, settings.encoding))
    }
    data = [path for path in data if NamedFile(str(path), path) not in tables]
    _check_data_paths(data, warn)
    given = _read_files(event, [*data, *paths], settings, warn, on_refusal)
    in_memory = [peak_table(file.read(), file.name, settings.encoding) or file for file in frames]
    given = replace(given, files=(*given.files, *tables))
    return _with_tables(given, [*tables.values(), *in_memory], warn)


def _table_of_peaks(file: NamedFile, encoding: str) -> Table | None:
    if file.name == UNNAMED:
        may_be_one = not any(judge(file.name, file.head))
    else:
        may_be_one = Path(file.name).suffix.lower() in _TABLES
    return peak_table(file.read(MAX_TEXT_BYTES), file.name, encoding) if may_be_one else None


def _check_data_paths(paths: Sequence[Path], warn: Warn) -> None:
    """A path that was named as data and holds none is a mistake."""
    for path in paths:
        if not os.path.lexists(path) and _BARE_ADDRESS.match(str(path)):
            raise InputError(f"{path}: no such file or folder; an address starts with https://")
        found = find_files([path])
        cause = f"{path}: holds no waveforms, inventories, peak files, felt reports or rupture"
        if found == FoundFiles():
            raise InputError(cause + doubts_in(found))
        if found == FoundFiles(events=found.events):
            warn(cause)


def _read_files(
    event: Event,
    paths: Sequence[Path],
    settings: Settings,
    warn: Warn,
    on_refusal: Callable[[InputError], None] | None,
) -> EventData:
    found = files_of(event, find_files(paths), paths, warn)
    event, unapplied = with_corrections(event, found)
    used: list[NamedFile] = []
    added, left_out = Attachments(), []
    for file in _data_files(event, found, settings, warn):
        if file.source in found.doubtful and file.source not in paths:
            left_out.append((file.name, why_unused(Path(file.name))))
            continue
        if not added.rupture and file.source not in paths and _follows_a_point(file, used, found):
            left_out.append(
                (file.name, "the rupture.json beside it says that the source is a point")
            )
            continue
        try:
            added = _with_file(added, file, event, settings.encoding, warn)
            used.append(file)
        except InputError as error:
            is_stray_rupture = file.source in found.ruptures and not (
                file.source in paths or is_read_by_shakemap(Path(file.name))
            )
            if not (is_stray_rupture or isinstance(error, _UnusableFileError)):
                if on_refusal is None:
                    raise
                on_refusal(error)
            left_out.append((file.name, str(error).removeprefix(file.name).lstrip(":, ")))
    for notice in (notices := [*unapplied, *unused_notices(left_out)]):
        warn(notice)
    changes: dict[str, object] = {"notices": (*event.notices, *notices)[:MAX_NOTICES]}
    kinds = {one.kind for path in found.events for one in readable_events(path)}
    if "simulated" in kinds or any(peaks.simulated for peaks in added.peaks):
        changes["kind"] = "simulated"
    has_data = bool(found.peaks or found.felt or found.waveforms or found.archives)
    return EventData(
        Event.model_validate(event.model_dump() | changes), added, tuple(used), has_data
    )


def _with_tables(data: EventData, tables: Sequence[Table | NamedFile], warn: Warn) -> EventData:
    """With tables of peaks, which are read already, and other tables, which are felt reports."""
    event, added = data.event, data.attachments
    for table in tables:
        if isinstance(table, Table):
            added = replace(added, peaks=(*added.peaks, peaks_in(table, warn)))
            is_simulated = added.peaks[-1].simulated
        else:
            try:
                reports = parse_felt(table.read(), table.name, event, warn)
            except NoHeaderError as error:
                raise InputError(f"{error}; or, for peaks, a column such as pga or pgv") from None
            cells = read_table(table.read(), name=table.name)  # it may be `felt_reports.csv`
            pairs = zip(reports, rows_used(cells), strict=False)
            kept = [report for report, is_used in pairs if is_used is not False]
            added = replace(added, felt_reports=_with_reports(added, kept, table, warn))
            is_simulated = "simulated" in cells.texts("event_kind")
        event = event.model_copy(update={"kind": "simulated"}) if is_simulated else event
    return EventData(event, added, data.files, data.has_data or bool(tables))


def _follows_a_point(file: NamedFile, used: Sequence[NamedFile], found: FoundFiles) -> bool:
    """ShakeMap looks for no other rupture where there is a `rupture.json`."""
    if not (isinstance(file.source, Path) and file.source in found.ruptures):
        return False
    return any(one.source == file.source.with_name("rupture.json") for one in used)


def read_uploads(event: Event, files: Iterable[NamedFile], encoding: str = WESTERN) -> Attachments:
    """One file that is of no use refuses them all, so that none is silently lost."""
    added = Attachments()
    for file in files:
        if table := _table_of_peaks(file, encoding):
            # Such rows are named after their file, so the next body would replace them.
            if file.name == UNNAMED and not (table.has("station") or table.has("name")):
                raise InputError(f"{file.name}: a table of peaks needs a column station")
            added = replace(added, peaks=(*added.peaks, peaks_in(table, lambda notice: None)))
        else:
            added = _with_file(added, file, event, encoding, warn=lambda notice: None)
        if event.kind != "simulated" and added.peaks and added.peaks[-1].simulated:
            raise InputError(f"{file.name}: holds simulated peaks, and the event is not simulated")
    return added


def as_scenario(event: Event, *, has_data: bool) -> Event:
    """The origin as a what-if calculation. With simulated data it stays marked as simulated."""
    is_simulated = event.kind == "simulated" and has_data
    return event if is_simulated else event.model_copy(update={"kind": "scenario"})


def read_rupture_for(event: Event, file: NamedFile) -> Rupture | None:
    """None for a file that describes a point source."""
    rupture = parse_rupture(file.read(MAX_RUPTURE_BYTES), file.name)
    if rupture:
        try:
            check_rupture(event, rupture)
        except InputError as error:
            raise InputError(f"{file.name}: {error}") from None
    return rupture


def _data_files(event: Event, found: FoundFiles, settings: Settings, warn: Warn) -> list[NamedFile]:
    """Of ruptures the first counts: `--data` before the event's folder, then as in ShakeMap."""
    folders = [path.parent for path in found.ruptures]
    ruptures = sorted(
        found.ruptures,
        key=lambda path: (folders.index(path.parent), not is_read_by_shakemap(path), path.suffix),
    )
    paths = (*ruptures, *found.doubtful, *found.peaks, *found.felt)
    paths += (*found.waveforms, *found.inventories)
    files = [NamedFile(str(path), path) for path in dict.fromkeys(paths)]
    for root in found.archives:
        channels = read_archive(root, event, settings, warn)
        if not channels:
            warn(f"{root}: the archive has no records at {event.time:%Y-%m-%d %H:%M} UTC")
        files += [NamedFile(str(root), channel) for channel in channels]
    return files


def _with_file(
    added: Attachments, file: NamedFile, event: Event, encoding: str, warn: Warn
) -> Attachments:
    """Each kind of input is read here, and nowhere else."""
    kind, doubt = judge(Path(file.name).name, file.head)
    if kind == "peaks":
        peaks = parse_peaks(file.read(MAX_TEXT_BYTES), file.name)
        reports = _with_reports(added, peaks.felt_reports, file, warn)
        return replace(added, peaks=(*added.peaks, peaks), felt_reports=reports)
    if kind == "felt":
        reports = parse_felt(file.read(MAX_TEXT_BYTES), file.name, event, warn, encoding)
        return replace(added, felt_reports=_with_reports(added, reports, file, warn))
    if kind == "ruptures" and added.rupture:
        other = parse_rupture(file.read(MAX_RUPTURE_BYTES), file.name)
        if other and other.outlines != added.rupture.outlines:
            raise _UnusableFileError(f"{file.name}: an earlier file holds a different rupture")
        return added
    if kind == "ruptures":
        return replace(added, rupture=read_rupture_for(event, file))
    if kind == "corrections":
        raise _UnusableFileError(f"{file.name}: it corrects an origin; `submit` the whole folder")
    if kind not in ("inventories", "waveforms"):
        cause = doubt or "not waveforms, an inventory, peaks, felt reports or a rupture"
        raise _UnusableFileError(f"{file.name}: {cause}")
    try:
        has_records = _has_records(file, kind)
    except InputError as error:
        raise _UnusableFileError(str(error)) from None
    if kind == "inventories":
        added = replace(added, inventories=(*added.inventories, file.source))
    return replace(added, waveforms=(*added.waveforms, file.source)) if has_records else added


def _with_reports(
    added: Attachments, reports: Sequence[FeltReport], file: NamedFile, warn: Warn
) -> Sequence[FeltReport]:
    """Each report bears its file's name, by which it can be taken back."""
    if not reports:
        return added.felt_reports
    name = Path(file.name).name
    if name == UNNAMED:
        name = f"upload-{hashlib.sha256(file.read()).hexdigest()[:8]}"
    named = [report.model_copy(update={"file": name}) for report in reports]
    for line in changes_in_words(added.felt_reports, named, losses_only=True):
        warn(line)
    return join_reports(added.felt_reports, named)


def _has_records(file: NamedFile, kind: str) -> bool:
    """A SEED volume may have samples after its metadata, and miniSEED after a damaged start."""
    if isinstance(file.source, Path):
        check_size(file.source.stat().st_size, MAX_WAVEFORM_BYTES, file.name)
    if kind == "inventories":
        return is_seed_volume(file.head()) and has_data_records(file.read())
    if is_waveform(file.head()) or len(index_records(file.read()).offset):
        return True
    raise InputError(f"{file.name}: it is empty, or too damaged to read as waveforms")
