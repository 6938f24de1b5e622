"""The estimates of every cell of a grid."""

import math

import numpy as np

from alpshake.geodesy import from_xyz, to_xyz
from alpshake.maps.covariance.algebra import one_thread
from alpshake.maps.estimating.estimator import Estimator
from alpshake.maps.result import Estimate, GridGround, PlaceEstimates
from alpshake.measures import CALIBRATED_MEASURES
from alpshake.threads import side_by_side

_CELLS_AT_ONCE = 32_000  # stays in the processor's cache
_MAX_LN = 80  # its exponential still fits a 32-bit float


def on_grid(estimator: Estimator) -> PlaceEstimates:
    lattice, fields, grid = estimator.lattice, estimator.fields, estimator.lattice.grid
    rrup_km, rjb_km, vs30 = np.empty((3, *grid.shape))
    layers = {measure: np.empty((2, *grid.shape), dtype=np.float32) for measure in estimator.shared}
    ground = GridGround(
        {measure: np.empty(grid.shape, dtype=np.float32) for measure in CALIBRATED_MEASURES},
        np.full(grid.shape, np.nan, dtype=np.float32),
        np.zeros(grid.shape, dtype=bool),
    )
    if fields:
        may_be_near = grid.about(*from_xyz(fields.local.xyz), fields.local.short_range.range_km)
    parts = 2 * math.ceil(grid.rows * grid.columns / (2 * _CELLS_AT_ONCE))  # for two threads
    step = math.ceil(grid.rows / parts)

    def fill(start: int) -> None:
        rows = slice(start, start + step)
        here = estimator.prior.on_mesh(grid.lons, grid.lats[rows])
        rrup_km[rows] = here.distances.rrup_km.reshape(-1, grid.columns)
        rjb_km[rows] = here.distances.rjb_km.reshape(-1, grid.columns)
        vs30[rows] = here.vs30.reshape(-1, grid.columns)
        for measure, ln_site in ground.ln_site.items():
            ln_site[rows] = here.values[measure].ln_site.reshape(-1, grid.columns)
        if terrain := estimator.prior.site_model.terrain:
            land = terrain.on_mesh(grid.lons, grid.lats[rows])
            ground.relief[rows] = land.relief.reshape(-1, grid.columns)
            ground.is_water[rows] = land.is_water.reshape(-1, grid.columns)
        if fields:
            row, column = np.nonzero(may_be_near[rows])
            near, added = fields.local.at(to_xyz(grid.lons[column], grid.lats[start + row]))
            near = row[near] * grid.columns + column[near]
        for index, (measure, shared) in enumerate(estimator.shared.items()):
            summary = None
            if fields:
                summary = lattice.interpolate(fields.at_nodes[index], rows)
                summary[:, near] += added[index]
            estimate = shared.estimate(here, summary)
            layers[measure][0, rows] = estimate.ln_median.reshape(-1, grid.columns)
            layers[measure][1, rows] = estimate.ln_sigma.reshape(-1, grid.columns)

    with one_thread():
        side_by_side(fill, range(0, grid.rows, step))
    for measure, (ln_median, sigma) in layers.items():
        if not (np.abs(ln_median).max() < _MAX_LN and 0 < sigma.min() <= sigma.max() < _MAX_LN):
            raise ArithmeticError(f"the map of {measure} is not finite and positive")
    estimates = {measure: Estimate(*layer) for measure, layer in layers.items()}
    found = PlaceEstimates(rrup_km, rjb_km, vs30, estimates, ground=ground)
    if not estimator.felt:
        return found
    changes = lattice.interpolate(estimator.felt.at_nodes, slice(None)).reshape(-1, *grid.shape)
    cells = to_xyz(grid.lons[None, :], grid.lats[:, None])
    return estimator.felt.effect.applied(found, changes, cells)
