"""Eq. 1 of Cauzzi et al. (2011) with coefficients that `fit` found."""

from typing import Literal

import numpy as np

from alpshake.arrays import Floats
from alpshake.models.model import ModelInfo, Predictors, TabulatedModel
from alpshake.models.published.cauzzi_2011 import equation_1
from alpshake.models.site_terms import SITE_CLASSES, borrowed_log10_site, ground_type_term
from alpshake.models.table import CoefficientTable, Row
from alpshake.source.faulting import style_codes

SiteForm = Literal["none", "ec8", "vs30", "hv"]

EQUATION_1 = ("c1", "m1", "m2", "r1", "r2", "r3", "r4")
STYLE_TERMS = ("fN", "fR", "fSS")
FLAT_CLASS = SITE_CLASSES.index("CL-V")  # the reference, taken as rock
CLASS_TERMS = tuple(f"s{name.removeprefix('CL-')}" for name in SITE_CLASSES)
SITE_TERMS: dict[SiteForm, tuple[str, ...]] = {
    "none": (),
    "ec8": ("s1", "s2", "s3"),
    "vs30": ("bV",),  # times log10(Vs30 / 1105)
    "hv": CLASS_TERMS,
}


def is_curvature_unsure(m2: float, error: float) -> bool:
    """Of a fitted m2. Shaking saturates with magnitude, so it must be clearly negative."""
    return m2 > 0 or error > abs(m2) / 2


class FittedModel(TabulatedModel):
    """A row's c1 gives PSA, PGA or PGV. Its τ and φ are in natural logs."""

    def __init__(
        self, name: str, info: ModelInfo, table: CoefficientTable, sites: SiteForm
    ) -> None:
        self.name, self.info, self._table, self.sites = name, info, table, sites

    @property
    def table(self) -> CoefficientTable:
        return self._table

    def log10_rock(self, row: Row, at: Predictors) -> Floats:
        styles = np.array([0, *(row.get(term, 0) for term in STYLE_TERMS)])
        return np.asarray(equation_1(row, at.mw, at.distance_km) + styles[style_codes(at.rake_deg)])

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        if self.sites == "ec8":
            return ground_type_term(at.vs30, row["s1"], row["s2"], row["s3"])
        if self.sites == "vs30":
            return row["bV"] * at.log10_vs30_ratio
        if self.sites == "hv":
            # A class that is unknown, or that had no records, leaves only Vs30 to go by.
            terms = np.array([*(row.get(term, np.nan) for term in CLASS_TERMS), np.nan])
            of_class = terms[-1 if at.site_class is None else at.site_class]
            return np.where(np.isnan(of_class), borrowed_log10_site(row.measure, at), of_class)
        return np.zeros(())

    def ln_sigmas(self, row: Row, at: Predictors) -> tuple[float, float]:
        return row["tau"], row["phi"]
