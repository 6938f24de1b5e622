"""Cauzzi, Faccioli, Vanini & Bianchini (2015): a global model from 0.01 to 10 s.

Bulletin of Earthquake Engineering 13, 1587–1612. The coefficients are as OpenQuake lists them.

    log10 Y = c1 + m1·Mw + m2·Mw² + (r1 + r2·Mw)·log10(Rrup + r3) + bV·log10(Vs30/VA) + style

Y is DRS in cm or PGV in cm/s, Rrup is in km and Vs30 in m/s. The style term is fN, fR or fSS, and 0
with no rake. In log10 units, τ is column `tM` with a rake and `t` without, and φ is column `f`.
"""

import math

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import PGA
from alpshake.models.model import (
    LN10,
    REFERENCE_VS30,
    Model,
    ModelInfo,
    Predictors,
    TabulatedModel,
    log10_psa_over_drs,
)
from alpshake.models.table import CoefficientTable, Row, published_table
from alpshake.source.faulting import style_codes

_PGA_PERIOD_S = 0.01  # the `pga` row is a displacement at this period


class Cauzzi2015(TabulatedModel):
    name = "cauzzi-2015"
    info = ModelInfo(
        family=name,
        citation="Cauzzi, Faccioli, Vanini & Bianchini (2015), Bull. Earthq. Eng. 13",
        metric="rrup",
        mw_range=(4.5, 7.9),
        distance_range_km=(0, 150),
        site_term="Vs30",
    )

    @property
    def table(self) -> CoefficientTable:
        return published_table("cauzzi_2015")

    def log10_rock(self, row: Row, at: Predictors) -> Floats:
        source = row["c1"] + row["m1"] * at.mw + row["m2"] * at.mw**2
        style = np.array([0, row["fN"], row["fR"], row["fSS"]])[style_codes(at.rake_deg)]
        rock = row["bV"] * math.log10(REFERENCE_VS30 / row["VA"])
        units = log10_psa_over_drs(_PGA_PERIOD_S if row.measure == PGA else row.measure.period_s)
        path = (row["r1"] + row["r2"] * at.mw) * np.log10(at.distance_km + row["r3"])
        return np.asarray(source + style + rock + units + path)

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        return row["bV"] * at.log10_vs30_ratio

    def ln_sigmas(self, row: Row, at: Predictors) -> tuple[Floats, float]:
        return LN10 * np.where(np.isnan(at.rake_deg), row["t"], row["tM"]), LN10 * row["f"]


MODELS: list[Model] = [Cauzzi2015()]
