"""Random fields with the correlation that a map leaves between places, and a variance of one.

The smooth part is drawn at some of the places, and carried to the others by their covariance with
those (Nyström's method). What is left of each place's variance is local: it is drawn place by
place, given the nearest ones that were drawn before (Vecchia 1988, J. R. Stat. Soc. B 50).
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky, solve_triangular
from scipy.sparse.linalg import spsolve_triangular
from scipy.spatial import KDTree

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.geodesy import to_xyz
from alpshake.maps.cells import cells_of
from alpshake.maps.solve import Posterior, SmoothPart
from alpshake.maps.terms import ShortRange
from alpshake.measures import Measure

_ANCHORS = 2000  # with no more places than this, the smooth part is exact
_PLACES_AT_ONCE = 2000
_NEIGHBOURS = 12
_JITTER = 2e-4  # of the variance; covariances are summed in single precision


def standard_fields(
    posterior: Posterior,
    lon: Floats,
    lat: Floats,
    sigmas: dict[Measure, Floats],
    count: int,
    seed: int,
) -> Iterator[Floats32]:
    """For each base measure of `sigmas`, which are the map's own: an array by place and field."""
    rng, anchors = np.random.default_rng(seed), _anchors(posterior, lon, lat)
    model = posterior.model
    rows = [model.measures.index(measure) for measure in sigmas]
    mixing = cholesky(model.correlation[np.ix_(rows, rows)] + 1e-9 * np.eye(len(rows)), lower=True)
    # The measures share their random numbers, as far as they are correlated.
    white = rng.standard_normal((len(rows), len(anchors) + len(lon), count), dtype=np.float32)
    order = rng.permutation(len(lon))
    for shares, (measure, sigma) in zip(mixing.astype(np.float32), sigmas.items(), strict=True):
        own = np.tensordot(shares, white, axes=1)
        part_at = partial(posterior.smooth_part, measure)
        smooth, variance = _smooth(part_at, lon, lat, anchors, own[: len(anchors)])
        shared = posterior.shared([measure])[measure]
        left = np.maximum(sigma**2 - variance, 0)
        alone = np.minimum(
            shared.sigma_factor**2 * shared.record_variance / np.maximum(left, 1e-9), 1
        )
        local = _local(
            to_xyz(lon, lat), alone, model.history.short_range, order, own[len(anchors) :]
        )
        smooth += local * np.sqrt(left, dtype=np.float32)[:, None]
        smooth /= np.sqrt(variance + left, dtype=np.float32)[:, None]
        yield smooth


def _anchors(posterior: Posterior, lon: Floats, lat: Floats) -> Ints:
    if len(lon) <= _ANCHORS:
        return np.arange(len(lon))
    rrup_km = posterior.model.prior.source.distances(lon, lat).rrup_km
    # As if further off, so that the cells grow only slowly with distance.
    return np.unique(cells_of(lon, lat, rrup_km + 60, _ANCHORS), return_index=True)[1]


def _smooth(
    part_at: Callable[[Floats, Floats], SmoothPart],
    lon: Floats,
    lat: Floats,
    anchors: Ints,
    white: Floats32,
) -> tuple[Floats32, Floats]:
    """The fields, and their variance."""
    at_anchors = part_at(lon[anchors], lat[anchors])
    jitter = _JITTER * at_anchors.variances.sum() * np.eye(len(anchors))
    root = cholesky(at_anchors.covariance(at_anchors) + jitter, lower=True).astype("f4")
    smooth, variance = np.empty((len(lon), white.shape[1]), np.float32), np.empty(len(lon))
    for start in range(0, len(lon), _PLACES_AT_ONCE):
        part = slice(start, start + _PLACES_AT_ONCE)
        across = part_at(lon[part], lat[part]).covariance(at_anchors)
        weights = solve_triangular(root, across.T.astype("f4"), lower=True, check_finite=False)
        smooth[part], variance[part] = weights.T @ white, np.square(weights).sum(axis=0)
    return smooth, variance


def _local(
    xyz: Floats, alone: Floats, short_range: ShortRange, order: Ints, white: Floats32
) -> Floats32:
    """`alone` is the share of each place's local variance that no neighbour has a part in."""
    xyz, shared = xyz[order], np.sqrt(1 - alone[order])
    earlier = _earlier_neighbours(xyz)
    group = np.column_stack([np.maximum(earlier, 0), np.arange(len(xyz))])
    distance_km = np.linalg.norm(xyz[group][:, :, None] - xyz[group][:, None], axis=3)
    share = np.column_stack([np.where(earlier < 0, 0, shared[earlier]), shared])
    among = short_range.correlation(distance_km.astype("f4")) * share[:, :, None] * share[:, None]
    among[:, range(_NEIGHBOURS + 1), range(_NEIGHBOURS + 1)] = 1 + 1e-6
    weights = np.linalg.solve(among[:, :-1, :-1], among[:, :-1, -1:])[:, :, 0]
    new = np.sqrt(np.maximum(1 - (weights * among[:, :-1, -1]).sum(axis=1), 0))
    rows, columns = np.nonzero((earlier >= 0) & (weights != 0))
    pulls = sparse.csr_array(
        (-weights[rows, columns], (rows, earlier[rows, columns])), shape=(len(xyz),) * 2
    )
    system = (pulls + sparse.eye_array(len(xyz))).astype(np.float32)
    drawn = spsolve_triangular(system, white * new.astype("f4")[:, None], unit_diagonal=True)
    return np.asarray(drawn[np.argsort(order)], dtype=np.float32)


def _earlier_neighbours(xyz: Floats) -> Ints:
    """Each place's nearest among those before it; -1 where there are too few."""
    found = np.full((len(xyz), _NEIGHBOURS), -1)
    start = 1
    while start < len(xyz):
        stop = min(2 * start, len(xyz))
        near = KDTree(xyz[:stop]).query(xyz[start:stop], 4 * _NEIGHBOURS)[1]
        is_later = near >= np.arange(start, stop)[:, None]
        first = np.argsort(is_later, axis=1, kind="stable")[:, :_NEIGHBOURS]
        found[start:stop] = np.take_along_axis(np.where(is_later, -1, near), first, axis=1)
        start = stop
    return found
