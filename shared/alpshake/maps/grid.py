"""A regular grid in longitude and latitude, and which one an earthquake gets."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from alpshake.arrays import Bools, Floats, Ints
from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.geodesy import KM_PER_DEGREE, wrap_longitude
from alpshake.limits import MAX_GRID_CELLS
from alpshake.settings.maps import GridSettings
from alpshake.source.description import Source
from alpshake.source.rupture import Outline
from alpshake.values import Value

# By Mw: how far from the source it shakes most, is worth a map, and may be felt.
_MW = (3.0, 4.0, 5.0, 6.0, 7.0, 8.0)
_EPICENTRAL_KM = (10.0, 10.0, 12.0, 30.0, 45.0, 100.0)
_SHAKEN_KM = (100.0, 100.0, 135.0, 165.0, 200.0, 300.0)
_FELT_KM = (60.0, 150.0, 280.0, 430.0, 600.0, 800.0)
_SMALL_MW, _SMALL_KM = (2.0, 3.0, 4.0), (15.0, 60.0, 150.0)  # `_FELT_KM`, for small events
_MAX_CELLS = 600_000  # or twice those of the home grid; a wider area gets coarser cells
_MAX_HALF_WIDTH_DEG = 60.0  # near a pole


class Grid(Value):
    """Cell centres. Arrays on it have `shape`, rows from north to south."""

    west: float  # longitudes run on past 180° rather than wrap
    north: float
    spacing_deg: float
    columns: int
    rows: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def east(self) -> float:
        return self.west + (self.columns - 1) * self.spacing_deg

    @property
    def south(self) -> float:
        return self.north - (self.rows - 1) * self.spacing_deg

    @property
    def lons(self) -> Floats:
        return self.west + self.spacing_deg * np.arange(self.columns, dtype=float)

    @property
    def lats(self) -> Floats:
        return self.north - self.spacing_deg * np.arange(self.rows, dtype=float)

    def position(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        """The row and the column, in fractions of a cell from the first centre."""
        east = wrap_longitude(lon, centre=(self.west + self.east) / 2) - self.west
        return (self.north - lat) / self.spacing_deg, east / self.spacing_deg

    def cells_of(self, lon: Floats, lat: Floats) -> tuple[Ints, Ints]:
        """The rows and columns of the nearest cells."""
        row, column = (np.rint(at).astype(np.int64) for at in self.position(lon, lat))
        return row.clip(0, self.rows - 1), column.clip(0, self.columns - 1)

    def holds(self, lon: Floats, lat: Floats, margin_km: float = 0) -> Bools:
        """Whether places lie in a cell, or this near to one."""
        row, column = self.position(lon, lat)
        down, across = self._reach(lat, margin_km)
        in_rows = (row >= -down) & (row <= self.rows - 1 + down)
        return np.asarray(in_rows & (column >= -across) & (column <= self.columns - 1 + across))

    def about(self, lon: Floats, lat: Floats, reach_km: float) -> Bools:
        """By row and column: a box of cells around each place, with all that are this near."""
        (row, column), (down, across) = self.position(lon, lat), self._reach(lat, 1.01 * reach_km)
        edges = np.ceil([row - down, row + down, column - across, column + across]).clip(0)
        is_near = np.zeros(self.shape, dtype=bool)
        for top, bottom, left, right in edges.astype(int).T.tolist():
            is_near[top:bottom, left:right] = True
        return is_near

    def _reach(self, lat: Floats, margin_km: float) -> tuple[float, Floats]:
        """In rows and in columns, from a cell's centre to this far beyond its edge."""
        cells = margin_km / KM_PER_DEGREE / self.spacing_deg
        return 0.5 + cells, 0.5 + cells / np.maximum(np.cos(np.radians(lat)), 0.01)


class Bounds(NamedTuple):
    """Bounds in degrees. Longitudes run on past 180° rather than wrap."""

    west: float
    south: float
    east: float
    north: float


def epicentral_radius_km(mw: float) -> float:
    """How far from the source the strongest shaking reaches."""
    return float(np.interp(mw, _MW, _EPICENTRAL_KM))


def shaken_area(event: Event, outlines: Sequence[Outline], mw: float) -> Bounds:
    """What a map of this earthquake alone would show."""
    return _area_about(event, outlines, float(np.interp(mw, _MW, _SHAKEN_KM)))


def choose_grid(source: Source, home: GridSettings) -> Grid:
    """It holds the epicentral area, and the home grid if the earthquake may be felt there."""
    event, spacing_deg = source.event, home.spacing_arcsec / 3600
    usual = _spanning(home.west, home.south, home.east, home.north, spacing_deg)
    if usual.rows * usual.columns > MAX_GRID_CELLS:
        raise InputError(
            f"maps.grid: {usual.columns} x {usual.rows} cells are more than the limit of "
            f"{MAX_GRID_CELLS:,}; raise spacing_arcsec, or give narrower bounds"
        )
    if source.mw < home.whole_from_mw and home.contains(event.lon, event.lat):
        area = _area_about(event, (), float(np.interp(source.mw, _SMALL_MW, _SMALL_KM)))
        part = _covering(area, (usual.west, usual.north), spacing_deg, MAX_GRID_CELLS)
        if 2 * part.rows * part.columns < usual.rows * usual.columns:
            return part
    radius_km = epicentral_radius_km(source.mw)
    west, south, east, north = _area_about(event, source.outlines, radius_km)
    if home.contains(west, south) and home.contains(east, north):
        return usual
    corners = [corner[:2] for outline in source.outlines for corner in outline]
    away_km = min(home.distance_km(*place) for place in [(event.lon, event.lat), *corners])
    area = shaken_area(event, source.outlines, source.mw)
    if away_km > np.interp(source.mw, _MW, _FELT_KM):
        return _covering(area, (0, 0), spacing_deg, _MAX_CELLS)
    if home.contains(event.lon, event.lat):
        area = _area_about(event, source.outlines, 3 * radius_km)
    turn = 360 * round((usual.west - event.lon) / 360)  # the two may lie either side of 180°
    both = Bounds(
        min(area.west + turn, usual.west),
        min(area.south, usual.south),
        max(area.east + turn, usual.east),
        max(area.north, usual.north),
    )
    most = min(max(_MAX_CELLS, 2 * usual.rows * usual.columns), MAX_GRID_CELLS)
    return _covering(both, (usual.west, usual.north), spacing_deg, most)


def _area_about(event: Event, outlines: Sequence[Outline], margin_km: float) -> Bounds:
    corners = [corner for outline in outlines for corner in outline]
    lons = wrap_longitude([event.lon, *(corner[0] for corner in corners)], event.lon)
    lats = [event.lat, *(corner[1] for corner in corners)]
    margin_deg = margin_km / KM_PER_DEGREE
    east_west_deg = min(margin_deg / math.cos(math.radians(event.lat)), _MAX_HALF_WIDTH_DEG)
    west, east = float(lons.min()) - east_west_deg, float(lons.max()) + east_west_deg
    return Bounds(west, min(lats) - margin_deg, east, max(lats) + margin_deg)


def _covering(
    area: Bounds, centre: tuple[float, float], spacing_deg: float, most_cells: int
) -> Grid:
    """Whole steps from one cell's centre, so that cells keep their places when the area changes."""
    (lon, lat), step = centre, 0.0
    while True:
        step += spacing_deg
        west, south = (math.floor(x / step + 1e-6) for x in (area.west - lon, area.south - lat))
        east, north = (math.ceil(x / step - 1e-6) for x in (area.east - lon, area.north - lat))
        south = max(south, math.ceil((-90 - lat) / step + 0.5))
        north = min(north, math.floor((90 - lat) / step - 0.5))
        if (east - west + 1) * (north - south + 1) <= most_cells:
            break
    lon += 360 * (area.west < -180)
    return _spanning(
        lon + west * step, lat + south * step, lon + east * step, lat + north * step, step
    )


def _spanning(west: float, south: float, east: float, north: float, spacing_deg: float) -> Grid:
    return Grid(
        west=west,
        north=north,
        spacing_deg=spacing_deg,
        columns=max(round((east - west) / spacing_deg), 1) + 1,
        rows=max(round((north - south) / spacing_deg), 1) + 1,
    )
