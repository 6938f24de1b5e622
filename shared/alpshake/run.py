"""One event from its inputs to its products, with no service."""

import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from alpshake.disk_cache import using_disk_cache
from alpshake.errors import InputError
from alpshake.files import check_writable_folder
from alpshake.impact.facility_list import criteria_of
from alpshake.impact.inspection import ranked
from alpshake.impact.points import read_points
from alpshake.impact.regions.installed import installed_at_home
from alpshake.intake.inputs import load_inputs
from alpshake.maps.map import Map
from alpshake.pictures.catalogue import MapArtist, draw_all
from alpshake.places.account import far_notices
from alpshake.products.earlier_run import with_earlier_observations
from alpshake.products.folder import replace_products
from alpshake.products.inspection_files import inspections_on
from alpshake.products.kinds import RankedList
from alpshake.products.published import PublishedMap
from alpshake.products.rasters import rasters_of
from alpshake.products.shaking import Shaking, open_map
from alpshake.products.writer import facility_files, render_products, requested_products
from alpshake.settings import Settings
from alpshake.sites.model import table_readings
from alpshake.translatable import speaking


@using_disk_cache()
def run_event(
    event: str | Path,
    out: str | Path,
    *,
    data: Sequence[str | Path] = (),
    points: str | Path | None = None,
    event_id: str | None = None,
    grid: bool = True,
    pictures: bool = True,
    station_terms: bool = True,
    settings: Settings | None = None,
    progress: Callable[[str, int, int], None] = lambda step, done, total: None,
    warn: Callable[[str], None] = warnings.warn,
    inform: Callable[[str], None] = lambda sentence: None,
    measure: str | None = None,
    thresholds: Sequence[str] = (),
    probability: float = 0.5,
    shakemap_files: bool = False,
) -> Shaking:
    """Do what `alpshake run` does, and return the map that is now in the folder `out`.

    `event` is an event file, a folder or an event id. `data` names more files or folders of
    records, peaks or felt reports, and `points` a list of places. Those are ranked for inspection
    if they have levels, or by `thresholds` of `measure`, such as `("look=5mm", "act=2")`.
    `shakemap_files` adds the rest of what ShakeMap's readers fetch, such as `shake_result.hdf`.
    `progress` is told each step with its count done and its total, `warn` the warnings that the
    terminal would print, and `inform` what was made of a list's columns.
    Bad input raises `InputError`.
    An origin with no data is run as a scenario; `Shaking` gives the units.

    >>> shaking = run_event("event.json", "scenario", grid=False)
    >>> shaking.info["kind"]
    'scenario'
    """
    settings, folder = settings or Settings(), Path(out)
    check_writable_folder(folder)
    if shakemap_files and not grid:
        raise InputError("ShakeMap's files are made from the grid, which was turned off")
    criteria = criteria_of(measure, thresholds, probability)
    if measure and not points:
        raise InputError("a measure and thresholds rank a list of places, and none was given")
    places = read_points(Path(points), criteria, settings.encoding) if points else None
    regions = installed_at_home(settings)
    for reading in [*table_readings(settings), *([places.reading] if places else [])]:
        reading.report(inform, warn)

    on_station = partial(progress, "Processing records")
    inputs = load_inputs(event, data, settings, event_id=event_id, progress=on_station, warn=warn)
    origin = inputs.event
    if origin.kind == "real" and not inputs.has_data:
        origin = origin.model_copy(update={"kind": "scenario"})
    if places:
        for notice in far_notices(places.places.lon, places.places.lat, (origin.lon, origin.lat)):
            warn(notice)

    progress("Merging models and observations", 0, 0)
    stations = with_earlier_observations(folder, inputs, settings)
    shaking = Map.fit(
        origin,
        stations,
        settings,
        rupture=inputs.rupture,
        felt_reports=inputs.felt_reports,
        station_terms=station_terms,
        unanswered=inputs.centre_notices,
    )
    for notice in shaking.notices_at(places.places) if places else ():
        warn(notice)
    population = regions.population() if regions and grid else None
    files = render_products(shaking, grid=grid, points=places, population=population)
    rasters = rasters_of(shaking.on_grid()) if grid and (pictures or shakemap_files) else None
    published = PublishedMap(files.__getitem__, lambda: shaking, rasters=rasters)
    with speaking(settings.language, settings.region.time_zone):
        if places and places.facilities:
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
    return open_map(folder)
