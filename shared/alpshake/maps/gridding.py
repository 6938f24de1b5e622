"""An `Interpolant` at every cell of its grid, in bands of rows that the cores share."""

import math
from collections.abc import Iterator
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

_CELLS_AT_ONCE = 32_000  # these stay in the processor's cache
_MAX_LN = 80  # its exponential still fits a 32-bit float
_COMPILED_FROM_CELLS = 1_000_000  # so many repay the loading of numba in one map
_least_compiled = ContextVar("least_compiled_cells", default=0)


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
    bands = CORES * math.ceil(grid.rows * grid.columns / (CORES * _CELLS_AT_ONCE))
    step = math.ceil(grid.rows / bands)
    may_be_near = np.zeros(grid.shape, dtype=bool)
    if found.fields:
        local = found.fields[1]
        may_be_near = grid.about(*from_xyz(local.xyz), local.short_range.range_km)
    parts = side_by_side(
        lambda start: _on_rows(found, slice(start, start + step), may_be_near),
        range(0, grid.rows, step),
    )
    whole = joined(list(parts.values()), lambda values: values.reshape(grid.shape))
    for measure, own in whole.estimates.items():
        is_finite = np.abs(own.ln_median).max() < _MAX_LN and own.ln_sigma.max() < _MAX_LN
        if not (is_finite and own.ln_sigma.min() > 0):
            raise ArithmeticError(f"the map of {measure} is not finite and positive")
    return whole


def _on_rows(found: Interpolant, rows: slice, may_be_near: Bools) -> PlaceEstimates:
    grid = found.lattice.grid
    lons, lats = grid.lons, grid.lats[rows]
    near, added = np.empty(0, int), np.empty((len(found.shared), SUMMARY_ROWS, 0), np.float32)
    if found.fields:
        row, column = np.nonzero(may_be_near[rows])
        near, added = found.fields[1].at(to_xyz(lons[column], lats[row]), np.ones(len(row)))
        near = row[near] * len(lons) + column[near]
    here = found.prior.on_mesh(lons, lats)
    has_curves = all(f.model.info.one_distance for t in here.trees.values() for f in t.families)
    is_compiled = has_curves and grid.rows * grid.columns >= _least_compiled.get()
    estimates = dict((_compiled if is_compiled else _plainly)(found, here, rows, near, added))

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
