"""A coarse lattice over a grid, on which smooth terms are evaluated and then interpolated."""

import math

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.geodesy import KM_PER_DEGREE, to_xyz
from alpshake.maps.covariance.correlation import RANGES_KM
from alpshake.maps.grid import Grid

_SPACING_KM = min(RANGES_KM) / 3


class Lattice:
    def __init__(self, grid: Grid) -> None:
        cell_km = grid.spacing_deg * KM_PER_DEGREE
        widest = float(np.cos(np.radians(grid.lats)).max())
        rows, self._by_row = _cubic_weights(grid.rows, _SPACING_KM / cell_km)
        columns, self._by_column = _cubic_weights(grid.columns, _SPACING_KM / (cell_km * widest))
        lons, lats = grid.west + grid.spacing_deg * columns, grid.north - grid.spacing_deg * rows
        self.xyz = to_xyz(lons[None, :], lats[:, None]).reshape(-1, 3)

    def interpolate(self, values: Floats32, rows: slice) -> Floats32:
        """From (quantity, node) to (quantity, cell), for some rows of the grid."""
        by_row = self._by_row[rows]
        needed = np.flatnonzero(by_row.any(axis=0))
        nodes = values.reshape(len(values), by_row.shape[1], -1)[:, needed]
        # The long product comes first, while there are only the lattice's few rows.
        across = nodes.reshape(-1, nodes.shape[2]) @ self._by_column.T
        cells = by_row[:, needed] @ across.reshape(len(values), len(needed), -1)
        return np.asarray(cells.reshape(len(values), -1))


def _cubic_weights(cells: int, max_step: float) -> tuple[Floats, Floats32]:
    """The nodes' positions in cells, and Lagrange weights by cell and node."""
    intervals = max(math.ceil((cells - 1) / max(max_step, 1)), 1)
    step = max(cells - 1, 1) / intervals
    position = np.arange(cells) / step
    before = np.minimum(position.astype(int), intervals - 1)
    t = position - before
    weights = np.zeros((cells, intervals + 3), dtype=np.float32)
    weights[np.arange(cells)[:, None], before[:, None] + np.arange(4)] = np.column_stack(
        [
            -t * (t - 1) * (t - 2) / 6,
            (t + 1) * (t - 1) * (t - 2) / 2,
            -(t + 1) * t * (t - 2) / 2,
            (t + 1) * t * (t - 1) / 6,
        ]
    )
    return step * np.arange(-1.0, intervals + 2), weights
