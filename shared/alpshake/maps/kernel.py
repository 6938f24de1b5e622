"""One measure on some rows of the grid, compiled. `gridding._plainly` is its reference.

It does, a row of cells at a time, what `TreeAt.combined`, `Lattice.interpolate` and
`SharedTerms.estimate` do to whole arrays. Nothing leaves the processor's cache between the steps,
and the interpreter's lock is free throughout.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from numba.extending import register_jitable

from alpshake.arrays import Floats32, Ints
from alpshake.compiling import compiled
from alpshake.maps.lattice import Lattice
from alpshake.maps.prior import PlacePrior
from alpshake.maps.result import Estimate
from alpshake.maps.solve import EXPLAINED, SHIFT, SOFTNESS, WITH_SHAPES, SharedTerms
from alpshake.maps.terms import COMMON_RUPTURE_SHARE, rows_of
from alpshake.measures import Measure
from alpshake.models.curves import KNOTS_KM
from alpshake.models.evaluation import TreeAt

_CURVES = ("ln_rock", "spread_squared", "magnitude_slope", "distance_slope")
_FIRST_WITH_SHAPES = WITH_SHAPES.start
_ZERO, _HALF = np.float32(0), np.float32(0.5)  # a Python number would make a sum double


class _Tree(NamedTuple):
    weights: Floats32  # by family
    curves: Floats32  # by family, knot and each of `_CURVES`
    site_terms: Floats32  # by family and cell, or one for all cells
    metrics: Ints  # each family's row of `_Cells`


class _Cells(NamedTuple):
    below: npt.NDArray[np.uint32]  # these three are by metric and cell
    fraction: Floats32
    distance_sigma_km: Floats32
    trends: Floats32
    rows: Ints  # of the shapes of the models, the rupture and the magnitude
    common_share: np.float32


class _Spline(NamedTuple):
    """The four nodes about each row and column, with their weights."""

    top: Ints
    down: Floats32
    left: Ints
    across: Floats32


class Band:
    """What all measures share on these rows. `near` has the cells that local terms reach."""

    def __init__(self, here: PlacePrior, lattice: Lattice, rows: slice, near: Ints) -> None:
        self._here, self._near, self._lattice = here, near, lattice
        knots = next(iter(here.trees.values())).knots
        self._metrics, count = list(knots), here.trends.shape[1]
        variances = (here.distances.variance_of(metric) for metric in knots)
        self._cells = _Cells(
            np.array([own.below for own in knots.values()], np.uint32),
            np.array([own.fraction for own in knots.values()], np.float32),
            np.sqrt([np.zeros(count) if own is None else own for own in variances], dtype="f4"),
            here.trends,
            rows_of("models", "rupture", "magnitude"),
            np.float32(COMMON_RUPTURE_SHARE),
        )
        (top, down), (left, across) = lattice.around_cells(rows)
        self._spline = _Spline(top, down, left, across)

    def estimate(
        self, measure: Measure, shared: SharedTerms, spline: Floats32, added: Floats32
    ) -> Estimate:
        """`spline` is by row of a summary and node, and `added` by that row and near cell."""
        tree = self._here.trees[measure]
        ln_median, variance, softness = _on_rows(
            self._cells,
            self._tree(tree),
            self._spline,
            spline.reshape(len(spline), -1, self._lattice.shape[1]),
            self._near,
            np.ascontiguousarray(added),
            shared.amplitudes,
            shared.covariance,
        )
        ln_median = ln_median + tree.ln_terrain
        ln_median += self._here.ln_yielding(measure, softness)
        return Estimate(ln_median, shared.sigma(variance + shared.field_variance))

    def _tree(self, tree: TreeAt) -> _Tree:
        curves = np.empty((len(tree.families), len(KNOTS_KM), len(_CURVES)), np.float32)
        for own, family in zip(curves, tree.families, strict=True):
            for column, name in enumerate(_CURVES):
                own[:, column] = getattr(family, name)
        return _Tree(
            np.array([family.weight for family in tree.families], np.float32),
            curves,
            np.array(np.broadcast_arrays(*tree.site_terms), np.float32).reshape(len(curves), -1),
            np.array([self._metrics.index(family.metric) for family in tree.families]),
        )


@compiled(fastmath=True)
def _on_rows(
    cells: _Cells,
    tree: _Tree,
    spline: _Spline,
    nodes: Floats32,
    near: Ints,
    added: Floats32,
    amplitudes: Floats32,
    covariance: Floats32,
) -> Floats32:
    """By cell: the mean less terrain and yielding, the variance less φ², and the softness."""
    width = len(spline.left)
    found = np.empty((3, len(spline.top) * width), np.float32)
    shapes = np.zeros((len(amplitudes), width), np.float32)
    summary = np.empty((len(nodes), width), np.float32)
    lines = _across(nodes[:, spline.top[0] : spline.top[-1] + 4], spline)
    for row in range(len(spline.top)):
        start, end = row * width, (row + 1) * width
        mean, variance = found[0, start:end], found[1, start:end]
        _look_up(cells, tree, start, mean, variance, shapes)
        if lines.size:
            _down(lines, spline.top[row] - spline.top[0], spline.down[row], summary)
        else:  # a map with no data
            summary[:] = 0
        for one in range(np.searchsorted(near, start), np.searchsorted(near, end)):
            for quantity in range(len(summary)):
                summary[quantity, near[one] - start] += added[quantity, one]
        _condition(shapes, summary, amplitudes, covariance, mean, variance)
        for x in range(width):
            found[2, start + x] = summary[SOFTNESS, x]
    return found


@register_jitable(fastmath=True)
def _look_up(
    cells: _Cells, tree: _Tree, start: int, mean: Floats32, variance: Floats32, shapes: Floats32
) -> None:
    """The prior's mean, what an unknown rupture adds to each cell alone, and the shapes."""
    width = len(mean)
    models, rupture, magnitude = shapes[cells.rows[0]], shapes[cells.rows[1]], shapes[cells.rows[2]]
    for own in (mean, models, rupture, magnitude):
        own[:] = 0
    total = _ZERO
    for family, weight in enumerate(tree.weights):
        curve, site_term = tree.curves[family], tree.site_terms[family]
        metric, part = tree.metrics[family], slice(start, start + width)
        below, fraction = cells.below[metric, part], cells.fraction[metric, part]
        sigma_km = cells.distance_sigma_km[metric, part]
        before, total = total, total + weight
        for x in range(width):
            knot = below[x]
            nearest = knot + np.uint32(fraction[x] > _HALF)
            median = curve[knot, 0] + fraction[x] * (curve[knot + np.uint32(1), 0] - curve[knot, 0])
            median += site_term[start + x if len(site_term) > 1 else 0]
            # West's (1979) running mean and variance keep their digits in single precision.
            apart = median - mean[x]
            mean[x] += apart * (weight / total)
            models[x] += weight * (curve[nearest, 1] + apart * apart * (before / total))
            magnitude[x] += weight * curve[nearest, 2]
            rupture[x] += weight * curve[nearest, 3] * sigma_km[x]
    for x in range(width):
        models[x] = np.sqrt(models[x])
        variance[x] = (np.float32(1) - cells.common_share) * rupture[x] * rupture[x]
        rupture[x] = abs(rupture[x]) * np.sqrt(cells.common_share)
    for trend in range(len(cells.trends)):
        given, own = cells.trends[trend, start : start + width], shapes[trend]
        for x in range(width):
            own[x] = given[x]


@register_jitable(fastmath=True)
def _across(nodes: Floats32, spline: _Spline) -> Floats32:
    """From (quantity, row of nodes, node) to (quantity, row of nodes, column of cells)."""
    lines = np.empty((nodes.shape[0], nodes.shape[1], len(spline.left)), np.float32)
    for quantity in range(nodes.shape[0]):
        for row in range(nodes.shape[1]):
            at, line = nodes[quantity, row], lines[quantity, row]
            for x in range(len(line)):
                total = _ZERO
                for k in range(4):
                    total += spline.across[x, k] * at[np.uint32(spline.left[x] + k)]
                line[x] = total
    return lines


@register_jitable(fastmath=True)
def _down(lines: Floats32, top: int, weights: Floats32, summary: Floats32) -> None:
    u, v, w, z = weights[0], weights[1], weights[2], weights[3]
    for quantity in range(len(summary)):
        at, own = lines[quantity, top : top + 4], summary[quantity]
        for x in range(len(own)):
            own[x] = u * at[0, x] + v * at[1, x] + w * at[2, x] + z * at[3, x]


@register_jitable(fastmath=True)
def _condition(
    shapes: Floats32,
    summary: Floats32,
    amplitudes: Floats32,
    covariance: Floats32,
    mean: Floats32,
    variance: Floats32,
) -> None:
    """Equations (2) and (3) of `solve`. It overwrites g with g − A s / 2, by A's symmetry."""
    for x in range(len(mean)):
        mean[x] += summary[SHIFT, x]
        variance[x] -= summary[EXPLAINED, x]
    for i in range(len(shapes)):
        shape, g = shapes[i], summary[_FIRST_WITH_SHAPES + i]
        for j in range(i):
            other, between = shapes[j], covariance[i, j]
            for x in range(len(g)):
                g[x] -= between * other[x]
        amplitude, own = amplitudes[i], covariance[i, i]
        for x in range(len(g)):
            mean[x] += amplitude * shape[x]
            variance[x] += shape[x] * (own * shape[x] - g[x] - g[x])
