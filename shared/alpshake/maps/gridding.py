"""An `Interpolant` at every cell of its grid, in bands of rows that the cores share."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from alpshake.arrays import Bools, Floats32, Ints
from alpshake.geodesy import from_xyz, to_xyz
from alpshake.maps.interpolant import Interpolant
from alpshake.maps.prior import PlacePrior
from alpshake.maps.result import Estimate, GridGround, PlaceEstimates, joined
from alpshake.maps.solve import SUMMARY_ROWS
from alpshake.measures import CALIBRATED_MEASURES, Measure
from alpshake.threads import CORES, side_by_side

# The plain code's arrays must stay in the processor's cache. The kernel needs only a row there.
_PLAIN_CELLS_AT_ONCE, _COMPILED_CELLS_AT_ONCE = 32_000, 80_000
_MAX_LN = 80  # its exponential still fits a 32-bit float
_COMPILED_FROM_CELLS = 1_000_000  # so many repay the loading of numba in one map
_least_compiled = ContextVar("least_compiled_cells", default=0)

_Estimator = Callable[
    [Interpolant, PlacePrior, slice, Ints, Floats32], Iterator[tuple[Measure, Estimate]]
]


@contextmanager
def for_one_map() -> Iterator[None]:
    """For a process that ends with its map. It loads the compiled kernel only for a large grid."""
    token = _least_compiled.set(_COMPILED_FROM_CELLS)
    try:
        yield
    finally:
        _least_compiled.reset(token)


def on_grid(found: Interpolant) -> PlaceEstimates:
    grid = found.lattice.grid
    cells, trees = grid.rows * grid.columns, found.prior.models.trees.values()
    has_curves = all(branch.model.info.one_distance for tree in trees for branch in tree)
    estimate, at_once = _plainly, _PLAIN_CELLS_AT_ONCE
    if has_curves and cells >= _least_compiled.get():
        estimate, at_once = _compiled, _COMPILED_CELLS_AT_ONCE
    bands = CORES * math.ceil(cells / (CORES * at_once))
    step = math.ceil(grid.rows / bands)
    may_be_near = np.zeros(grid.shape, dtype=bool)
    if found.fields:
        local = found.fields[1]
        may_be_near = grid.about(*from_xyz(local.xyz), local.short_range.range_km)
    values = np.empty((len(found.shared), 2, *grid.shape), np.float32)

    def fill(start: int) -> PlaceEstimates:
        rows = slice(start, start + step)
        band = _on_rows(found, rows, may_be_near, estimate)
        for (median, sigma), (measure, own) in zip(values, band.estimates.items(), strict=True):
            is_finite = np.abs(own.ln_median).max() < _MAX_LN and own.ln_sigma.max() < _MAX_LN
            if not (is_finite and own.ln_sigma.min() > 0):
                raise ArithmeticError(f"the map of {measure} is not finite and positive")
            median[rows] = own.ln_median.reshape(-1, grid.columns)
            sigma[rows] = own.ln_sigma.reshape(-1, grid.columns)
        return replace(band, estimates={})

    rest = list(side_by_side(fill, range(0, grid.rows, step)).values())
    estimates = {m: Estimate(*own) for m, own in zip(found.shared, values, strict=True)}
    return replace(joined(rest, lambda own: own.reshape(grid.shape)), estimates=estimates)


def _on_rows(
    found: Interpolant, rows: slice, may_be_near: Bools, estimate: _Estimator
) -> PlaceEstimates:
    grid = found.lattice.grid
    lons, lats = grid.lons, grid.lats[rows]
    near, added = np.empty(0, int), np.empty((len(found.shared), SUMMARY_ROWS, 0), np.float32)
    if found.fields:
        row, column = np.nonzero(may_be_near[rows])
        near, added = found.fields[1].at(to_xyz(lons[column], lats[row]), np.ones(len(row)))
        near = row[near] * len(lons) + column[near]
    here = found.prior.on_mesh(lons, lats)
    estimates = dict(estimate(found, here, rows, near, added))

    to, land, count = here.distances, here.ground.terrain, len(here.ground.vs30)
    ground = GridGround(
        {m: here.ln_amplification(m) for m in CALIBRATED_MEASURES},
        land.relief if land else np.full(count, np.nan, dtype=np.float32),
        land.is_water if land else np.zeros(count, dtype=bool),
    )
    band = PlaceEstimates(to.rrup_km, to.rjb_km, here.ground.vs30, estimates, here.relation)
    if found.felt:
        xyz = to_xyz(lons[None, :], lats[:, None]).reshape(-1, 3)
        band = found.felt[1].applied(band, found.lattice.interpolate(found.felt[0], rows), xyz)
    return replace(band, ground=ground)


def _plainly(
    found: Interpolant, here: PlacePrior, rows: slice, near: Ints, added: Floats32
) -> Iterator[tuple[Measure, Estimate]]:
    """With the functions that answer at any place."""
    for index, (measure, shared) in enumerate(found.shared.items()):
        summary = None
        if found.fields:
            summary = found.lattice.interpolate(found.fields[0][index], rows)
            summary[:, near] += added[index]
        yield measure, shared.estimate(here.combining([measure]), measure, summary)


def _compiled(
    found: Interpolant, here: PlacePrior, rows: slice, near: Ints, added: Floats32
) -> Iterator[tuple[Measure, Estimate]]:
    from alpshake.maps.kernel import Band

    band = Band(here, found.lattice, rows, near)
    no_field = np.zeros((SUMMARY_ROWS, 0), np.float32)
    for index, (measure, shared) in enumerate(found.shared.items()):
        spline = found.fields[0][index] if found.fields else no_field
        yield measure, band.estimate(measure, shared, spline, added[index])
