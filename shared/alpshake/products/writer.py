"""Every product of a map version but the pictures, which are drawn from these."""

from collections import ChainMap
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from pydantic_core import to_json

from alpshake.event import Event
from alpshake.impact.exposure import exposure_of
from alpshake.impact.points import Points
from alpshake.impact.regions.population import Population, town_population
from alpshake.maps.merge import EstimatedMap, make_map
from alpshake.maps.result import ShakingMap
from alpshake.measures import MAP_MEASURES
from alpshake.products.derived import derived_files
from alpshake.products.exposure_files import exposure_files
from alpshake.products.felt_table import felt_files
from alpshake.products.info import MapInfo
from alpshake.products.layers import Layer
from alpshake.products.rasters import VS30_FILE, file_of, packed_files, rasters_of
from alpshake.products.shakemap.info_json import format_info_json
from alpshake.products.shakemap.stationlist import format_stationlist
from alpshake.products.summary import summarise
from alpshake.products.tables import channels_csv, points_csv, stations_csv
from alpshake.products.town_table import town_files
from alpshake.settings import Settings
from alpshake.threads import side_by_side

_WITHOUT_TRACES = {"__all__": {"observation": {"channels": {"__all__": {"preview"}}}}}


def render_products(
    shaking: ShakingMap,
    *,
    version: int = 1,
    reports_not_kept: int = 0,
    grid: bool = True,
    points: Points | None = None,
    population: Population | None = None,
    packed: bool = False,
) -> dict[str, bytes]:
    """The files' contents, by name. The first release counted felt reports, and kept none.

    If `packed`, the rasters come as the service stores them, in place of `derived_files`.
    """
    if not grid:
        info = summarise(shaking, {}, version, reports_not_kept, None)
        return _tables(shaking, info, points) | town_files(shaking, None, info.kind)
    on_grid = shaking.on_grid()
    rasters = rasters_of(on_grid)
    layers = {measure: Layer(*rasters[file_of(measure)]) for measure in MAP_MEASURES}
    info = summarise(shaking, layers, version, reports_not_kept, on_grid.ground)
    info = info.model_copy(update={"has_exposure": isinstance(shaking, EstimatedMap)})
    writers = packed_files(rasters) if packed else derived_files(info, rasters.__getitem__)
    writers.pop(VS30_FILE, None)  # `grid.xml` holds it

    def tables() -> dict[str, bytes]:
        files = _tables(shaking, info, points) | town_files(shaking, on_grid, info.kind)
        if isinstance(shaking, EstimatedMap):
            people = population or town_population(shaking.grid)
            files |= exposure_files(exposure_of(shaking, on_grid, people), info.kind)
        return files

    parts: list[Callable[[], dict[str, bytes]]] = [
        tables,
        *(partial(_named, *writer) for writer in writers.items()),
    ]
    return dict(ChainMap(*side_by_side(lambda part: part(), parts).values()))


def _named(name: str, write: Callable[[], bytes]) -> dict[str, bytes]:
    return {name: write()}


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
    """Pay for what only the first map needs: the towns and the ground."""
    region = settings.region
    middle = {"lon": (region.west + region.east) / 2, "lat": (region.south + region.north) / 2}
    event = Event(id="warm-up", time=datetime.now(UTC), depth_km=8, magnitude=4, **middle)
    render_products(make_map(event, (), settings, station_terms=False), packed=True)
