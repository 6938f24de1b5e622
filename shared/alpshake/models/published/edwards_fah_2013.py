"""Edwards & Fäh (2013): the Swiss stochastic model, by region and stress parameter.

Bulletin of the Seismological Society of America 103, 78–98, as the polynomial that Cauzzi et al.
(2015, Geophysical Journal International 200) fitted to it. The coefficients are as OpenQuake
lists them.

    log10 Y = Σ(i=0..6) a[1+i]·Mw^i + Σ(k=1..4) d^k · Σ(j=0..3) a[4+4k+j]·Mw^j
    d = log10 max(Rrup, Rmin), in km

Y is PGA or PSA in cm/s², or PGV in cm/s, on the Swiss reference rock. τ and φss are in ln units.
"""

import numpy as np

from alpshake.arrays import Floats
from alpshake.models.model import Model, ModelInfo, Predictors, TabulatedModel
from alpshake.models.site_terms import BORROWED_VS30_TERM, borrowed_log10_site
from alpshake.models.table import CoefficientTable, Row, published_table
from alpshake.models.variability import swiss_phi_ss

_STRESS_BARS = (10, 20, 30, 50, 60, 75, 90, 120)
# Rmin = a + b·Mw, up to Mw 4.7 and above it.
_MIN_DISTANCE_KM = {
    "alpine": ((2.65, -0.295), (14.55, -2.80)),
    "foreland": ((3.48, -0.291), (11.92, -2.067)),
}


class EdwardsFah2013(TabulatedModel):
    info = ModelInfo(
        family="edwards-fah-2013",
        citation="Edwards & Fäh (2013), Bull. Seismol. Soc. Am. 103",
        metric="rrup",
        mw_range=(2, 7.5),
        distance_range_km=(0, 200),
        site_term=BORROWED_VS30_TERM,
        single_station=True,
        stable_mw=(1, 7.7),
        stable_distance_km=(2, 500),  # the polynomial rises with distance in the first km
    )

    def __init__(self, region: str, stress_bar: int) -> None:
        self.name = f"{self.info.family}-{region}-{stress_bar}"
        self._region, self._stress_bar = region, stress_bar

    @property
    def table(self) -> CoefficientTable:
        return published_table(
            "edwards_fah_2013", region=self._region, stress_bar=str(self._stress_bar)
        )

    def log10_rock(self, row: Row, at: Predictors) -> Floats:
        mw = at.mw[()]  # a lone magnitude is much faster as a number than as an array
        small, large = (a + b * mw for a, b in _MIN_DISTANCE_KM[self._region])
        d = np.log10(np.maximum(at.distance_km, np.where(mw > 4.7, np.maximum(large, 0.55), small)))
        total = np.zeros(d.shape)
        for k in (4, 3, 2, 1):  # Horner's rule in d, in place: a map spends its time here
            total += sum(row[f"a{4 + 4 * k + j}"] * mw**j for j in range(4))
            total *= d
        total += sum(row[f"a{1 + i}"] * mw**i for i in range(7))
        return total

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        return borrowed_log10_site(row.measure, at)

    def ln_sigmas(self, row: Row, at: Predictors) -> tuple[float, Floats]:
        return row["tau"], swiss_phi_ss(row, at)


MODELS: list[Model] = [
    EdwardsFah2013(region, stress) for region in _MIN_DISTANCE_KM for stress in _STRESS_BARS
]
