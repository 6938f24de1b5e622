"""Every product of a map version but the pictures, which are drawn from these."""

from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime
from operator import call

import numpy as np
from pydantic_core import to_json

from alpshake.event import Event
from alpshake.impact.exposure import exposure_of
from alpshake.impact.points import Points
from alpshake.impact.regions.population import Population, town_population
from alpshake.maps.merge import EstimatedMap, make_map
from alpshake.maps.result import ShakingMap
from alpshake.products.exposure_files import exposure_files
from alpshake.products.felt_table import felt_files
from alpshake.products.grids import contour_files, geotiff_files, xml_files
from alpshake.products.ground_files import ground_files, vs30_file
from alpshake.products.info import MapInfo
from alpshake.products.layers import layers_of
from alpshake.products.shakemap.info_json import format_info_json
from alpshake.products.shakemap.stationlist import format_stationlist
from alpshake.products.summary import summarise
from alpshake.products.tables import channels_csv, points_csv, stations_csv
from alpshake.products.town_table import town_files
from alpshake.settings import Settings

_THREADS = 2
_WITHOUT_TRACES = {"__all__": {"observation": {"channels": {"__all__": {"preview"}}}}}


def render_products(
    shaking: ShakingMap,
    *,
    version: int = 1,
    reports_not_kept: int = 0,
    grid: bool = True,
    points: Points | None = None,
    population: Population | None = None,
    text_grids: bool = True,
) -> dict[str, bytes]:
    """The files' contents, by name. The first release counted felt reports, and kept none.

    Without `text_grids`, the XML and the contours are left to `derived_files`.
    """
    on_grid = shaking.on_grid() if grid else None
    layers = layers_of(on_grid) if on_grid else {}
    ground = on_grid.ground if on_grid else None
    info = summarise(shaking, layers, version, reports_not_kept, ground)
    if on_grid is None:
        return _tables(shaking, info, points) | town_files(shaking, None, info.kind)
    vs30 = on_grid.vs30.astype(np.float32)
    info = info.model_copy(update={"has_exposure": isinstance(shaking, EstimatedMap)})
    texts = xml_files(info, shaking.grid, layers.__getitem__, lambda: vs30)
    texts |= contour_files(info, shaking.grid, layers.__getitem__)
    writers = (texts if text_grids else {}) | geotiff_files(info, shaking.grid, layers)
    # The grids' files mostly release the interpreter's lock; the tables are quicker here.
    with ThreadPoolExecutor(_THREADS) as pool:
        written = pool.map(call, writers.values())
        files = _tables(shaking, info, points) | town_files(shaking, on_grid, info.kind)
        if isinstance(shaking, EstimatedMap):
            people = population or town_population(shaking.grid)
            files |= exposure_files(exposure_of(shaking, on_grid, people), info.kind)
        files |= {} if text_grids else vs30_file(shaking.grid, vs30)
        files |= ground_files(shaking.grid, ground) if ground else {}
        return files | dict(zip(writers, written, strict=True))


def _tables(shaking: ShakingMap, info: MapInfo, points: Points | None) -> dict[str, bytes]:
    files = {
        "info.json": format_info_json(info),
        "stations.csv": stations_csv(shaking.stations, info.kind),
        "stations.json": to_json(shaking.stations, exclude=_WITHOUT_TRACES),
        "channels.csv": channels_csv(shaking.stations, info.kind),
        "stationlist.json": format_stationlist(info, shaking.stations, shaking.felt.shown),
        **felt_files(shaking.felt, info.kind),
    }
    if points:
        files["points.csv"] = points_csv(points, shaking.at(points.places), info.kind)
    return files


def warm_up(settings: Settings) -> None:
    """Pay for what only the first map needs: GDAL's drivers, the towns and the ground's files."""
    region = settings.region
    middle = {"lon": (region.west + region.east) / 2, "lat": (region.south + region.north) / 2}
    event = Event(id="warm-up", time=datetime.now(UTC), depth_km=8, magnitude=4, **middle)
    render_products(make_map(event, (), settings, station_terms=False), text_grids=False)
