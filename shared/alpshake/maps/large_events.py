"""What recorded earthquakes of Mw 5.5 and more have shown, for the measures of peak files."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator

from alpshake.arrays import Floats
from alpshake.event import Event, Text
from alpshake.geodesy import great_circle_km
from alpshake.maps.correction import Corrected
from alpshake.maps.periods import (
    FITTED_MEASURES,
    MEAN_MW,
    LongPeriods,
    Trends,
    complete_for,
    scatter_of,
    shares_between,
)
from alpshake.maps.terms import Scatter
from alpshake.measures import CALIBRATED_MEASURES, Measure, calibrated_like, calibrated_shares
from alpshake.source.description import Source
from alpshake.values import Value

_COMPLETE = AfterValidator(complete_for(CALIBRATED_MEASURES))
_ALIKE_KM, _ALIKE_MW = 25.0, 0.25

# Italy's crust damps short periods faster than the global models do, and most of the earthquakes
# are Italian. So those around the Alps have one mean, and the rest of the world has another.
_ALPS, _AROUND_KM = (9.0, 46.5), (1200.0, 1800.0)

Epicentre = tuple[float, float, float]  # with the magnitude


def epicentre_of(event: Event) -> Epicentre:
    return round(event.lon, 2), round(event.lat, 2), event.magnitude


def is_alike(one: Epicentre, other: Epicentre) -> bool:
    """Whether they may be one earthquake."""
    is_near = great_circle_km(*one[:2], *other[:2]) <= _ALIKE_KM
    return bool(is_near and abs(one[2] - other[2]) <= _ALIKE_MW)


def crust_shares(source: Source) -> Floats:
    """Of the mean around the Alps, and of that elsewhere."""
    distance_km = great_circle_km(source.event.lon, source.event.lat, *_ALPS)
    return shares_between(float(distance_km), _AROUND_KM)


class LargeEvents(Value):
    description: Text
    epicentres: tuple[Epicentre, ...]  # so that a test on one of them can say so
    prior_digest: str  # of the settings that chose the models, which the means are measured from
    means: Annotated[dict[str, tuple[Trends, Trends]], _COMPLETE]
    # These earthquakes share no stations, so the site field counts as path.
    scatter: Annotated[dict[str, Scatter], _COMPLETE]

    def of(self, source: Source, measure: Measure, long_periods: LongPeriods | None) -> Corrected:
        """At any base measure. The flatfile says how the long periods differ from these."""
        shares, like = calibrated_shares(measure).items(), calibrated_like(measure)
        means = np.sum([share * np.array(self.means[m.name]) for m, share in shares], axis=0)
        scatter = scatter_of(measure, self.scatter)
        if long_periods and measure.period_s >= FITTED_MEASURES[0].period_s:
            # The flatfile is Italian, and its mean also knows the magnitude.
            means[0] = long_periods.mean(measure, source.mw)
            means[1] += long_periods.mean(measure, MEAN_MW[-1])
            means[1] -= sum(share * long_periods.mean(m, MEAN_MW[-1]) for m, share in shares)
            phi, of_like = (long_periods.large.scatter_of(m).phi for m in (measure, like))
            scatter = scatter.with_phi(scatter.phi * phi / of_like)
        return Corrected(crust_shares(source) @ means, scatter)
