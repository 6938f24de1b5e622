"""Everything that one map is made from, out of objects, files, archives and FDSN services."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.felt.report import FeltReport
from alpshake.intake.event_data import Warn, read_paths
from alpshake.intake.event_folder import choose_event
from alpshake.intake.folder import find_files, read_head
from alpshake.intake.objects import GivenData, GivenEvent, items_of, origin_in_memory, sort_data
from alpshake.limits import MAX_STATIONS
from alpshake.notices import Notice
from alpshake.observations import StationObservation
from alpshake.peaks.files import is_peaks, one_per_station
from alpshake.settings import Settings
from alpshake.source.readers.events import read_event
from alpshake.source.rupture import Rupture

Progress = Callable[[int, int], None]

_URL = re.compile("https?://", re.IGNORECASE)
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
    event: GivenEvent,
    data: GivenData,
    settings: Settings,
    *,
    event_id: str | None = None,
    periods_s: Sequence[float] = (),
    progress: Progress | None = None,
    warn: Warn | None = None,
) -> EventInputs:
    """Read an event (an object, a path or an FDSN id) and its data (objects, paths or addresses).

    An event given by its id, with no data, takes its records from the centres in the settings.
    Records are measured at `periods_s` too.
    """
    warn = warn or (lambda _: None)
    items = items_of(data, "data")
    objects = sort_data(items)
    urls = [source for source in objects.paths if isinstance(source, str) and _URL.match(source)]
    paths = [Path(source) for source in objects.paths if source not in urls]
    if urls:
        settings = _with_centres(settings, urls)
    origin, own = origin_of(event, event_id, settings, warn)
    given = read_paths(origin, own, settings, warn, data=paths, frames=objects.tables)
    origin, added = given.event, given.attachments
    stations = [station for file in added.peaks for station in file.stations]
    name = event if isinstance(event, str | os.PathLike) else "data"
    _check_count(stations, name)
    if waveforms := [*added.waveforms, *objects.traces]:
        from alpshake.records.observe import observe_stations

        inventories = [*added.inventories, *objects.inventories]
        stations += observe_stations(
            waveforms,
            inventories,
            origin,
            settings,
            periods_s=periods_s,
            progress=progress,
            warn=warn,
        )
    elif objects.inventories:
        warn("an Inventory was given with no records, so it is not used")
    asks_services = bool(urls) or (is_event_id(event) and not items)
    centre_notices: tuple[Notice, ...] = ()
    if asks_services:
        fetched, centre_notices = _observe_services(origin, settings, periods_s, progress, warn)
        stations += fetched
    _check_count(stations, name)
    return EventInputs(
        event=origin,
        rupture=added.rupture,
        stations=tuple(one_per_station(stations)),
        felt_reports=tuple(added.felt_reports),
        has_data=asks_services or given.has_data or bool(waveforms),
        asked_services=asks_services,
        centre_notices=centre_notices,
    )


def origin_of(
    event: GivenEvent, event_id: str | None, settings: Settings, warn: Warn
) -> tuple[Event, list[Path]]:
    """The origin, and its path if that may also hold data."""
    if not isinstance(event, str | os.PathLike):
        return origin_in_memory(event, event_id, warn), []
    if is_event_id(event):
        return _fetch_origin(str(event), settings), []
    return read_origin(Path(event), event_id)


def is_event_id(event: object) -> bool:
    """Whether this names an event at an FDSN service, rather than a file or folder."""
    if not isinstance(event, str | os.PathLike):
        return False
    return not os.path.lexists(event) and bool(_EVENT_ID.fullmatch(str(event)))


def _with_centres(settings: Settings, urls: Sequence[str]) -> Settings:
    from alpshake.fdsn.client import checked_base

    only = {"centres": tuple(map(checked_base, urls)), "routing_url": ""}
    fdsn = settings.fdsn.model_copy(update=only)
    return settings.model_copy(update={"fdsn": fdsn, "fdsn_url": None})


def read_origin(path: Path, event_id: str | None) -> tuple[Event, list[Path]]:
    """The origin, and the path again if it may also hold data."""
    if os.path.lexists(path) and path.is_dir():  # a long text is no name, and would raise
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


def _observe_services(
    event: Event,
    settings: Settings,
    periods_s: Sequence[float],
    progress: Progress | None,
    warn: Warn,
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
    stations = observe_fetched(
        fetched, event, settings, periods_s=periods_s, progress=progress, warn=warn
    )
    return stations, plan.notices
