"""Event folders, loaded for serving, and moved to the present for a live replay."""

import io
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.intake.event_folder import choose_event, files_of
from alpshake.intake.folder import find_files, why_unused
from alpshake.intake.shakemap_folder import corrected
from alpshake.limits import MAX_EVENT_BYTES, MAX_WAVEFORM_BYTES
from alpshake.records.readers.inventories import as_stationxml
from alpshake.records.readers.mseed_records import MiniSeed, index_records, shift_records
from alpshake.records.readers.sds import read_archive
from alpshake.records.readers.waveforms import read_stream
from alpshake.settings import Settings
from alpshake.source.readers.events import parse_events
from alpshake.text.decoding import read_bytes
from alpshake.text.safe_xml import Element, parse_xml
from alpshake.text.times import format_time, parse_time

# A record is released when its last sample is due, so a live replay needs short ones.
_LIVE_RECORD_BYTES = 512
_LAST_SHIFTED_YEAR = 2400  # later dates stand for an open end


@dataclass(frozen=True)
class Holdings:
    events: list[Event]
    inventories: list[Element]  # StationXML
    waveforms: list[MiniSeed]


def load_folder(
    folder: Path, live: bool, warn: Callable[[str], None], *, streamed: bool = False
) -> Holdings:
    """A live folder is one earthquake's. Any other may hold many, or none.

    If it is to be `streamed`, every record is one that SeedLink 3 can carry.
    """
    found = find_files([folder])
    events = []
    if live:
        events.append(choose_event(folder, found))
        found = files_of(events[0], found, [folder], warn)
    for path in () if live else found.events:
        readable, refusals = parse_events(read_bytes(path, MAX_EVENT_BYTES), str(path))
        if refusals and not readable:
            raise InputError(refusals[0])
        for refusal in refusals:
            warn(refusal)
        beside = [one for one in found.corrections if one.parent == path.parent]
        events += [corrected(readable[0], beside)[0]] if len(readable) == 1 else readable
    if not (events or found.waveforms or found.inventories):
        raise InputError(f"{folder}: holds no event, waveform or inventory")
    for path in found.doubtful:
        warn(f"{path} is not used: {why_unused(path)}")
    if found.peaks:
        warn(f"{folder}: FDSN services cannot carry its peak files")
    if (found.waveforms or found.archives) and not found.inventories:
        warn(f"{folder}: holds no inventory, so the station service cannot list its stations")
    sources: list[Path | bytes] = list(found.waveforms)
    for root in found.archives:
        sources += (one for event in events for one in read_archive(root, event, Settings(), warn))
    waveforms = []
    for source in dict.fromkeys(sources):
        try:
            waveforms.append(_as_records(source, live, streamed))
        except InputError as error:
            warn(str(error))
    inventories = [
        parse_xml(part, str(path))
        for path in found.inventories
        for part in as_stationxml(path, warn)
    ]
    return Holdings(events, inventories, waveforms)


def moved_to(origin_time: datetime, folders: Sequence[Holdings]) -> list[Holdings]:
    """Each folder, with its origin within a second before that time.

    A station cannot record two earthquakes at once, so a folder that shares one with an earlier
    folder follows that one's records.
    """
    moved = []
    busy_until_us: dict[tuple[str, ...], int] = {}
    for folder in folders:
        spans = [
            (codes[:2], int(channel.start_us.min()), int(channel.end_us.max()))
            for records in folder.waveforms
            for codes, channel in records.by_channel().items()
        ]
        waits_us = [busy_until_us[key] - start for key, start, _ in spans if key in busy_until_us]
        to_now_s = math.floor((origin_time - folder.events[0].time).total_seconds())
        seconds = max([to_now_s, *(wait_us // 10**6 + 2 for wait_us in waits_us)])
        for station, _, end_us in spans:
            busy_until_us[station] = max(busy_until_us.get(station, 0), end_us + seconds * 10**6)
        moved.append(_shifted(folder, seconds))
    return moved


def _shifted(folder: Holdings, seconds: int) -> Holdings:
    shift = timedelta(seconds=seconds)
    for root in folder.inventories:
        for element in root.iter("{*}Network", "{*}Station", "{*}Channel"):
            for name in ("startDate", "endDate"):
                time = parse_time(element.get(name, ""))
                if time and 1000 < time.year < _LAST_SHIFTED_YEAR:
                    element.set(name, format_time(time + shift))
    return Holdings(
        [e.model_copy(update={"time": e.time + shift, "updated": None}) for e in folder.events],
        folder.inventories,
        [index_records(shift_records(records.content, seconds)) for records in folder.waveforms],
    )


def _as_records(source: Path | bytes, live: bool, streamed: bool) -> MiniSeed:
    content = read_bytes(source, MAX_WAVEFORM_BYTES) if isinstance(source, Path) else source
    records = index_records(content)
    is_too_long = live and (records.length > _LIVE_RECORD_BYTES).any()
    is_version_3 = any(content[at : at + 2] == b"MS" for at in records.offset.tolist())
    is_odd = streamed and (is_version_3 or (records.length != _LIVE_RECORD_BYTES).any())
    if len(records.offset) and not (is_too_long or is_odd):
        return records
    encoded = io.BytesIO()
    for trace in read_stream(source):
        # Steim-2, the default, cannot hold every step of 32-bit counts.
        encoding = "STEIM1" if trace.data.dtype == "int32" else None
        if len(trace):
            trace.write(encoded, format="MSEED", reclen=_LIVE_RECORD_BYTES, encoding=encoding)
    return index_records(encoded.getvalue())
