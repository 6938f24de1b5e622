"""Waveforms and metadata from many files, sorted by station."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias, TypeVar

from alpshake.errors import InputError
from alpshake.limits import MAX_STATIONS
from alpshake.records.checks.clock import SEARCH_S
from alpshake.records.instruments.metadata import StationMetadata
from alpshake.records.instruments.placement import with_one_place
from alpshake.records.motion.plan import Plan
from alpshake.records.readers.inventories import read_stations
from alpshake.records.readers.obspy_traces import trace_segments
from alpshake.records.readers.waveforms import read_segments
from alpshake.records.traces.neighbours import Apart, Quake, window_apart
from alpshake.records.traces.segments import Segment

if TYPE_CHECKING:
    from obspy import Trace

FileOrBytes = Path | bytes
Waveform: TypeAlias = "FileOrBytes | Trace"
_Item = TypeVar("_Item")


@dataclass
class StationData:
    metadata: list[StationMetadata]  # the epoch nearest the earthquake first
    apart: Apart | None  # its window; unknown without an origin, or without metadata
    segments: list[Segment] = field(default_factory=list)


def gather(
    waveforms: Sequence[Waveform],
    inventories: Sequence[FileOrBytes],
    plan: Plan,
    warn: Callable[[str], None],
) -> dict[tuple[str, str], StationData]:
    """By network and station. Only what lies near a station's window is kept in memory."""
    known: dict[tuple[str, str], list[StationMetadata]] = defaultdict(list)
    for station in _read_all(inventories, lambda source: read_stations(source, warn), warn):
        known[station.network, station.station].append(station)
    found: dict[tuple[str, str], StationData] = {}
    for segment in _segments(waveforms, known, warn):
        segment = _with_network(segment, known)
        key = segment.code[:2]
        if key not in found:
            if len(found) == MAX_STATIONS:
                raise InputError(
                    f"the waveforms hold more than the limit of {MAX_STATIONS:,} stations"
                )
            found[key] = _station_data(known.get(key, []), segment, plan)
        elif segment.header and not found[key].metadata:
            found[key] = replace(_station_data([], segment, plan), segments=found[key].segments)
        if apart := found[key].apart:
            start_s, end_s = (
                apart.window.start.timestamp(),
                (apart.window.uncut_end or apart.window.end).timestamp(),
            )
            segment = segment.between(start_s - SEARCH_S, end_s + SEARCH_S)
        found[key].segments.append(segment)
    return found


def _segments(
    waveforms: Sequence[Waveform],
    known: dict[tuple[str, str], list[StationMetadata]],
    warn: Callable[[str], None],
) -> Iterator[Segment]:
    files = [source for source in waveforms if isinstance(source, FileOrBytes)]
    yield from _read_all(files, lambda source: read_segments(source, warn), warn)
    for trace in waveforms:
        if not isinstance(trace, FileOrBytes):
            yield from trace_segments(trace, known)


def _read_all(
    sources: Sequence[FileOrBytes],
    read: Callable[[FileOrBytes], list[_Item]],
    warn: Callable[[str], None],
) -> Iterator[_Item]:
    """One bad source costs only itself. If every file is bad, that is the user's to fix."""
    errors = []
    for source in sources:
        try:
            yield from read(source) if source else ()
        except InputError as error:
            errors.append(error)
    if errors and len(errors) == len(sources) and isinstance(sources[0], Path):
        raise errors[0]
    for skipped in errors:
        warn(f"{skipped} (skipped)")


def _with_network(segment: Segment, known: dict[tuple[str, str], list[StationMetadata]]) -> Segment:
    """SAC files often leave the network blank. One station of that name settles it."""
    if segment.code.network or segment.header:
        return segment
    networks = [network for network, station in known if station == segment.code.station]
    if len(networks) != 1:
        return segment
    return replace(segment, code=segment.code._replace(network=networks[0]))


def _station_data(metadata: list[StationMetadata], segment: Segment, plan: Plan) -> StationData:
    time_s = plan.event.time.timestamp() if plan.event else segment.start_s
    metadata = sorted(
        [with_one_place(s, plan.event) for s in metadata] or filter(None, [segment.header]),
        key=lambda station: (max(station.start_s - time_s, time_s - station.end_s, 0), station.lon),
    )
    if plan.event is None or not metadata:
        return StationData(metadata, None)
    site, own = metadata[0], Quake(plan.event, plan.mw)
    return StationData(
        metadata, window_apart(own, plan.neighbours, site.lon, site.lat, plan.settings)
    )
