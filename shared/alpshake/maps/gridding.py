"""A posterior on every cell of a grid."""

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.maps.conditioning.conditioned import SUMMARY_ROWS
from alpshake.maps.conditioning.posterior import Posterior
from alpshake.maps.covariance.algebra import one_thread, side_by_side
from alpshake.maps.grid import Grid
from alpshake.maps.lattice import Lattice
from alpshake.maps.result import Estimate, PlaceEstimates
from alpshake.measures import Measure

_CELLS_AT_ONCE = 32_000  # stays in the processor's cache
_NODES_AT_ONCE = 700
_MAX_LN = 80  # its exponential still fits a 32-bit float


def on_grid(posterior: Posterior, grid: Grid) -> PlaceEstimates:
    """The prior and the trends are exact in every cell; the smooth fields come from a lattice."""
    rrup_km, rjb_km, vs30 = np.empty((3, *grid.shape))
    layers = {m: np.empty((2, *grid.shape), dtype=np.float32) for m in posterior.conditioned}
    lattice, step = Lattice(grid), max(_CELLS_AT_ONCE // grid.columns, 1)

    def fill(start: int) -> None:
        rows = slice(start, start + step)
        here = posterior.prior.on_mesh(grid.lons, grid.lats[rows])
        rrup_km[rows] = here.distances.rrup_km.reshape(-1, grid.columns)
        rjb_km[rows] = here.distances.rjb_km.reshape(-1, grid.columns)
        vs30[rows] = here.vs30.reshape(-1, grid.columns)
        for measure, conditioned in posterior.conditioned.items():
            summary = lattice.interpolate(at_nodes[measure], rows) if at_nodes else None
            estimate = conditioned.estimate(here, summary)
            layers[measure][0, rows] = estimate.ln_median.reshape(-1, grid.columns)
            layers[measure][1, rows] = estimate.ln_sigma.reshape(-1, grid.columns)

    with one_thread():
        at_nodes = _summaries(posterior, lattice.xyz) if posterior.has_data else {}
        side_by_side(fill, range(0, grid.rows, step))
    for measure, (ln_median, sigma) in layers.items():
        if not (np.abs(ln_median).max() < _MAX_LN and 0 < sigma.min() <= sigma.max() < _MAX_LN):
            raise ArithmeticError(f"the map of {measure} is not finite and positive")
    estimates = {measure: Estimate(*layer) for measure, layer in layers.items()}
    return PlaceEstimates(rrup_km, rjb_km, vs30, estimates)


def _summaries(posterior: Posterior, xyz: Floats) -> dict[Measure, Floats32]:
    shape = SUMMARY_ROWS, len(xyz)
    summaries = {measure: np.empty(shape, dtype=np.float32) for measure in posterior.conditioned}
    step = min(posterior.places_at_once, _NODES_AT_ONCE)

    def fill(start: int) -> None:
        part = slice(start, start + step)
        for measure, projection in posterior.projections(posterior.sites.correlations(xyz[part])):
            summaries[measure][:, part] = projection.summary

    side_by_side(fill, range(0, len(xyz), step))
    return summaries
