"""The Gaussian field of intensity that the instruments leave for felt reports to correct.

At a place, the intensity that people go by is

    x = intensity of PGV + offset + slope · ln(R / 40 km) + a field of the reports' own.

The first term is uncertain by the smooth part of the merge's posterior. A station's own term
plays no part, since a report is the mean of many houses. The other terms belong to one
earthquake's reports, and have the mean zero.
"""

import numpy as np

from alpshake.arrays import Floats
from alpshake.maps.conditioning.covariance import PlaceTerms, SmoothCovariance
from alpshake.maps.conditioning.posterior import Posterior
from alpshake.maps.covariance.correlation import mix
from alpshake.measures import INTENSITY, PGV

_DEGREES_PER_LN = float(INTENSITY.sigma_from_base(1.0))
OFFSET_SIGMA = 0.7
_SLOPE_SIGMA = 0.3
_OWN_FIELD_SIGMAS = (0, 0.2, 0.2, 0)  # by scale
_REFERENCE_KM, _BLUR_KM = 40.0, 4.0


class IntensityField:
    def __init__(self, posterior: Posterior) -> None:
        self.ln_pgv = SmoothCovariance(posterior, PGV)

    def variances(self, at: PlaceTerms) -> tuple[Floats, Floats]:
        """Of the smooth part of ln PGV, and of x."""
        ln_pgv = self.ln_pgv.variance(at)
        own = np.square(_own_shapes(at)).sum(axis=1) + np.square(_OWN_FIELD_SIGMAS).sum()
        return ln_pgv, _DEGREES_PER_LN**2 * ln_pgv + own

    def covariances(self, at: PlaceTerms, cells: PlaceTerms) -> tuple[Floats, Floats]:
        """Of ln PGV and of x at some places, with x in the cells."""
        ln_pgv = self.ln_pgv.between(at, cells)
        own = _own_shapes(at) @ _own_shapes(cells).T
        own += mix(_OWN_FIELD_SIGMAS, cells.sites.correlations(at.sites.xyz))
        return _DEGREES_PER_LN * ln_pgv, _DEGREES_PER_LN**2 * ln_pgv + own


def _own_shapes(at: PlaceTerms) -> Floats:
    """The offset and the slope, each times its standard deviation."""
    ln_distance = np.log(np.hypot(at.rrup_km, _BLUR_KM) / _REFERENCE_KM)
    return np.column_stack([np.full(len(ln_distance), OFFSET_SIGMA), _SLOPE_SIGMA * ln_distance])
