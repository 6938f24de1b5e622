"""One event from its inputs to a map in memory, or to its products, with no service."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from alpshake.arguments import AnyPath, Numbers, checked
from alpshake.disk_cache import using_disk_cache
from alpshake.errors import InputError
from alpshake.files import check_writable_folder
from alpshake.impact.facility_list import criteria_of
from alpshake.impact.inspection import ranked
from alpshake.impact.points import read_points
from alpshake.impact.regions.installed import installed_at_home
from alpshake.intake.inputs import load_inputs
from alpshake.intake.objects import GivenData, GivenEvent
from alpshake.library.in_memory import MapInMemory
from alpshake.library.shaking import Shaking, periods_in
from alpshake.maps.map import FittedMap, Map
from alpshake.measures import (
    MAP_MEASURES,
    STANDARD_DAMPING,
    STANDARD_OSCILLATOR,
    Measure,
    check_mappable,
    drs,
    psa,
)
from alpshake.notices import Notice, NoticeKind
from alpshake.pictures.catalogue import MapArtist, draw_all
from alpshake.places.account import far_notices
from alpshake.products.earlier_run import with_earlier_observations
from alpshake.products.folder import replace_products
from alpshake.products.inspection_files import inspections_on
from alpshake.products.kinds import RankedList
from alpshake.products.published import PublishedMap
from alpshake.products.writer import (
    facility_files,
    other_geotiffs,
    render_products,
    requested_products,
)
from alpshake.settings import Settings
from alpshake.sites.model import table_readings
from alpshake.translatable import speaking

Progress = Callable[[str, int, int], None]

_MAX_PERIODS = 100  # each adds two GeoTIFFs


@checked
def make_map(
    event: GivenEvent,
    data: GivenData = (),
    *,
    event_id: str | None = None,
    station_terms: bool = True,
    settings: Settings | None = None,
    progress: Progress = lambda step, done, total: None,
    warn: Callable[[str], None] = warnings.warn,
) -> Shaking:
    """Make the map of one earthquake in memory. It is evaluated only where it is asked.

    `event` is a dictionary with the keys of the JSON event, an obspy `Event`, a path or an event
    id; `event_id` chooses from a catalogue. `data` is a list of obspy `Stream`s and `Inventory`s,
    pandas tables of peaks or felt reports, and paths. None of them is altered. An origin with no
    data is a scenario. `progress` is told each step with its count done and its total, and `warn`
    the warnings that the terminal would print. Bad input raises `InputError`.

    >>> origin = {"time": "2030-01-25T17:32Z", "lon": 7.5, "lat": 46.3, "depth_km": 9, "mw": 5.8}
    >>> median_cm_s, sigma = make_map(origin).at("pgv", lon=7.36, lat=46.23)
    >>> print(1 < median_cm_s < 20)
    True
    """
    fitted = _fit(event, data, event_id, station_terms, settings or Settings(), progress, warn)
    if not fitted.model.has_data and fitted.stations and not fitted.felt.used:
        warn(Notice(NoticeKind.NO_USABLE_STATION, count=len(fitted.stations)))
    return Shaking(MapInMemory(fitted))


@checked
@using_disk_cache()
def run_event(
    event: GivenEvent,
    out: AnyPath,
    *,
    data: GivenData = (),
    points: AnyPath | None = None,
    event_id: str | None = None,
    grid: bool = True,
    pictures: bool = True,
    station_terms: bool = True,
    settings: Settings | None = None,
    progress: Progress = lambda step, done, total: None,
    warn: Callable[[str], None] = warnings.warn,
    inform: Callable[[str], None] = lambda sentence: None,
    measure: str | None = None,
    thresholds: Sequence[str] = (),
    probability: float = 0.5,
    damping: float | str = STANDARD_DAMPING,
    component: str = "horizontal",
    shakemap_files: bool = False,
    periods: Numbers | None = None,
) -> Shaking:
    """Do what `alpshake run` does: `make_map`, and then write the products into the folder `out`.

    `points` is the path of a list of places. Those are ranked for inspection if they have levels,
    or by `thresholds` of `measure`, such as `("look=5mm", "act=2")`, and `inform` is told what was
    made of the list's columns. `periods`, from 0.01 to 10 s, add `psa_T` and `drs_T` to the tables
    and the GeoTIFFs. `shakemap_files` adds the rest of what ShakeMap's readers fetch, such as
    `shake_result.hdf`. `damping` and `component` hold for the places that give none. The other
    arguments are those of `make_map`.

    >>> shaking = run_event("event.json", "scenario", grid=False)
    >>> shaking.info["kind"]
    'scenario'
    """
    settings, folder = settings or Settings(), Path(out)
    check_writable_folder(folder)
    if shakemap_files and not grid:
        raise InputError("ShakeMap's files are made from the grid, which was turned off")
    others = _other_measures(periods)
    criteria = criteria_of(measure, thresholds, probability, damping, component)
    if measure and not points:
        raise InputError("a measure and thresholds rank a list of places, and none was given")
    if (criteria.damping, criteria.component) != STANDARD_OSCILLATOR and not points:
        raise InputError("a damping and a component are for a list of places, and none was given")
    places = read_points(Path(points), criteria, settings.encoding) if points else None
    regions = installed_at_home(settings)
    for reading in [*table_readings(settings), *([places.reading] if places else [])]:
        reading.report(inform, warn)

    shaking = _fit(event, data, event_id, station_terms, settings, progress, warn, folder, others)
    if places:
        at, origin = places.places, shaking.event
        far = far_notices(at.lon, at.lat, (origin.lon, origin.lat))
        for notice in (*far, *shaking.notices_at(at)):
            warn(notice)
    population = regions.population() if regions and grid else None
    files = render_products(shaking, grid=grid, points=places, others=others, population=population)
    published = PublishedMap.of_new(shaking, files)
    if grid and others:
        progress("Mapping the other periods", 0, 0)
        files |= other_geotiffs(published, others)
    with speaking(settings.language, settings.region.time_zone):
        if places and places.facilities:
            progress("Ranking the facilities", 0, 0)
            ranking = ranked(inspections_on(published, places.facilities, criteria))
            title, artist = (
                Path(places.reading.name).stem,
                MapArtist(published) if pictures else None,
            )
            files |= facility_files(RankedList(title, ranking, criteria, published.info, artist))
        if grid and pictures:
            progress("Drawing the pictures", 0, 0)
            files |= draw_all(published)
        if shakemap_files:
            progress("Writing ShakeMap's files", 0, 0)
            files |= requested_products(published)
            files |= draw_all(published, on_request=True) if pictures else {}

    replace_products(folder, files)
    return Shaking(published)


def _other_measures(periods: Numbers | None) -> list[Measure]:
    """Those at these periods that the products do not hold anyway."""
    periods_s = sorted(set(periods_in(periods))) if periods is not None and np.size(periods) else []
    if len(periods_s) > _MAX_PERIODS:
        raise InputError(f"more than the limit of {_MAX_PERIODS} periods")
    measures = [kind(period_s) for kind in (psa, drs) for period_s in periods_s]
    for measure in measures:
        check_mappable(measure)
    return [measure for measure in measures if measure not in MAP_MEASURES]


def _fit(
    event: GivenEvent,
    data: GivenData,
    event_id: str | None,
    station_terms: bool,
    settings: Settings,
    progress: Progress,
    warn: Callable[[str], None],
    earlier_run: Path | None = None,
    others: Sequence[Measure] = (),
) -> FittedMap:
    on_station = partial(progress, "Processing records")
    periods_s = sorted({measure.period_s for measure in others})
    inputs = load_inputs(
        event,
        data,
        settings,
        event_id=event_id,
        periods_s=periods_s,
        progress=on_station,
        warn=warn,
    )
    origin = inputs.event
    if origin.kind == "real" and not inputs.has_data:
        origin = origin.model_copy(update={"kind": "scenario"})
    progress("Merging models and observations", 0, 0)
    return Map.fit(
        origin,
        with_earlier_observations(earlier_run, inputs, settings)
        if earlier_run
        else inputs.stations,
        settings,
        rupture=inputs.rupture,
        felt_reports=inputs.felt_reports,
        station_terms=station_terms,
        unanswered=inputs.centre_notices,
    )
