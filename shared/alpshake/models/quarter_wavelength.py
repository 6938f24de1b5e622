"""The quarter-wavelength velocity that a model is given at one period."""

from collections.abc import Mapping, Sequence

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import Measure, psa
from alpshake.models.published.cauzzi_2011 import equation_4
from alpshake.models.table import CoefficientTable
from alpshake.settings.prior import QuarterWavelengthRelation


def vs_qwl_at(
    measure: Measure,
    vs30: Floats,
    measured: Mapping[float, Floats] | None,
    relations: Sequence[QuarterWavelengthRelation],
) -> Floats | None:
    """From a profile, else from Vs30 by the user's Eq. 4, else NaN or None."""
    estimated = {r.period_s: equation_4(vs30, r.a, r.b) for r in relations}
    from_profile, from_vs30 = _at_period(measure, measured or {}), _at_period(measure, estimated)
    if from_profile is None or from_vs30 is None:
        return from_vs30 if from_profile is None else from_profile
    return np.where(np.isnan(from_profile), from_vs30, from_profile)


def _at_period(measure: Measure, by_period: Mapping[float, Floats]) -> Floats | None:
    periods = CoefficientTable({psa(period_s): {} for period_s in by_period})
    if not periods.covers(measure):
        return None
    ln_velocity = periods.interpolate(measure, lambda row: np.log(by_period[row.measure.period_s]))
    return np.asarray(np.exp(ln_velocity))
