"""A coarse lattice over a grid, on which smooth terms are evaluated and then interpolated."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.maps.grid import Grid
from alpshake.maps.terms import LOCAL, RANGES_KM

_SPACING_KM = min(set(RANGES_KM) - {LOCAL}) / 2.8
_PLACES_AT_ONCE = 128  # their nodes stay in the processor's cache


class Lattice:
    def __init__(self, grid: Grid, spacing_km: float = _SPACING_KM) -> None:
        cell_km = grid.spacing_deg * KM_PER_DEGREE
        widest = float(np.cos(np.radians(grid.lats)).max())
        self.grid, self.spacing_km = grid, spacing_km
        self._down = _Axis.over(grid.rows, spacing_km / cell_km)
        self._across = _Axis.over(grid.columns, spacing_km / (cell_km * widest))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self._down.nodes), len(self._across.nodes)

    @property
    def nodes(self) -> tuple[Floats, Floats]:
        """Their longitudes and latitudes, row by row."""
        lons = self.grid.west + self.grid.spacing_deg * self._across.nodes
        lats = self.grid.north - self.grid.spacing_deg * self._down.nodes
        return np.tile(lons, len(lats)), np.repeat(lats, len(lons))

    def spline(self, values: Floats32) -> Floats32:
        """The coefficients of the bicubic spline through values by (..., node)."""
        nodes = values.reshape(-1, *self.shape)
        coefficients = self._down.to_spline @ nodes @ self._across.to_spline.T
        return np.asarray(coefficients.reshape(values.shape))

    def at(self, values: Floats32, lon: Floats, lat: Floats) -> Floats32:
        """From a spline by (..., node) to (..., place)."""
        row, column = self.grid.position(lon, lat)
        (rows, down), (columns, across) = self._down.around(row), self._across.around(column)
        nodes = (rows[:, :, None] * len(self._across.nodes) + columns[:, None]).reshape(-1, 16)
        weights = (down[:, :, None] * across[:, None]).reshape(-1, 16)
        by_node = values.reshape(-1, values.shape[-1]).T
        if len(lon) > _PLACES_AT_ONCE:
            by_node = np.ascontiguousarray(by_node)
        by_place = np.empty((len(lon), 1, by_node.shape[1]), dtype=np.float32)
        for start in range(0, len(lon), _PLACES_AT_ONCE):
            part = slice(start, start + _PLACES_AT_ONCE)
            np.matmul(weights[part, None], by_node[nodes[part]], out=by_place[part])
        return by_place[:, 0].T.reshape(*values.shape[:-1], len(lon))

    def around_cells(self, rows: slice) -> list[tuple[Ints, Floats32]]:
        """The first of four nodes and their weights, for those rows and then for every column."""
        axes = (self._down, rows), (self._across, slice(None))
        found = (axis.around(np.arange(axis.cells, dtype=float)[part]) for axis, part in axes)
        return [(nodes[:, 0].copy(), weights.copy()) for nodes, weights in found]

    def interpolate(self, values: Floats32, rows: slice) -> Floats32:
        """From a spline by (quantity, node) to (quantity, cell), for some rows of the grid."""
        by_row = self._down.by_cell[rows]
        needed = np.flatnonzero(by_row.any(axis=0))
        nodes = values.reshape(len(values), by_row.shape[1], -1)[:, needed]
        # The long product comes first, while there are only the lattice's few rows.
        across = nodes.reshape(-1, nodes.shape[2]) @ self._across.by_cell.T
        cells = by_row[:, needed] @ across.reshape(len(values), len(needed), -1)
        return np.asarray(cells.reshape(len(values), -1))


@dataclass(frozen=True)
class _Axis:
    cells: int
    intervals: int  # between nodes; one more node lies beyond each end

    @classmethod
    def over(cls, cells: int, max_step: float) -> "_Axis":
        return cls(cells, max(math.ceil((cells - 1) / max(max_step, 1)), 1))

    @property
    def step(self) -> float:
        return max(self.cells - 1, 1) / self.intervals

    @property
    def nodes(self) -> Floats:
        """Their positions, in cells."""
        return self.step * np.arange(-1.0, self.intervals + 2)

    def around(self, position: Floats) -> tuple[Ints, Floats32]:
        """The four nodes about each position, and their cubic B-splines there."""
        before = np.clip((position / self.step).astype(int), 0, self.intervals - 1)
        t = position / self.step - before
        u = 1 - t
        weights = [u**3 / 6, 2 / 3 - t * t + t**3 / 2, 2 / 3 - u * u + u**3 / 2, t**3 / 6]
        return before[:, None] + np.arange(4), np.array(weights, dtype=np.float32).T

    @cached_property
    def to_spline(self) -> Floats32:
        """From values at the nodes to coefficients, with the not-a-knot condition at both ends."""
        count = len(self.nodes)
        through = [np.eye(count, count + 2, k) for k in range(3)]
        ends = np.zeros((2, count + 2))
        ends[0, :5] = ends[1, -5:] = 1, -4, 6, -4, 1
        equations = np.vstack([(through[0] + 4 * through[1] + through[2]) / 6, ends])
        matrix = np.linalg.inv(equations)[1:-1, :count]
        return np.where(abs(matrix) < 1e-9, 0, matrix).astype(np.float32)  # denormals are slow

    @cached_property
    def by_cell(self) -> Floats32:
        """The weights by cell and node."""
        nodes, weights = self.around(np.arange(self.cells, dtype=float))
        dense = np.zeros((self.cells, len(self.nodes)), dtype=np.float32)
        np.put_along_axis(dense, nodes, weights, axis=1)
        return dense
