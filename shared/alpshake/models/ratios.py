"""Published ratios that carry the horizontal spectrum at 5% to another damping, or to the vertical.

Rezaeian et al. (2014), Earthquake Spectra 30, 939-963, give the damping scaling factor of either
component. With β in percent, and each of B₀, B₃ and B₆ a parabola in ln β,

    ln DSF = B₀ + B₃·Mw + B₆·ln(Rrup + 1),    σ = |a0·ln(β/5) + a1·ln²(β/5)|

Gülerce & Abrahamson (2011), Earthquake Spectra 27, 1023-1047, give the vertical over the
horizontal. Soft ground that yields lowers the horizontal alone, and so raises f5:

    ln V/H = f1(Mw, Rrup) + a6·reverse + a7·normal + f5(Vs30, PGA on rock)          Eq. 6

The coefficients are as pygmm and OpenQuake give them.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from alpshake.arrays import Bools, Floats
from alpshake.measures import MIN_PERIOD_S, PGV, STANDARD_DAMPING, Measure
from alpshake.models.table import published_table
from alpshake.source.faulting import Style, style_codes

PGV_AS_PERIOD_S = 1e6  # so far beyond the others that nothing is interpolated towards it
_DAMPING_MW = (3.0, 8.0)  # fitted from Mw 4.5, it does better below that if it is carried on
# Small earthquakes are richer in short periods than those that it was fitted to, and scatter there
# as those do at so many times the period.
_RICHER, _RICHER_UP_TO_S = 2.5, 0.075
_VERTICAL_MW = (5.0, 8.5)
_VERTICAL_UP_TO_KM = 50.0  # farther out, the model's V/H goes on changing and the records' does not


class Ordinates(NamedTuple):
    """Measures as arrays, which broadcast against places. PGA stands at the shortest period."""

    period_s: Floats
    damping: Floats
    is_vertical: Bools

    @classmethod
    def of(cls, measures: Sequence[Measure]) -> "Ordinates":
        periods_s = [PGV_AS_PERIOD_S if m.kind == "pgv" else m.period_s for m in measures]
        return cls(
            np.maximum(periods_s, MIN_PERIOD_S),
            np.array([measure.damping for measure in measures]),
            np.array([measure.component == "vertical" for measure in measures]),
        )

    def take(self, index: Any) -> "Ordinates":
        return Ordinates(self.period_s[index], self.damping[index], self.is_vertical[index])


class Conditions(NamedTuple):
    """One earthquake at some places."""

    mw: float
    rake_deg: float | None
    rrup_km: Floats
    vs30: Floats
    rock_pga_g: Floats | float = 0.0


class Ratio(NamedTuple):
    ln_median: Floats
    ln_sigma: Floats

    def applied(self, median: Floats, ln_sigma: Floats) -> tuple[Floats, Floats]:
        return median * np.exp(self.ln_median), np.hypot(ln_sigma, self.ln_sigma)


def damping_ratio(period_s: Floats, damping: Floats, component: str, at: Conditions) -> Ratio:
    """Over the same component at 5%. More damping never raises a spectrum."""
    c = _coefficients(period_s, "rezaeian_2014", component=component)
    from_5 = np.log(damping / STANDARD_DAMPING)
    from_5_squared = np.log(100 * damping) ** 2 - math.log(5) ** 2
    # Less their values at 5%, where the fit is not exactly 1.
    b0, b3, b6 = (c[f"b{n + 1}"] * from_5 + c[f"b{n + 2}"] * from_5_squared for n in (0, 3, 6))
    ln_median = b0 + b3 * np.clip(at.mw, *_DAMPING_MW) + b6 * np.log1p(at.rrup_km)
    as_if_s = np.maximum(period_s, np.minimum(_RICHER * period_s, _RICHER_UP_TO_S))
    a = _coefficients(as_if_s, "rezaeian_2014", component=component)
    sigma = np.abs(a["a0"] * from_5 + a["a1"] * from_5**2)
    return Ratio(np.where(ln_median * from_5 < 0, ln_median, 0), sigma)


def vertical_ratio(period_s: Floats, at: Conditions) -> Ratio:
    """Over the geometric mean of the horizontals, at 5%."""
    c, mw = _coefficients(period_s, "gulerce_abrahamson_2011"), np.clip(at.mw, *_VERTICAL_MW)
    ln_distance = np.log(np.hypot(np.minimum(at.rrup_km, _VERTICAL_UP_TO_KM), 10))
    f1 = c["a1"] + c["a8"] * (8.5 - mw) ** 2 + (c["a2"] + 0.0147 * (mw - 6.75)) * ln_distance
    f1 += (0.0334 if mw <= 6.75 else -0.034) * (mw - 6.75)  # Eq. 1
    style = style_codes(np.nan if at.rake_deg is None else at.rake_deg, normal=(-120, -60))
    faulting = c["a6"] * (style == Style.REVERSE) + c["a7"] * (style == Style.NORMAL)
    v1 = np.exp(np.interp(np.log(period_s), *np.log([(0.5, 1, 2), (1500, 862, 700)])))  # Eq. 5
    vs30 = np.minimum(at.vs30, np.where(period_s == PGV_AS_PERIOD_S, 862, v1))
    soft = np.minimum(vs30 / c["vlin"], 1) ** 1.18
    yielded = np.log((at.rock_pga_g + 1.88) / (at.rock_pga_g / soft + 1.88))
    f5 = (c["a10"] - 1.18 * c["b"]) * np.log(vs30 / c["vlin"]) + c["b"] * yielded
    large = np.clip((mw - 5) / 2, 0, 1)
    phi, tau = (c[a] + (c[b] - c[a]) * large for a, b in (("s1", "s2"), ("s3", "s4")))  # Eqs. 7, 8
    return Ratio(f1 + faulting + f5, np.hypot(phi, tau))


def eurocode_eta(damping: float) -> float:
    """The damping correction of Eurocode 8 (EN 1998-1, Eq. 3.6), which is 1 at 5%."""
    return max(math.sqrt(10 / (5 + 100 * damping)), 0.55)


def _coefficients(period_s: Floats, name: str, **selection: str) -> dict[str, Floats]:
    """Linear in log period between a table's rows."""
    ln_periods, columns = _columns(name, **selection)
    ln_period = np.log(period_s)
    return {key: np.interp(ln_period, ln_periods, column) for key, column in columns.items()}


@cache
def _columns(name: str, **selection: str) -> tuple[Floats, dict[str, Floats]]:
    table = published_table(name, **selection)
    rows = [row for measure, row in table.rows.items() if measure.is_spectral]
    rows += [table.rows[PGV]] if PGV in table.rows else []
    periods_s = Ordinates.of([row.measure for row in rows]).period_s
    return np.log(periods_s), {key: np.array([row[key] for row in rows]) for key in rows[0]}
