"""Cauzzi & Faccioli (2008), adjusted to the Swiss reference rock and to small earthquakes.

Edwards & Fäh (2014), Ground motion prediction equations, section 7. The three variants differ in
their Vs-κ adjustment. The coefficients are as OpenQuake lists them.

    ln Y = ln Y(2008 model, ground type B) + ln k_adj − δ              section 7.1 and Eq. 7
    δ = ((Mref − Mw)/a)^b · (c + d·ln(R/Rref)), and 0 above Mref       Eq. 6

Mref is 5.5 and Rref 20 km. R is the hypocentral distance, at most Rm and then at least 10 km. The
paper's a, b, c and d are the columns a1, a2, b1 and b2 of the table of adjustments.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from alpshake.arrays import Floats
from alpshake.models.model import LN10, Model, Predictors
from alpshake.models.published.cauzzi_faccioli_2008 import CauzziFaccioli2008
from alpshake.models.site_terms import BORROWED_VS30_TERM, borrowed_log10_site
from alpshake.models.table import CoefficientTable, Row, published_table
from alpshake.models.variability import swiss_phi_ss

_SMALL_MW = (3.0, 5.5)


class CauzziFaccioli2008Swiss(CauzziFaccioli2008):
    info = replace(
        CauzziFaccioli2008.info,
        family="cauzzi-faccioli-2008-swiss",
        citation="Cauzzi & Faccioli (2008), adjusted as in Edwards & Fäh (2014)",
        mw_range=(_SMALL_MW[0], 7.2),
        site_term=BORROWED_VS30_TERM,
        single_station=True,
        stable_mw=(_SMALL_MW[0], math.inf),  # the adjustment stops there, and the motion jumps up
    )

    def __init__(self, variant: str) -> None:
        self.name = f"{self.info.family}-{variant}"
        self._variant = variant

    @property
    def table(self) -> CoefficientTable:
        return self._joined_table

    @cached_property
    def _joined_table(self) -> CoefficientTable:
        host = published_table("cauzzi_faccioli_2008_swiss").rows
        adjustments = published_table(
            "cauzzi_faccioli_2008_swiss_adjustments", variant=self._variant
        ).rows
        # Both tables have an a1 and an a2.
        return CoefficientTable(
            {
                measure: {**row, "small_a1": row["a1"], "small_a2": row["a2"], **host[measure]}
                for measure, row in adjustments.items()
            }
        )

    def log10_rock(self, row: Row, at: Predictors) -> Floats:
        host = super().log10_rock(row, at) + row["aB"]  # at Vs30 700 m/s
        lowest, highest = _SMALL_MW
        deficit = np.where((at.mw >= lowest) & (at.mw < highest), highest - at.mw, 0)
        distance_km = np.maximum(np.minimum(at.distance_km, row["Rm"]), 10)
        small = (deficit / row["small_a1"]) ** row["small_a2"] * (  # δ of Eq. 6
            row["b1"] + row["b2"] * np.log(distance_km / 20)
        )
        return np.asarray(host + math.log10(row["k_adj"]) - small / LN10)  # Eq. 7

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        return borrowed_log10_site(row.measure, at)

    def ln_sigmas(self, row: Row, at: Predictors) -> tuple[float, Floats]:
        return LN10 * row["tau"], swiss_phi_ss(row, at)


MODELS: list[Model] = [CauzziFaccioli2008Swiss(variant) for variant in ("01", "04", "08")]
