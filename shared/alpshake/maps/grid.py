"""A regular grid in longitude and latitude."""

import numpy as np

from alpshake.arrays import Bools, Floats, Ints
from alpshake.geodesy import KM_PER_DEGREE, wrap_longitude
from alpshake.values import Value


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
