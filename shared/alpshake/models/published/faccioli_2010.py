"""Faccioli, Bianchini & Villani (2010): the 2008 model with a saturating rupture distance.

New ground motion prediction equations for T > 1 s and their influence on seismic hazard
assessment. Symposium on Long-Period Ground Motion and Urban Disaster Mitigation, Tokyo.
The coefficients (its Table 1, p. 7), and the numbers of the equations, are as OpenQuake gives them.

    log10 Y = a1 + a2·Mw + a3·log10(Rrup + a4·10^(a5·Mw))     Eq. 2, p. 2

The site and style terms (Eqs. 3 and 5, p. 3) and the units are those of the 2008 model.
"""

import numpy as np

from alpshake.arrays import Floats
from alpshake.models.model import Model, ModelInfo, Predictors
from alpshake.models.published.cauzzi_faccioli_2008 import CauzziFaccioli2008
from alpshake.models.table import CoefficientTable, Row, published_table


class Faccioli2010(CauzziFaccioli2008):
    name = "faccioli-2010"
    info = ModelInfo(
        family=name,
        citation="Faccioli, Bianchini & Villani (2010), Symposium on Long-Period Ground Motion",
        metric="rrup",
        mw_range=(4.5, 7.6),
        distance_range_km=(0, 150),
        site_term="Eurocode 8 ground type",
    )

    @property
    def table(self) -> CoefficientTable:
        return published_table("faccioli_2010")

    def effective_distance_km(self, row: Row, at: Predictors) -> Floats:
        return np.asarray(at.distance_km + row["a4"] * 10 ** (row["a5"] * at.mw))  # Eq. 2


MODELS: list[Model] = [Faccioli2010()]
