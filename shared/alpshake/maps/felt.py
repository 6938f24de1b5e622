"""What felt reports change on a map that the instruments have made.

At a place, the intensity that people go by is

    x = intensity of PGV + offset + slope · ln(R / 40 km) + a field of the reports' own.

The first term is uncertain by the smooth part of the posterior. A station's own term plays no
part, since a report is the mean of many houses. The other terms belong to one earthquake's
reports, and have the mean zero.

Where flags have cut the strong reports off, the rest may raise the map, but neither lower nor
narrow it. The same holds the other way up.
"""

from dataclasses import dataclass, replace

import numpy as np

from alpshake.algebra import whitener
from alpshake.arrays import Floats, Floats32
from alpshake.geodesy import chords_km, pairs_within, to_xyz
from alpshake.intensity import IntensityRelation
from alpshake.maps.felt_cells import as_reported
from alpshake.maps.residuals import ResidualModel
from alpshake.maps.result import Estimate, IntensityEstimate, PlaceEstimates, Places, batches
from alpshake.maps.solve import Posterior, SmoothPart
from alpshake.maps.terms import RANGES_KM, covariance_of
from alpshake.measures import PGV, Measure

_SLOPE_SIGMA = 0.3
_OWN_FIELD = np.where(np.isin(RANGES_KM, (18, 50)), 0.2**2, 0)  # its variances, by kernel
_REFERENCE_KM, _BLUR_KM = 40.0, 4.0
_PLACES_AT_ONCE = 1000
_PLACE_SIGMA = 0.55  # in degrees: of one town or cell about the smooth field
# The floor of what people report holds only where they did report, and fades over this distance.
_FLOOR_REACH_KM = 90.0
# Beside an instrument, reports cannot move the motion, and have the lesser say on intensity.
_BESIDE_KM = 1.0
_SAY_BESIDE = 0.45
# A place goes by the reports nearest to it. Between these shares of cut ones, it becomes cut.
_CUT_BLUR_KM, _CUT_SHARES = 10.0, (0.1, 0.5)


@dataclass(frozen=True)
class FeltCells:
    """The cells that kept a report, with the figures of their `CellFit`."""

    lon: Floats
    lat: Floats
    weights: Floats
    noise: Floats
    cuts: Floats  # lon, lat and the mean of `cut_sides`, by cell of all reports; empty with no cut


def covariances(
    pgv: SmoothPart,
    cells: SmoothPart,
    relation: IntensityRelation,
    slopes: tuple[Floats, Floats] | None = None,
) -> tuple[Floats, Floats]:
    """Of ln PGV and of x at some places, with x in the cells.

    `slopes` are those of x on ln PGV, at each place and cell; by default that of strong shaking.
    """
    here, there = slopes or (relation.degrees_per_ln,) * 2
    with_pgv = pgv.covariance(cells) * there
    own = _own_shapes(pgv, relation) @ _own_shapes(cells, relation).T
    own += covariance_of(_OWN_FIELD, cells.sites.correlations(pgv.sites.xyz))
    return with_pgv, np.reshape(here, (-1, 1)) * with_pgv + own


def _own_shapes(at: SmoothPart, relation: IntensityRelation) -> Floats:
    """The offset and the slope, each times its standard deviation."""
    ln_distance = np.log(np.hypot(at.rrup_km, _BLUR_KM) / _REFERENCE_KM)
    offset = np.full(len(ln_distance), relation.event_sigma)
    return np.column_stack([offset, _SLOPE_SIGMA * ln_distance])


def _cut(share: Floats | Floats32) -> Floats32:
    return np.asarray(np.interp(np.abs(share), _CUT_SHARES, (0, 1)), dtype=np.float32)


@dataclass(frozen=True)
class FeltEffect:
    """How the smooth changes of `FeltUpdate.changes` act on the estimates at any place."""

    instruments: Floats  # xyz
    with_pgv: dict[Measure, float]  # each base measure's correlation

    @classmethod
    def of(cls, model: ResidualModel) -> "FeltEffect":
        with_pgv = model.correlation[model.measures.index(PGV)].tolist()
        instruments = model.observations.sites.xyz[model.observations.has_value]
        return cls(instruments, dict(zip(model.measures, with_pgv, strict=True)))

    def applied(self, estimated: PlaceEstimates, changes: Floats32, xyz: Floats) -> PlaceEstimates:
        ln_shift, explained, shift, variance, floor_share, side = changes
        cut = _cut(side)
        ln_shift = ln_shift * (1 - cut * (side * ln_shift < 0))
        explained = explained * (1 - cut)
        place, _, apart_km = pairs_within(xyz, self.instruments, 4 * _BESIDE_KM)
        nearest_km = np.full(len(xyz), np.inf)
        np.minimum.at(nearest_km, place, apart_km)
        beside = np.exp(-((nearest_km / _BESIDE_KM) ** 2) / 2).astype(np.float32)
        ln_shift, explained = ln_shift * (1 - beside), explained.clip(0, 1) * (1 - beside)
        estimates = {
            measure: Estimate(
                own.ln_median + self.with_pgv[measure] * ln_shift,
                own.ln_sigma * np.sqrt(1 - self.with_pgv[measure] ** 2 * explained),
            )
            for measure, own in estimated.estimates.items()
        }
        if PGV not in estimates:
            return replace(estimated, estimates=estimates)
        alone, alone_sigma = estimated.intensity.centre, estimated.intensity.sigma
        reported, slope = as_reported(alone + shift, estimated.relation.report_floor)
        shift = shift + floor_share * (reported - alone - shift)
        shift = shift * (1 - cut * (side * shift < 0))
        withheld = (1 - _SAY_BESIDE) * beside * shift
        variance = np.maximum(variance, 0) * (1 - floor_share * (1 - slope)) ** 2
        sigma = np.sqrt(variance + _PLACE_SIGMA**2 + withheld**2)
        sigma = sigma + cut * np.maximum(alone_sigma - sigma, 0)
        felt = IntensityEstimate(alone + shift - withheld, sigma)
        return replace(estimated, estimates=estimates, felt=felt)


class FeltUpdate:
    def __init__(self, posterior: Posterior, cells: FeltCells) -> None:
        self._posterior, self._weights, self._cuts = posterior, cells.weights, cells.cuts
        self._cells = posterior.smooth_part(PGV, cells.lon, cells.lat)
        self._relation = posterior.model.prior.relation
        among = covariances(self._cells, self._cells, self._relation)[1]
        self._root = whitener(among + np.diag(cells.noise))
        self.effect = FeltEffect.of(posterior.model)

    def applied(self, estimated: PlaceEstimates, places: Places) -> PlaceEstimates:
        changes = self.changes(places.lon, places.lat)
        return self.effect.applied(estimated, changes, to_xyz(places.lon, places.lat))

    def changes(self, lon: Floats, lat: Floats) -> Floats32:
        """By place: the shift of ln PGV, the share of its variance that is explained, the shift
        of x, the variance that is left of x, how far the floor holds, and the share of cut
        reports, with its side. All are smooth."""
        changes = np.empty((6, len(lon)), dtype=np.float32)
        for rows in batches(len(lon), _PLACES_AT_ONCE):
            pgv = self._posterior.smooth_part(PGV, lon[rows], lat[rows])
            with_pgv, with_x = covariances(pgv, self._cells, self._relation)
            pgv_variance = pgv.variance()
            own = np.square(_own_shapes(pgv, self._relation)).sum(axis=1) + _OWN_FIELD.sum()
            report_km = chords_km(pgv.sites.xyz, self._cells.sites.xyz).min(axis=1)
            changes[:, rows] = (
                with_pgv @ self._weights,
                self._explained(with_pgv) / (pgv_variance + pgv.local_variance),
                with_x @ self._weights,
                self._relation.degrees_per_ln**2 * pgv_variance + own - self._explained(with_x),
                np.exp(-((report_km / _FLOOR_REACH_KM) ** 2)),
                self._cut_share(pgv.sites.xyz),
            )
        return changes

    def covariances(self, one: SmoothPart, other: SmoothPart) -> tuple[Floats, Floats]:
        """Of ln PGV and of x at one set of places with x at the other, given the reports."""
        of_pgv, of_x = (c @ self._root.T for c in covariances(one, self._cells, self._relation))
        there = covariances(other, self._cells, self._relation)[1] @ self._root.T
        # Where reports are cut, x takes only a share of their correction.
        first, second = (np.sqrt(_cut(self._cut_share(p.sites.xyz))) for p in (one, other))
        with_pgv, with_x = covariances(one, other, self._relation)
        with_pgv -= (1 - second) * (of_pgv @ there.T)
        with_x -= (1 - np.outer(first, second)) * (of_x @ there.T)
        return with_pgv, with_x

    def _cut_share(self, xyz: Floats) -> Floats:
        lon, lat, sides = self._cuts
        if not sides.size:
            return np.zeros(len(xyz))
        weights = (1 + np.square(chords_km(xyz, to_xyz(lon, lat)) / _CUT_BLUR_KM)) ** -3.0
        return np.asarray(weights @ sides / weights.sum(axis=1))

    def _explained(self, covariance: Floats) -> Floats:
        return np.asarray(np.square(covariance @ self._root.T).sum(axis=1))
