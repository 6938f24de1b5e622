"""Random fields with the correlation that a map leaves between places, and a variance of one.

The smooth part is drawn at some of the places, and carried to the others by their covariance with
those (Nyström's method). What is left of each place's variance is local: it is drawn place by
place, given the nearest ones that were drawn before (Vecchia 1988, J. R. Stat. Soc. B 50).

Intensity is the x of `maps.felt`. It is drawn jointly with PGV, and from the same random numbers.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse
from scipy.linalg import cholesky
from scipy.sparse.linalg import spsolve_triangular
from scipy.spatial import KDTree

from alpshake.algebra import one_thread, times_transpose, whitener
from alpshake.arrays import Floats, Floats32, Ints
from alpshake.geodesy import to_xyz
from alpshake.maps.cells import cells_of
from alpshake.maps.felt import FeltUpdate, covariances
from alpshake.maps.result import PlaceEstimates, Places, batches
from alpshake.maps.solve import Posterior, SmoothPart
from alpshake.maps.terms import ShortRange
from alpshake.measures import PGV, Measure
from alpshake.threads import side_by_side

_ANCHORS = 2000  # with no more places than this, the smooth part is exact
_PLACES_AT_ONCE = 1000
_NEIGHBOURS = 12
_LEAST_OWN = 0.15  # the share of intensity's variance that is a place's own, as in the exposure
_JITTER = 2e-4  # of the variance; covariances are summed in single precision


class FieldMaker:
    """Each field is an array by place and realisation."""

    def __init__(self, posterior: Posterior, places: Places, count: int, seed: int) -> None:
        self._posterior, self._lon, self._lat = posterior, places.lon, places.lat
        self._rng, self._count = np.random.default_rng(seed), count
        self._anchors = _anchors(posterior, places.lon, places.lat)
        self._order = self._rng.permutation(len(places.lon))

    def white(self, correlation: Floats) -> Iterator[Floats32]:
        """The random numbers of each measure, which they share as far as they are correlated."""
        mixing = cholesky(correlation + 1e-6 * np.eye(len(correlation)), lower=True)
        shape = len(mixing), len(self._anchors) + len(self._lon), self._count
        white = self._rng.standard_normal(shape, dtype=np.float32)
        return (np.tensordot(shares, white, axes=1) for shares in mixing.astype(np.float32))

    def motion(self, measure: Measure, sigma: Floats | Floats32, white: Floats32) -> Floats32:
        """With the correlation of a base measure. `sigma` is the map's own."""
        anchors = self._part(measure, self._anchors)
        smooth, variance = self._smooth(
            anchors.covariance(anchors),
            lambda rows: self._part(measure, rows).covariance(anchors).T,
            anchors.variances.sum(),
            white[: len(self._anchors)],
        )
        left = np.maximum(sigma**2 - variance, 0)
        smooth += self._local(self._alone(measure, left), left, white)
        smooth /= np.sqrt(variance + left, dtype=np.float32)[:, None]
        return smooth

    def intensity(
        self, estimated: PlaceEstimates, felt: FeltUpdate | None, pgv_white: Floats32
    ) -> Floats32:
        relation, pgv, count = estimated.relation, estimated.estimates[PGV], len(self._anchors)
        slope = relation.spread(pgv.ln_median, pgv.ln_sigma, estimated.rrup_km) / pgv.ln_sigma
        anchors, pgv_left = self._part(PGV, self._anchors), np.empty(len(slope))

        def with_anchors(rows: Ints) -> Floats:
            """Of ln PGV and then of x at the anchors, with x at these places."""
            here = self._part(PGV, rows)
            pgv_left[rows] = (pgv.ln_sigma[rows] ** 2 - here.variance()).clip(0)
            slopes = slope[self._anchors], slope[rows]
            if felt:
                return np.vstack(felt.covariances(anchors, here))
            return np.vstack(covariances(anchors, here, relation, slopes))

        with_x, (white,) = with_anchors(self._anchors), self.white(np.eye(1))
        with_pgv = np.vstack([anchors.covariance(anchors), with_x[:count].T])
        smooth, variance = self._smooth(
            np.hstack([with_pgv, with_x]),
            with_anchors,
            anchors.variances.sum(),
            np.vstack([pgv_white[:count], white[:count]]),
        )
        total, alone = estimated.intensity.sigma**2, self._alone(PGV, pgv_left)
        through_pgv = slope**2 * pgv_left
        own = np.maximum(total - variance - through_pgv, _LEAST_OWN * total)
        smooth += self._local(alone, through_pgv, pgv_white) + self._local(alone, own, white)
        smooth /= np.sqrt(variance + through_pgv + own, dtype=np.float32)[:, None]
        return smooth

    def _part(self, measure: Measure, rows: Ints) -> SmoothPart:
        return self._posterior.smooth_part(measure, self._lon[rows], self._lat[rows])

    def _smooth(
        self, among: Floats, across: Callable[[Ints], Floats], scale: float, white: Floats32
    ) -> tuple[Floats32, Floats]:
        """The fields and their variance, from the covariance among the anchors and with places."""
        among[np.diag_indices_from(among)] += _JITTER * scale
        root, places = whitener(among).astype("f4"), len(self._lon)
        smooth, variance = np.empty((places, self._count), np.float32), np.empty(places)
        parts = batches(places, _PLACES_AT_ONCE)

        def carry(part: int) -> None:
            rows = parts[part]
            weights = times_transpose(across(rows).T.astype("f4"), root)
            smooth[rows], variance[rows] = weights @ white, np.vecdot(weights, weights)

        with one_thread():
            side_by_side(carry, range(len(parts)))
        return smooth, variance

    def _alone(self, measure: Measure, left: Floats) -> Floats:
        """The share of each place's local variance that no neighbour has a part in."""
        shared = self._posterior.shared([measure])[measure]
        record = shared.sigma_factor**2 * shared.record_variance
        return np.minimum(record / np.maximum(left, 1e-9), 1)

    def _local(self, alone: Floats, variance: Floats, white: Floats32) -> Floats32:
        xyz, short_range = to_xyz(self._lon, self._lat), self._posterior.model.history.short_range
        local = _vecchia(xyz, alone, short_range, self._order, white[len(self._anchors) :])
        return local * np.sqrt(variance, dtype=np.float32)[:, None]


def _anchors(posterior: Posterior, lon: Floats, lat: Floats) -> Ints:
    if len(lon) <= _ANCHORS:
        return np.arange(len(lon))
    rrup_km = posterior.model.prior.source.distances(lon, lat).rrup_km
    # As if further off, so that the cells grow only slowly with distance.
    return np.unique(cells_of(lon, lat, rrup_km + 60, _ANCHORS), return_index=True)[1]


def _vecchia(
    xyz: Floats, alone: Floats, short_range: ShortRange, order: Ints, white: Floats32
) -> Floats32:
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
