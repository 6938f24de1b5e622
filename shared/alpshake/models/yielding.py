"""Soft ground yields, and so amplifies strong motion less than weak.

The factor is the nonlinear site term of Seyhan & Stewart (2014), Earthquake Spectra 30, as Boore et
al. (2014) use it. With PGAr the PGA in g on a Vs30 of 760 m/s,

    ln F = f2 · ln((PGAr + 0.1) / 0.1),    f2 = f4 · (exp(f5 (min(Vs30, 760) − 360)) − exp(400 f5))

The terrain and the station terms give no Vs30, so each place takes the one whose linear term would
amplify as much. F is taken over that of average ground, which the models were fitted to.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.measures import GRAVITY_CM_S2, PGA, PGV, Measure, psa
from alpshake.models.model import REFERENCE_VS30
from alpshake.models.site_terms import vs30_slope
from alpshake.models.table import published_table
from alpshake.settings.sites import AVERAGE_VS30

# Amplification follows Vs30 most closely in these.
SOFTNESS_MEASURES = (PGV, psa(0.3), psa(1))
_LEAST_VS30 = 150.0  # of the term's range
# The terrain and the station terms were learned from earthquakes up to the first magnitude.
_FADING_IN_MW = (4.9, 5.5)
# The Vs30 terms of Cauzzi et al. were fitted to strong records, and hold this much of the logarithm
# already. On 33 large earthquakes it is likelier than none, and than twice as much.
_HELD_BY_VS30_TERMS = 0.4


def yielding_weight(mw: float) -> float:
    return float(np.interp(mw, _FADING_IN_MW, (0, 1)))


def ln_vs30_ratio(ln_amplification: Callable[[Measure], Floats | Floats32]) -> Floats32:
    """The change of ln Vs30 that would amplify so much."""
    parts = (ln_amplification(measure) / vs30_slope(measure) for measure in SOFTNESS_MEASURES)
    return np.asarray(sum(parts) / len(SOFTNESS_MEASURES), dtype=np.float32)


@dataclass(frozen=True)
class Yielding:
    """The ground and the strength of the motion at some places."""

    vs30: Floats32  # that the linear amplification implies
    ln_level: Floats32  # the logarithm of the equation, less what the linear terms hold

    @classmethod
    def of(
        cls, ln_over_rock: Floats32, ln_rock_pga: Floats, of_vs30_term: Floats, weight: Floats
    ) -> "Yielding":
        """`ln_over_rock` is ln(Vs30 / 1105), and `of_vs30_term` the models' share in the ground."""
        pga_g = (
            np.exp(ln_rock_pga + vs30_slope(PGA) * math.log(760 / REFERENCE_VS30)) / GRAVITY_CM_S2
        )
        ln_level = np.maximum(np.log1p(pga_g / 0.1) - _HELD_BY_VS30_TERMS * of_vs30_term, 0)
        return cls(
            np.exp(ln_over_rock + np.float32(math.log(REFERENCE_VS30))),
            (weight * ln_level).astype(np.float32),
        )

    def ln_factor(self, measure: Measure, ln_ratio: Floats32 | float = 0.0) -> Floats32:
        """ln F, on ground whose Vs30 differs by that ratio."""
        table = published_table("seyhan_stewart_2014")
        f4, f5 = table.nearest(measure, "f4"), table.nearest(measure, "f5")
        vs30 = (self.vs30 * np.exp(ln_ratio, dtype=np.float32)).clip(_LEAST_VS30, AVERAGE_VS30)
        f2 = f4 * (np.exp(f5 * (vs30 - 360)) - math.exp(f5 * (AVERAGE_VS30 - 360)))
        return np.asarray(f2 * self.ln_level)
