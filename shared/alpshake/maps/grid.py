"""A regular grid in longitude and latitude, and which one an earthquake gets."""

import math

import numpy as np

from alpshake.arrays import Bools, Floats, Ints
from alpshake.errors import InputError
from alpshake.geodesy import KM_PER_DEGREE, great_circle_km, wrap_longitude
from alpshake.limits import MAX_GRID_CELLS
from alpshake.settings.maps import GridSettings
from alpshake.source.description import Source
from alpshake.values import Value

# How far a grid around a source reaches beyond it, by Mw.
_MARGIN_MW = (4.0, 5.5, 7.0, 8.0)
_MARGIN_KM = (100.0, 150.0, 200.0, 300.0)
_MAX_CELLS_AROUND = 350_000  # at 30 arc-seconds; a wider area gets coarser cells
_MAX_HALF_WIDTH_DEG = 60.0  # near a pole
_MAX_DISTANCE_KM = 600.0  # farther from the grid, the region was moved without it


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


def choose_grid(source: Source, settings: GridSettings) -> Grid:
    """The grid of the settings for an earthquake in the region, else one around the source."""
    spacing_deg = settings.spacing_arcsec / 3600
    if source.in_region and distance_to_km(source, settings) < _MAX_DISTANCE_KM:
        grid = _spanning(settings.west, settings.south, settings.east, settings.north, spacing_deg)
    else:
        grid = _around(source, spacing_deg)
    if grid.rows * grid.columns > MAX_GRID_CELLS:
        raise InputError(
            f"maps.grid: {grid.columns} x {grid.rows} cells are more than the limit of "
            f"{MAX_GRID_CELLS:,}; raise spacing_arcsec"
        )
    return grid


def distance_to_km(source: Source, box: GridSettings | Grid) -> float:
    """From the epicentre; zero inside the box."""
    lon, lat = float(wrap_longitude(source.event.lon, (box.west + box.east) / 2)), source.event.lat
    nearest = np.clip(lon, box.west, box.east), np.clip(lat, box.south, box.north)
    return float(great_circle_km(lon, lat, *nearest))


def _around(source: Source, spacing_deg: float) -> Grid:
    event = source.event
    corners = [corner for outline in source.outlines for corner in outline]
    lons = wrap_longitude([event.lon, *(corner[0] for corner in corners)], event.lon)
    lats = [event.lat, *(corner[1] for corner in corners)]
    margin_deg = float(np.interp(source.mw, _MARGIN_MW, _MARGIN_KM)) / KM_PER_DEGREE
    east_west_deg = min(margin_deg / math.cos(math.radians(event.lat)), _MAX_HALF_WIDTH_DEG)
    west, east = float(lons.min()) - east_west_deg, float(lons.max()) + east_west_deg
    south, north = min(lats) - margin_deg, max(lats) + margin_deg
    cells = (east - west) * (north - south) * 120**2
    step = spacing_deg * math.ceil(math.sqrt(cells / _MAX_CELLS_AROUND))
    if west < -180:
        west, east = west + 360, east + 360
    # Whole steps, so that a revised origin keeps its cells in their places.
    limit = math.floor(90 / step - 0.5)
    return _spanning(
        math.floor(west / step) * step,
        max(math.floor(south / step), -limit) * step,
        math.ceil(east / step) * step,
        min(math.ceil(north / step), limit) * step,
        step,
    )


def _spanning(west: float, south: float, east: float, north: float, spacing_deg: float) -> Grid:
    return Grid(
        west=west,
        north=north,
        spacing_deg=spacing_deg,
        columns=max(round((east - west) / spacing_deg), 1) + 1,
        rows=max(round((north - south) / spacing_deg), 1) + 1,
    )
