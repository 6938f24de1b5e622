"""The terms at any period, and how alike the residuals of two periods are.

Each measure has a coordinate u, and the correlation is exp(-|u - u'|). Such a process is
Markov, so a station's nearest observed measure on each side says all that its others could.

From 1 s up a flatfile gives the mean departure from the models at three magnitudes. Small and large
earthquakes each have a scatter about it and a correlation between periods, and one between the two
magnitudes of the passage takes a mixture.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, FiniteFloat

from alpshake.arrays import Bools, Floats
from alpshake.errors import InputError
from alpshake.event import Text
from alpshake.maps.correction import CORRECTED_ROWS
from alpshake.maps.terms import TRENDS, Scatter, mixture
from alpshake.measures import PGA, PGV, Measure, calibrated_like, calibrated_shares, psa
from alpshake.values import Value

FITTED_MEASURES = tuple(map(psa, (1, 2, 3, 5, 10)))  # the other long periods lie between these
MEAN_MW = (4.2, 5.2, 6.2)  # the mean is linear between these, and constant beyond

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


def measure_correlation(
    measures: Sequence[Measure], mw: float, long_periods: PeriodDecay
) -> Floats:
    """Between every pair of these base measures."""
    corner_s = _corner_period_s(mw)
    like = {PGA: _PGA_PERIOD_S, PGV: float(np.clip(corner_s, *_PGV_PERIODS_S))}
    period_s = np.array([like.get(measure, measure.period_s) for measure in measures])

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


def scatter_of(measure: Measure, fitted: Mapping[str, Scatter]) -> Scatter:
    """Of any base measure, from those of the calibrated ones."""
    shares = calibrated_shares(measure).items()
    trends = {
        trend.name: sum(share * fitted[other.name][trend.name] for other, share in shares)
        for trend in TRENDS
    }
    return fitted[calibrated_like(measure).name].changed(**trends)


Fitted = TypeVar("Fitted")
Trends = Annotated[
    tuple[FiniteFloat, ...], Field(min_length=len(CORRECTED_ROWS), max_length=len(CORRECTED_ROWS))
]


def complete_for(measures: Sequence[Measure]) -> Callable[[dict[str, Fitted]], dict[str, Fitted]]:
    def complete(by_measure: dict[str, Fitted]) -> dict[str, Fitted]:
        if missing := [measure.name for measure in measures if measure.name not in by_measure]:
            raise ValueError(f"no fit for {', '.join(missing)}")
        return by_measure

    return complete


_complete = complete_for(FITTED_MEASURES)


class SizeClass(Value):
    # A map out there knows no station, so the site field counts as path.
    scatter: Annotated[dict[str, Scatter], AfterValidator(_complete)]
    decay: PeriodDecay

    def scatter_of(self, measure: Measure) -> Scatter:
        return mixture([(self.scatter[name], share) for name, share in _around(measure)])


class LongPeriods(Value):
    description: Text
    earthquakes: tuple[str, ...]  # their ids, so that no test is run on one of them
    models: tuple[str, ...]  # those that the means are measured from
    means: Annotated[dict[str, tuple[Trends, Trends, Trends]], AfterValidator(_complete)]
    passage_mw: tuple[FiniteFloat, FiniteFloat]
    small: SizeClass
    large: SizeClass

    def mean(self, measure: Measure, mw: float) -> Floats:
        """For each of `CORRECTED_ROWS`."""
        means = sum(share * np.array(self.means[name]) for name, share in _around(measure))
        return np.asarray(shares_between(mw, MEAN_MW) @ means)

    def decay(self, mw: float) -> PeriodDecay:
        return self.small.decay.towards(self.large.decay, shares_between(mw, self.passage_mw)[1])


def shares_between(value: float, knots: Sequence[float]) -> Floats:
    """Each knot's weight in a linear interpolation.

    >>> shares_between(4.5, (4, 6, 7)).tolist()
    [0.75, 0.25, 0.0]
    """
    return np.array([np.interp(value, knots, row) for row in np.eye(len(knots))])


def _around(measure: Measure) -> list[tuple[str, float]]:
    if not FITTED_MEASURES[0].period_s <= measure.period_s <= FITTED_MEASURES[-1].period_s:
        raise InputError(f"{measure} lies outside the fit of the long periods")
    known = [math.log(fitted.period_s) for fitted in FITTED_MEASURES]
    shares = shares_between(math.log(measure.period_s), known).tolist()
    return [(m.name, share) for m, share in zip(FITTED_MEASURES, shares, strict=True) if share]
