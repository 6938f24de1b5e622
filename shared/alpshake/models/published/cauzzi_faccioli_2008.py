"""Cauzzi & Faccioli (2008): global displacement spectra from 0.05 to 20 s.

Journal of Seismology 12, 453–475. The coefficients, and the numbers of the equations, are as
OpenQuake gives them.

    log10 Y = a1 + a2·Mw + a3·log10 R + (aB, aC or aD)     Eq. 2, p. 462
              + (aN, aR or aS)                             Eq. 5, p. 465

Y is DRS in cm, PGV in cm/s or PGA in m/s². R is the hypocentral distance, at least 15 km.
"""

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import PGA
from alpshake.models.model import (
    LN10,
    Model,
    ModelInfo,
    Predictors,
    TabulatedModel,
    log10_psa_over_drs,
)
from alpshake.models.site_terms import ground_type_term
from alpshake.models.table import CoefficientTable, Row, published_table
from alpshake.models.variability import split_total
from alpshake.source.faulting import style_codes

_MIN_DISTANCE_KM = 15.0


class CauzziFaccioli2008(TabulatedModel):
    name = "cauzzi-faccioli-2008"
    info = ModelInfo(
        family=name,
        citation="Cauzzi & Faccioli (2008), J. Seismol. 12",
        metric="rhypo",
        mw_range=(5, 7.2),
        distance_range_km=(_MIN_DISTANCE_KM, 150),
        site_term="Eurocode 8 ground type",
    )

    @property
    def table(self) -> CoefficientTable:
        return published_table("cauzzi_faccioli_2008")

    def log10_rock(self, row: Row, at: Predictors) -> Floats:
        styles = style_codes(at.rake_deg, normal=(-120, -60))
        style = np.array([0, row["aN"], row["aR"], row["aS"]])[styles]  # Eq. 5
        units = 2 if row.measure == PGA else log10_psa_over_drs(row.measure.period_s)  # PGA: m/s²
        path = row["a3"] * np.log10(self.effective_distance_km(row, at))  # Eq. 2
        return np.asarray(row["a1"] + row["a2"] * at.mw + style + units + path)

    def effective_distance_km(self, row: Row, at: Predictors) -> Floats:
        return np.maximum(at.distance_km, _MIN_DISTANCE_KM)

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        return ground_type_term(at.vs30, row["aB"], row["aC"], row["aD"])  # Eq. 2

    def ln_sigmas(self, row: Row, at: Predictors) -> tuple[Floats | float, Floats | float]:
        return split_total(LN10 * row["sigma"], row.measure)


MODELS: list[Model] = [CauzziFaccioli2008()]
