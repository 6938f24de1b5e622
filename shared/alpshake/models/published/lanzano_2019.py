"""Lanzano et al. (2019): the Italian model ITA18, in its form for Rrup, from 0.01 to 10 s.

Bulletin of the Seismological Society of America 109(2). The coefficients are as OpenQuake lists
them.

    log10 Y = a + b·(Mw − Mh) + (c1·(Mw − Mref) + c2)·log10 R + c3·R + k·log10(Vs30/800) + style

Y is PGA or PSA in cm/s², or PGV in cm/s, as RotD50. b is b1 up to Mh and b2 above it,
R = √(Rrup² + h²) in km, and Vs30 is held to 1500 m/s. The style term is f1 for strike-slip, f2 for
reverse and 0 for normal faulting. With no rake it is the mean of the three. σ is in log10 units.
"""

import math

import numpy as np

from alpshake.arrays import Floats
from alpshake.models.model import LN10, REFERENCE_VS30, Model, ModelInfo, Predictors, TabulatedModel
from alpshake.models.table import CoefficientTable, Row, published_table
from alpshake.source.faulting import style_codes

_HARDEST_VS30 = 1500.0


class Lanzano2019(TabulatedModel):
    name = "lanzano-2019"
    info = ModelInfo(
        family=name,
        citation="Lanzano et al. (2019), Bull. Seismol. Soc. Am. 109",
        metric="rrup",
        mw_range=(3.5, 8),
        distance_range_km=(0, 200),
        site_term="Vs30",
        stable_mw=(3.5, math.inf),  # its straight line in Mw is far too high for smaller ones
    )

    @property
    def table(self) -> CoefficientTable:
        return published_table("lanzano_2019")

    def log10_rock(self, row: Row, at: Predictors) -> Floats:
        over_hinge = at.mw - row["Mh"]
        source = row["a"] + np.where(over_hinge <= 0, row["b1"], row["b2"]) * over_hinge
        by_style = np.array([(row["f1"] + row["f2"]) / 3, 0, row["f2"], row["f1"]])
        r = np.hypot(at.distance_km, row["h"])
        path = (row["c1"] * (at.mw - row["Mref"]) + row["c2"]) * np.log10(r) + row["c3"] * r
        rock = row["k"] * math.log10(REFERENCE_VS30 / 800)
        return np.asarray(source + by_style[style_codes(at.rake_deg)] + rock + path)

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        hardest = math.log10(_HARDEST_VS30 / REFERENCE_VS30)
        return np.asarray(row["k"] * np.minimum(at.log10_vs30_ratio, hardest))

    def ln_sigmas(self, row: Row, at: Predictors) -> tuple[float, float]:
        return LN10 * row["tau"], LN10 * math.hypot(row["phi_S2S"], row["phi_0"])


MODELS: list[Model] = [Lanzano2019()]
