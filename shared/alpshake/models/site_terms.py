"""Site terms that several models share, all over the Swiss reference rock."""

import math

import numpy as np

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.errors import InputError
from alpshake.measures import MIN_PERIOD_S, PGV, Measure, calibrated_shares, psa
from alpshake.models.model import LN10, Predictors
from alpshake.models.table import published_table
from alpshake.sites.terrain.model import TerrainSample

GROUND_TYPES = "ABCD"
SITE_CLASSES = ("CL-I", "CL-II", "CL-III", "CL-IV", "CL-V", "CL-VI", "CL-VII")
QUARTER_WAVELENGTH_TERM = "quarter-wavelength velocity"
OWN_TERM = "its own"  # of a model of OpenQuake's, which is taken to be nonlinear where it should be
BORROWED_VS30_TERM = "rock; Vs30 term of cauzzi-2015"

# Faenza & Michelini (2010, 2011): intensity units per decade of motion. PGA stands at 0.01 s.
_INTENSITY_SLOPES = {MIN_PERIOD_S: 2.58, 0.3: 2.47, 1.0: 2.05, 3.0: 2.00}
_PGV_INTENSITY_SLOPE = 2.35


def ground_type_codes(vs30: Floats) -> Ints:
    """Eurocode 8's ground types A to D, as 0 to 3."""
    return np.asarray(3 - np.digitize(vs30, [180, 360, 800]))


def ground_type_term(vs30: Floats, b: float, c: float, d: float) -> Floats:
    return np.asarray(np.array([0.0, b, c, d])[ground_type_codes(vs30)])


def site_class_code(text: str) -> int:
    """The index of an H/V class such as "CL-II" or "ii"; −1 for no text."""
    numeral = text.strip().upper().removeprefix("CL").lstrip("-_ ")
    if text.strip() and f"CL-{numeral}" not in SITE_CLASSES:
        raise InputError(f"the site class must be one of CL-I to CL-VII, not {text[:40]!r}")
    return SITE_CLASSES.index(f"CL-{numeral}") if numeral else -1


def borrowed_log10_site(measure: Measure, at: Predictors) -> Floats:
    """For the models that were published for the reference rock alone."""
    return vs30_slope(measure) * at.log10_vs30_ratio


def ln_site_per_intensity_unit(measure: Measure) -> float:
    """What one unit of an amplification grid adds to ln Y."""
    if measure == PGV:
        return LN10 / _PGV_INTENSITY_SLOPE
    ln_period = math.log(max(measure.period_s, MIN_PERIOD_S))
    slope = np.interp(ln_period, np.log(list(_INTENSITY_SLOPES)), list(_INTENSITY_SLOPES.values()))
    return float(LN10 / slope * _fading_beyond_3_s(measure))


def ln_terrain(measure: Measure, terrain: TerrainSample) -> Floats32:
    """The terrain's amplification of any base measure, over average ground."""
    fading, shares = _fading_beyond_3_s(measure), calibrated_shares(measure).items()
    return np.asarray(sum(fading * share * terrain.ln_amplification[m] for m, share in shares))


def reference_vs_qwl(period_s: float) -> float:
    """The quarter-wavelength velocity of the Swiss reference rock (Poggi et al. 2011), in m/s.

    Its profile Vs(z) = deep − rise·exp(−k·z) has a travel time that inverts in closed form.

    >>> round(reference_vs_qwl(1.0))
    1980
    """
    deep, rise, k = 3200.0, 2200.0, math.log(1.30) / 78.17
    time_s = period_s / 4
    depth_m = math.log((rise + (deep - rise) * math.exp(deep * k * time_s)) / deep) / k
    return depth_m / time_s


def _fading_beyond_3_s(measure: Measure) -> float:
    return vs30_slope(measure) / vs30_slope(psa(3)) if measure.period_s > 3 else 1.0


def vs30_slope(measure: Measure) -> float:
    return published_table("cauzzi_2015").nearest(measure, "bV")
