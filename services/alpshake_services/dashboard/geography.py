"""The outlines and towns around a grid, for a map that is panned and zoomed."""

import json
from functools import lru_cache

import numpy as np
import shapely

from alpshake.maps.grid import Grid
from alpshake.pictures.outlines import outlines_within
from alpshake.places.towns import towns_within

_MERCATOR_LIMIT_DEG = 85.0
_SURROUNDINGS = 0.75  # of the grid's width and height, on each side
_STEPS_ACROSS = 10_000
_TOWNS_ON_GRID = 2000
_TOWNS_AROUND = 200


@lru_cache(maxsize=8)
def geography_json(grid: Grid) -> bytes:
    """Lines are lists of [lat, lon], as Leaflet takes them. Towns come largest first."""
    across, up = _SURROUNDINGS * (grid.east - grid.west), _SURROUNDINGS * (grid.north - grid.south)
    west, east = grid.west - across, grid.east + across
    south, north = np.clip(
        [grid.south - up, grid.north + up], -_MERCATOR_LIMIT_DEG, _MERCATOR_LIMIT_DEG
    ).tolist()
    outlines = outlines_within((west, south, east, north), _STEPS_ACROSS)
    on_grid = towns_within(grid.west, grid.south, grid.east, grid.north)[:_TOWNS_ON_GRID]
    around = towns_within(west, south, east, north, min_population=20_000)[:_TOWNS_AROUND]
    towns = sorted(dict.fromkeys(on_grid + around), key=lambda town: -town.population)
    document = {
        "bounds": [[south, west], [north, east]],
        "water": [_lines(shapely.get_rings(polygon)) for polygon in outlines.water.geoms],
        "rivers": _lines(outlines.rivers.geoms),
        "borders": _lines(outlines.borders.geoms),
        "towns": [[town.label, town.lat, town.lon, town.population] for town in towns],
    }
    return json.dumps(document, separators=(",", ":")).encode()


def _lines(lines: list[shapely.LineString]) -> list[list[list[float]]]:
    return [shapely.get_coordinates(line)[:, ::-1].round(4).tolist() for line in lines]
