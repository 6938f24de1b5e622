"""Where places fall on a picture."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.event import Event
from alpshake.geodesy import KM_PER_DEGREE, wrap_longitude
from alpshake.maps.grid import Bounds, Grid

_EPICENTRE_MARGIN = 0.03  # of the grid's height
_LEAST_VIEW_KM = 450.0  # a grid of a country's size is shown whole


@dataclass(frozen=True)
class Frame:
    """An equirectangular view, true to scale at its middle. Pixels count from the top left."""

    bounds: Bounds
    width: int
    height: int

    @classmethod
    def around(
        cls, grid: Grid, event: Event, shaken: Bounds, width: int, max_height: int
    ) -> "Frame":
        """The epicentre and the grid, widened to fill `width`. Of a grid that reaches far beyond
        the shaken area, it is the part about that area."""
        half = grid.spacing_deg / 2
        lon = float(wrap_longitude(event.lon, (grid.west + grid.east) / 2))
        margin = _EPICENTRE_MARGIN * grid.rows * grid.spacing_deg
        least_deg, turn = _LEAST_VIEW_KM / KM_PER_DEGREE, lon - event.lon
        west, east = _part(
            (min(grid.west - half, lon - margin), max(grid.east + half, lon + margin)),
            (shaken.west + turn, shaken.east + turn),
            least_deg / math.cos(math.radians(event.lat)),
        )
        south = max(min(grid.south - half, event.lat - margin), -90)
        north = min(max(grid.north + half, event.lat + margin), 90)
        south, north = _part((south, north), (shaken.south, shaken.north), least_deg)
        squeeze = math.cos(math.radians((south + north) / 2))
        height = width * (north - south) / ((east - west) * squeeze)
        extra = (east - west) * max(height / max_height - 1, 0) / 2
        return cls(
            Bounds(west - extra, south, east + extra, north), width, round(min(height, max_height))
        )

    @property
    def pixels_per_km(self) -> float:
        _, south, _, north = self.bounds
        return self.height / ((north - south) * KM_PER_DEGREE)

    def pixels(self, lon: npt.ArrayLike, lat: npt.ArrayLike) -> tuple[Floats, Floats]:
        west, south, east, north = self.bounds
        x = (wrap_longitude(lon, (west + east) / 2) - west) / (east - west) * self.width
        y = (north - np.asarray(lat, dtype=float)) / (north - south) * self.height
        return x, y

    def box_of(self, grid: Grid) -> tuple[int, int, int, int]:
        """The outer edges of the grid's cells: left, top, right, bottom."""
        half = grid.spacing_deg / 2
        x, y = self.pixels(
            [grid.west - half, grid.east + half], [grid.north + half, grid.south - half]
        )
        return round(x[0]), round(y[0]), round(x[1]), round(y[1])


def _part(
    whole: tuple[float, float], wanted: tuple[float, float], least: float
) -> tuple[float, float]:
    """Of one axis: as near the middle of what is wanted as the whole allows."""
    length = max(wanted[1] - wanted[0], least)
    if 1.05 * length >= whole[1] - whole[0]:
        return whole
    start = min(max((sum(wanted) - length) / 2, whole[0]), whole[1] - length)
    return start, start + length
