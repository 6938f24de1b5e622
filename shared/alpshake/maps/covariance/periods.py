"""How alike the residuals of two measures are, and what stands in for a missing one.

Each measure has a coordinate u, and the correlation is exp(-|u - u'|). Such a process is
Markov, so a station's nearest observed measure on each side says all that its others could.
"""

import math

import numpy as np
from pydantic import Field

from alpshake.arrays import Bools, Floats
from alpshake.measures import BASE_MEASURES, PGA, PGV
from alpshake.values import Value

# Matches Baker & Jayaram (2008), Earthquake Spectra 24: 0.57 from 3 to 10 s and from 0.3 to 1 s.
_DECAY_PER_LN_PERIOD = 0.46
# Beyond the corner period DRS is flat: every ordinate is nearly the peak displacement.
_DECAY_BEYOND_CORNER = 0.01
_FLAT_FROM_S = 1.5  # at the earliest, since basins ring at such periods
_PGA_PERIOD_S = 0.18  # the period that PGA resembles most
_PGV_PERIODS_S = (0.25, 0.9)  # and PGV, in small and large earthquakes


class PeriodDecay(Value):
    """How fast u grows with ln T from 1 s up. The defaults are those of the shorter periods."""

    below_corner: float = Field(_DECAY_PER_LN_PERIOD, ge=0, le=30)
    at_any_period: float = Field(_DECAY_BEYOND_CORNER, gt=0, le=30)

    def towards(self, other: "PeriodDecay", share: float) -> "PeriodDecay":
        return PeriodDecay(**{k: own + share * (getattr(other, k) - own) for k, own in self})


def measure_correlation(mw: float, long_periods: PeriodDecay) -> Floats:
    """Between every pair of base measures."""
    corner_s = _corner_period_s(mw)
    like = {PGA: _PGA_PERIOD_S, PGV: float(np.clip(corner_s, *_PGV_PERIODS_S))}
    period_s = np.array([like.get(measure, measure.period_s) for measure in BASE_MEASURES])

    def coordinate(period_s: Floats, decay: PeriodDecay) -> Floats:
        levelled_s = period_s / np.hypot(1, period_s / max(2 * corner_s, _FLAT_FROM_S))
        return decay.below_corner * np.log(levelled_s) + decay.at_any_period * np.log(period_s)

    u = coordinate(np.minimum(period_s, 1), PeriodDecay())
    u += coordinate(np.maximum(period_s, 1), long_periods)
    return np.asarray(np.exp(-np.abs(u[:, None] - u)))


def stand_in_weights(observed: Bools, correlation: Floats, target: int) -> Floats:
    """By station and measure: the sum of a station's residuals that is most like the target's.

    Each sum has unit variance. A station that observed the target has the weight 1 on it.
    """
    weights = np.zeros(observed.shape)
    weights[:, target] = observed[:, target]
    lacking = np.flatnonzero(~observed[:, target])
    patterns = observed[lacking] @ 2 ** np.arange(observed.shape[1])
    for pattern in set(patterns.tolist()):
        rows = lacking[patterns == pattern]
        held = np.flatnonzero(observed[rows[0]])
        among = correlation[np.ix_(held, held)] + 1e-9 * np.eye(len(held))
        best = np.linalg.solve(among, correlation[held, target]).round(6)
        weights[np.ix_(rows, held)] = best / math.sqrt(best @ among @ best)
    return weights


def _corner_period_s(mw: float) -> float:
    """Brune (1970), with a stress drop of 60 bar and a shear velocity of 3.5 km/s."""
    moment_dyne_cm = 10 ** (1.5 * mw + 16.05)
    return float(1 / (4.906e6 * 3.5 * (60 / moment_dyne_cm) ** (1 / 3)))
