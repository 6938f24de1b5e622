"""What felt reports change on a map that the instruments have made."""

from dataclasses import dataclass, replace

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.geodesy import pairs_within, to_xyz
from alpshake.maps.conditioning.covariance import PlaceTerms
from alpshake.maps.covariance.algebra import one_thread
from alpshake.maps.covariance.correlation import chords_km
from alpshake.maps.felt.intensity_field import IntensityField
from alpshake.maps.felt.reporting import CellFit, as_reported
from alpshake.maps.result import Estimate, IntensityEstimate, PlaceEstimates, Places
from alpshake.measures import BASE_MEASURES, PGV

_PLACES_AT_ONCE = 1000
_PLACE_SIGMA = 0.55  # in degrees: of one town or cell about the smooth field
# The floor of what people report holds only where they did report, and fades over this distance.
_FLOOR_REACH_KM = 90.0
# Beside an instrument, reports cannot move the motion, and have the lesser say on intensity.
_BESIDE_KM = 1.0
_SAY_BESIDE = 0.45


@dataclass(frozen=True)
class FeltEffect:
    """How the smooth changes of `FeltUpdate.changes` act on the estimates at any place."""

    instruments: Floats  # xyz
    likeness: Floats  # each base measure's correlation with PGV

    def applied(self, estimated: PlaceEstimates, changes: Floats32, xyz: Floats) -> PlaceEstimates:
        ln_shift, explained, shift, variance, floor_share = changes
        place, _, apart_km = pairs_within(xyz.reshape(-1, 3), self.instruments, 4 * _BESIDE_KM)
        nearest_km = np.full(xyz.shape[:-1], np.inf)
        np.minimum.at(nearest_km.reshape(-1), place, apart_km)
        beside = np.exp(-((nearest_km / _BESIDE_KM) ** 2) / 2).astype(np.float32)
        ln_shift, explained = ln_shift * (1 - beside), explained.clip(0, 1) * (1 - beside)
        estimates = {}
        for measure, own in estimated.estimates.items():
            likeness = float(self.likeness[BASE_MEASURES.index(measure)])
            sigma = own.ln_sigma * np.sqrt(1 - likeness**2 * explained)
            estimates[measure] = Estimate(own.ln_median + likeness * ln_shift, sigma)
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


@dataclass(frozen=True)
class FeltUpdate:
    field: IntensityField
    cells: PlaceTerms
    fit: CellFit
    effect: FeltEffect

    def at(self, places: Places, estimated: PlaceEstimates) -> PlaceEstimates:
        """Exact, anywhere."""
        changes = self.changes(places.lon, places.lat)
        return self.effect.applied(estimated, changes, to_xyz(places.lon, places.lat))

    @one_thread()
    def changes(self, lon: Floats, lat: Floats) -> Floats32:
        """By place: the shift of ln PGV, the share of its variance that is explained, the shift
        of x, the variance that is left of x, and how far the floor holds. All are smooth."""
        changes = np.empty((5, len(lon)), dtype=np.float32)
        for start in range(0, len(lon), _PLACES_AT_ONCE):
            part = slice(start, start + _PLACES_AT_ONCE)
            terms = self.field.ln_pgv.terms(lon[part], lat[part])
            pgv_variance, variance = self.field.variances(terms)
            with_pgv, with_x = self.field.covariances(terms, self.cells)
            report_km = chords_km(terms.sites.xyz, self.cells.sites.xyz).min(axis=1, initial=np.inf)
            changes[:, part] = (
                with_pgv @ self.fit.weights,
                self._explained(with_pgv) / (pgv_variance + self.field.ln_pgv.local_variance),
                with_x @ self.fit.weights,
                variance - self._explained(with_x),
                np.exp(-((report_km / _FLOOR_REACH_KM) ** 2)),
            )
        return changes

    def _explained(self, covariance: Floats) -> Floats:
        return np.asarray(np.square(covariance @ self.fit.root.T).sum(axis=1))
