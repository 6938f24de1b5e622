"""Cauzzi, Poggi, Edwards, Faccioli & Fäh (2011): displacement spectra for Switzerland.

Prediction of long-period displacement response spectra for low-to-moderate seismicity regions.
4th IASPEI/IAEE Symposium on the Effects of Surface Geology on Seismic Motion. The table is its
Table 1, as printed.
"""

import math
from collections.abc import Mapping

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import Measure
from alpshake.models.model import (
    LN10,
    REFERENCE_VS30,
    Model,
    ModelInfo,
    Predictors,
    TabulatedModel,
    log10_psa_over_drs,
)
from alpshake.models.site_terms import QUARTER_WAVELENGTH_TERM, ground_type_term, reference_vs_qwl
from alpshake.models.table import CoefficientTable, Row, published_table
from alpshake.models.variability import split_total

MIN_DISTANCE_KM = 1.0


def equation_1(c: Mapping[str, float], mw: Floats, distance_km: Floats) -> Floats:
    """Eq. 1 on ground type A, with the columns of Table 1 and R in km:

    log10 DRS [cm] = c1 + m1·Mw + m2·Mw² + (r1 + r2·Mw)·log10(R + r3·10^(r4·Mw))
    """
    # The printed r3 at 1 s is negative, which can leave the logarithm without an argument.
    saturation_km = max(c["r3"], 0) * 10 ** (c["r4"] * mw)
    path = np.log10(np.maximum(distance_km, MIN_DISTANCE_KM) + saturation_km)
    return np.asarray(c["c1"] + c["m1"] * mw + c["m2"] * mw**2 + (c["r1"] + c["r2"] * mw) * path)


class GroundTypeForm(TabulatedModel):
    """Eq. 1, whose site term is s1·S_B + s2·S_C + s3·S_D: S is 1 on its ground type, else 0."""

    variant, site_term = "ec8", "Eurocode 8 ground type"

    def __init__(self) -> None:
        self.name = f"cauzzi-2011-{self.variant}"
        self.info = ModelInfo(
            family="cauzzi-2011",
            citation="Cauzzi, Poggi, Edwards, Faccioli & Fäh (2011), 4th IASPEI/IAEE ESG Symposium",
            metric="rrup",
            mw_range=(3, 7.9),
            distance_range_km=(0, 150),
            site_term=self.site_term,
            stable_distance_km=(2, math.inf),  # there is no saturation at 1 s
        )

    @property
    def table(self) -> CoefficientTable:
        return published_table("cauzzi_2011")

    def log10_rock(self, row: Row, at: Predictors) -> Floats:
        offset = self._reference_rock(row) + log10_psa_over_drs(row.measure.period_s)
        return equation_1(row, at.mw, at.distance_km) + offset

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        return ground_type_term(at.vs30, row["s1"], row["s2"], row["s3"])

    def ln_sigmas(self, row: Row, at: Predictors) -> tuple[float, float]:
        return split_total(LN10 * row["sigma"], row.measure)

    def _reference_rock(self, row: Row) -> float:
        """The paper's site term on the Swiss reference rock."""
        return 0.0


class Vs30Form(GroundTypeForm):
    """Eq. 2, f_S = bV·log10(Vs30/Va), with the Va of Table 1 that the regression found."""

    variant, site_term = "vs30", "Vs30"

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        return row["bV"] * at.log10_vs30_ratio

    def _reference_rock(self, row: Row) -> float:
        return row["bV"] * math.log10(REFERENCE_VS30 / row["Va"])


class Vs30Over800Form(GroundTypeForm):
    """Eq. 2 with Va fixed, f_S = bV800·log10(Vs30 / 800 m/s)."""

    variant, site_term = "vs30-800", "Vs30"

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        return row["bV800"] * at.log10_vs30_ratio

    def _reference_rock(self, row: Row) -> float:
        return row["bV800"] * math.log10(REFERENCE_VS30 / 800)


class QuarterWavelengthForm(GroundTypeForm):
    """Eq. 3, f_S = bVqwl·log10(Vs_qwl/Va_qwl), where Va_qwl is that of the Swiss reference rock.

    Without a profile it takes Eq. 2 at 800 m/s, which the paper finds to be as good.
    """

    variant, site_term = "qwl", QUARTER_WAVELENGTH_TERM

    def log10_site(self, row: Row, at: Predictors) -> Floats:
        return np.asarray(row["bV800"] * np.log10(at.vs30 / 800))

    def ln_site(self, measure: Measure, at: Predictors) -> Floats:
        from_vs30 = super().ln_site(measure, at)
        if at.vs_qwl is None:
            return from_vs30
        slope = self.table.nearest(measure, "bVqwl")
        from_profile = slope * np.log(at.vs_qwl / reference_vs_qwl(measure.period_s))
        return np.where(np.isnan(from_profile), from_vs30, from_profile)


def equation_4(vs30: Floats, a: float, b: float) -> Floats:
    """Eq. 4, Vs_qwl = exp((ln Vs30 − b)/a), in m/s. The paper prints no values of a and b."""
    return np.asarray(np.exp((np.log(vs30) - b) / a))


MODELS: list[Model] = [GroundTypeForm(), Vs30Form(), Vs30Over800Form(), QuarterWavelengthForm()]
