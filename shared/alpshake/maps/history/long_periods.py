"""What a flatfile with spectra to 10 s taught of the periods from 1 s up.

The mean departure from the models is given at three magnitudes. Small and large earthquakes each
have a scatter about it and a correlation between periods, and one between the two magnitudes of the
passage takes a mixture. One that is like those of the calibration's folders keeps what they taught.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Annotated, TypeVar

import numpy as np
from pydantic import AfterValidator, Field, FiniteFloat

from alpshake.arrays import Floats
from alpshake.event import Text
from alpshake.maps.covariance.periods import PeriodDecay
from alpshake.maps.covariance.scatter import Scatter, mixture
from alpshake.maps.covariance.trends import TREND_TERMS
from alpshake.maps.history.correction import CORRECTED_TRENDS, Corrected
from alpshake.maps.prior.event_prior import Prior
from alpshake.measures import Measure, calibrated_like, psa
from alpshake.values import Value

FITTED_MEASURES = tuple(map(psa, (1, 2, 3, 5, 10)))  # the others lie between these
MEAN_MW = (4.2, 5.2, 6.2)  # the mean is linear between these, and constant beyond

Fitted = TypeVar("Fitted")
Trends = Annotated[
    tuple[FiniteFloat, ...], Field(min_length=CORRECTED_TRENDS, max_length=CORRECTED_TRENDS)
]


def _complete(by_measure: dict[str, Fitted]) -> dict[str, Fitted]:
    if missing := [measure.name for measure in FITTED_MEASURES if measure.name not in by_measure]:
        raise ValueError(f"no long-period fit for {', '.join(missing)}")
    return by_measure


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
        """For each row of `trend_shapes`."""
        means = sum(share * np.array(self.means[name]) for name, share in _around(measure))
        return np.pad(shares_between(mw, MEAN_MW) @ means, (0, len(TREND_TERMS) - CORRECTED_TRENDS))

    def decay(self, mw: float) -> PeriodDecay:
        return self.small.decay.towards(self.large.decay, shares_between(mw, self.passage_mw)[1])

    def departure(
        self, prior: Prior, measure: Measure, own: Corrected, likeness: float
    ) -> Corrected:
        """`own` is what the folders taught, and `likeness` how far that holds here.

        The mean is not applied in the region, or to other models. It then widens the sigma.
        """
        source = prior.source
        small, large = self.small.scatter_of(measure), self.large.scatter_of(measure)
        ratio = small.phi / self.small.scatter_of(calibrated_like(measure)).phi
        shares = (1 - likeness) * shares_between(source.mw, self.passage_mw)
        parts = [
            (own.scatter.with_fields_times(ratio), likeness),
            (small, shares[0]),
            (large, shares[1]),
        ]
        scatter = mixture(parts).with_site_field_of(own.scatter)
        mean = (1 - likeness) * self.mean(measure, source.mw)
        has_same_models = {b.model for b in prior.models.branches(measure)} == set(self.models)
        if prior.wants_correction and has_same_models and not source.in_region:
            return Corrected(own.amplitudes + mean, scatter)
        widened = {"event": math.hypot(scatter.event, mean[0])}
        return Corrected(own.amplitudes, scatter.model_copy(update=widened))


def shares_between(value: float, knots: Sequence[float]) -> Floats:
    """Each knot's weight in a linear interpolation.

    >>> shares_between(4.5, (4, 6, 7)).tolist()
    [0.75, 0.25, 0.0]
    """
    return np.array([np.interp(value, knots, row) for row in np.eye(len(knots))])


@cache
def _around(measure: Measure) -> list[tuple[str, float]]:
    known = [math.log(fitted.period_s) for fitted in FITTED_MEASURES]
    shares = shares_between(math.log(measure.period_s), known).tolist()
    return [(m.name, share) for m, share in zip(FITTED_MEASURES, shares, strict=True) if share]
