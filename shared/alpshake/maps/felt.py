"""What felt reports change on a map that the instruments have made.

At a place, the intensity that people go by is

    x = intensity of PGV + offset + slope · ln(R / 40 km) + a field of the reports' own.

The first term is uncertain by the smooth part of the posterior. A station's own term plays no
part, since a report is the mean of many houses. The other terms belong to one earthquake's
reports, and have the mean zero.
"""

from dataclasses import dataclass, replace

import numpy as np

from alpshake.algebra import whitener
from alpshake.arrays import Floats, Floats32
from alpshake.geodesy import chords_km, pairs_within, to_xyz
from alpshake.maps.felt_cells import as_reported
from alpshake.maps.residuals import ResidualModel
from alpshake.maps.result import Estimate, IntensityEstimate, PlaceEstimates, Places, batches
from alpshake.maps.solve import Posterior, SmoothPart
from alpshake.maps.terms import RANGES_KM, covariance_of
from alpshake.measures import INTENSITY, PGV, Measure

OFFSET_SIGMA = 0.7
_DEGREES_PER_LN = float(INTENSITY.sigma_from_base(1.0))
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


@dataclass(frozen=True)
class FeltCells:
    """The cells that kept a report, with the figures of their `CellFit`."""

    lon: Floats
    lat: Floats
    weights: Floats
    noise: Floats


def covariances(pgv: SmoothPart, cells: SmoothPart) -> tuple[Floats, Floats]:
    """Of ln PGV and of x at some places, with x in the cells."""
    ln_pgv = pgv.covariance(cells)
    own = _own_shapes(pgv) @ _own_shapes(cells).T
    own += covariance_of(_OWN_FIELD, cells.sites.correlations(pgv.sites.xyz))
    return _DEGREES_PER_LN * ln_pgv, _DEGREES_PER_LN**2 * ln_pgv + own


def _own_shapes(at: SmoothPart) -> Floats:
    """The offset and the slope, each times its standard deviation."""
    ln_distance = np.log(np.hypot(at.rrup_km, _BLUR_KM) / _REFERENCE_KM)
    return np.column_stack([np.full(len(ln_distance), OFFSET_SIGMA), _SLOPE_SIGMA * ln_distance])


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
        ln_shift, explained, shift, variance, floor_share = changes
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
        alone = estimated.intensity.centre
        reported, slope = as_reported(alone + shift)
        shift = shift + floor_share * (reported - alone - shift)
        withheld = (1 - _SAY_BESIDE) * beside * shift
        variance = np.maximum(variance, 0) * (1 - floor_share * (1 - slope)) ** 2
        sigma = np.sqrt(variance + _PLACE_SIGMA**2 + withheld**2)
        felt = IntensityEstimate(alone + shift - withheld, sigma)
        return replace(estimated, estimates=estimates, felt=felt)


class FeltUpdate:
    def __init__(self, posterior: Posterior, cells: FeltCells) -> None:
        self._posterior, self._weights = posterior, cells.weights
        self._cells = posterior.smooth_part(PGV, cells.lon, cells.lat)
        self._root = whitener(covariances(self._cells, self._cells)[1] + np.diag(cells.noise))
        self.effect = FeltEffect.of(posterior.model)

    def applied(self, estimated: PlaceEstimates, places: Places) -> PlaceEstimates:
        changes = self.changes(places.lon, places.lat)
        return self.effect.applied(estimated, changes, to_xyz(places.lon, places.lat))

    def changes(self, lon: Floats, lat: Floats) -> Floats32:
        """By place: the shift of ln PGV, the share of its variance that is explained, the shift
        of x, the variance that is left of x, and how far the floor holds. All are smooth."""
        changes = np.empty((5, len(lon)), dtype=np.float32)
        for rows in batches(len(lon), _PLACES_AT_ONCE):
            pgv = self._posterior.smooth_part(PGV, lon[rows], lat[rows])
            with_pgv, with_x = covariances(pgv, self._cells)
            pgv_variance = pgv.variance()
            own = np.square(_own_shapes(pgv)).sum(axis=1) + _OWN_FIELD.sum()
            report_km = chords_km(pgv.sites.xyz, self._cells.sites.xyz).min(axis=1)
            changes[:, rows] = (
                with_pgv @ self._weights,
                self._explained(with_pgv) / (pgv_variance + pgv.local_variance),
                with_x @ self._weights,
                _DEGREES_PER_LN**2 * pgv_variance + own - self._explained(with_x),
                np.exp(-((report_km / _FLOOR_REACH_KM) ** 2)),
            )
        return changes

    def explained_between(self, pgv: SmoothPart) -> Floats:
        """The part of the covariance of x between these places that the reports remove."""
        whitened = covariances(pgv, self._cells)[1] @ self._root.T
        return np.asarray(whitened @ whitened.T)

    def _explained(self, covariance: Floats) -> Floats:
        return np.asarray(np.square(covariance @ self._root.T).sum(axis=1))
