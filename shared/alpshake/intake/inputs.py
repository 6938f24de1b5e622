"""Everything that one map is made from, out of files, folders, archives and FDSN services."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.felt.report import FeltReport
from alpshake.intake.attachments import Attachments
from alpshake.intake.event_data import Warn, read_paths
from alpshake.intake.event_folder import choose_event, doubts_in
from alpshake.intake.folder import FoundFiles, find_files, read_head
from alpshake.limits import MAX_STATIONS
from alpshake.notices import Notice
from alpshake.observations import StationObservation
from alpshake.peaks.files import is_peaks, one_per_station
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from alpshake.source.rupture import Rupture

Progress = Callable[[int, int], None]

_URL = re.compile("https?://", re.IGNORECASE)
_BARE_ADDRESS = re.compile(r"\w+:/|[\w.-]+:\d+|[\w-]+(\.[\w-]+)+\.(ch|org|edu|de|it|fr|eu|gov)\b")
# Ids have digits, and no slash or file ending, unless they are QuakeML's. A mistyped path is none.
_EVENT_ID = re.compile(r"(smi|quakeml):\S+|(?=.*\d)[\w:-]+")


@dataclass(frozen=True)
class EventInputs:
    event: Event
    rupture: Rupture | None
    stations: tuple[StationObservation, ...]  # one for each station, rejected ones too
    felt_reports: tuple[FeltReport, ...]
    has_data: bool  # False if there was nothing but an origin, which makes a scenario
    asked_services: bool = False
    centre_notices: tuple[Notice, ...] = ()  # the data centres that did not list their stations


def load_inputs(
    event: str | Path,
    data: Sequence[str | Path],
    settings: Settings,
    *,
    event_id: str | None = None,
    progress: Progress | None = None,
    warn: Warn | None = None,
) -> EventInputs:
    """Read an event (a file, a folder or an FDSN id) and its data (paths or FDSN addresses).

    An event given by its id, with no data, takes its records from the centres in the settings.
    """
    warn = warn or (lambda _: None)
    urls = [source for source in data if isinstance(source, str) and _URL.match(source)]
    paths = [Path(source) for source in data if source not in urls]
    if urls:
        settings = _with_centres(settings, urls)
    is_id = is_event_id(event)
    own: list[Path]
    if is_id:
        origin, own = _fetch_origin(str(event), settings), []
    else:
        origin, own = read_origin(Path(event), event_id)
    check_data_paths(paths, warn)
    given = read_paths(origin, [*paths, *own], settings, warn)
    origin, added = given.event, given.attachments
    stations = [station for file in added.peaks for station in file.stations]
    _check_count(stations, event)
    stations += _observe_files(added, origin, settings, progress, warn)
    asks_services = bool(urls) or (is_id and not paths)
    centre_notices: tuple[Notice, ...] = ()
    if asks_services:
        fetched, centre_notices = _observe_services(origin, settings, progress, warn)
        stations += fetched
    _check_count(stations, event)
    return EventInputs(
        event=origin,
        rupture=added.rupture,
        stations=tuple(one_per_station(stations)),
        felt_reports=tuple(added.felt_reports),
        has_data=asks_services or given.has_data,
        asked_services=asks_services,
        centre_notices=centre_notices,
    )


def check_data_paths(paths: Sequence[Path], warn: Warn) -> None:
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


def is_event_id(event: str | Path) -> bool:
    """Whether this names an event at an FDSN service, rather than a file or folder."""
    return not os.path.lexists(event) and bool(_EVENT_ID.fullmatch(str(event)))


def _with_centres(settings: Settings, urls: Sequence[str]) -> Settings:
    from alpshake.fdsn.client import checked_base

    only = {"centres": tuple(map(checked_base, urls)), "routing_url": ""}
    fdsn = settings.fdsn.model_copy(update=only)
    return settings.model_copy(update={"fdsn": fdsn, "fdsn_url": None})


def read_origin(path: Path, event_id: str | None) -> tuple[Event, list[Path]]:
    """The origin, and the path again if it may also hold data."""
    if path.is_dir():
        return choose_event(path, find_files([path]), event_id), [path]
    origin = read_event(path, event_id)
    return origin, [path] if path.is_file() and is_peaks(read_head(path)) else []


def _fetch_origin(event_id: str, settings: Settings) -> Event:
    from alpshake.fdsn.client import FdsnError, data_centres, host_of
    from alpshake.fdsn.events import fetch_event

    answers = []
    for centre in data_centres(settings):
        try:
            origin = fetch_event(centre, event_id, settings)
        except FdsnError as error:
            answers.append(error.detail)
            continue
        if origin and origin.event_type != "not existing":
            return origin
        answers.append(f"{host_of(centre)} has {'withdrawn it' if origin else 'no such event'}")
    cause = "; ".join(answers) or "no data centre is set"
    raise InputError(f"{event_id}: no such file or folder, and as an event id: {cause}")


def _check_count(stations: Sequence[StationObservation], name: object) -> None:
    if len({station.id for station in stations}) > MAX_STATIONS:
        raise InputError(f"{name}: more than the limit of {MAX_STATIONS:,} stations")


def _observe_files(
    added: Attachments, event: Event, settings: Settings, progress: Progress | None, warn: Warn
) -> list[StationObservation]:
    if not added.waveforms:
        return []
    from alpshake.records.observe import observe_stations

    return observe_stations(
        added.waveforms, added.inventories, event, settings, progress=progress, warn=warn
    )


def _observe_services(
    event: Event, settings: Settings, progress: Progress | None, warn: Warn
) -> tuple[list[StationObservation], tuple[Notice, ...]]:
    from alpshake.fdsn.observe import observe_fetched
    from alpshake.fdsn.records import fetch_stations
    from alpshake.fdsn.stations import plan_stations

    plan = plan_stations(event, settings)
    if plan.notices and not plan.requests:
        raise InputError("; ".join(plan.notices))
    for notice in plan.notices:
        warn(notice)
    if not plan.requests:
        warn("the data centres list no station in reach of the earthquake")
    fetched = fetch_stations(plan.requests, settings)
    return observe_fetched(fetched, event, settings, progress=progress, warn=warn), plan.notices
