"""How one earthquake is expected to depart from the models, by all that a calibration holds."""

from dataclasses import dataclass, replace
from functools import partial

from alpshake.arrays import Floats
from alpshake.maps.covariance.periods import PeriodDecay, measure_correlation
from alpshake.maps.covariance.scatter import Scatter, large_event_weight, scatter_of
from alpshake.maps.history.calibration import Calibration, long_periods_of
from alpshake.maps.history.correction import Corrected, corrected, correction_for, mw_sigma_of
from alpshake.maps.history.long_periods import FITTED_MEASURES
from alpshake.maps.prior.event_prior import Prior
from alpshake.measures import Measure


@dataclass(frozen=True)
class Departures:
    by_measure: dict[Measure, Corrected]  # base ones
    correlation: Floats  # between every two of them
    mw_sigma: float


def departures_of(
    prior: Prior, calibration: Calibration, scatter: dict[str, Scatter]
) -> Departures:
    """`scatter` is the calibration's, for the ground that this map has."""
    source, wanted = prior.source, prior.wants_correction
    correction = correction_for(source, prior.models, calibration.corrections)
    evidence = correction.evidence_for(source) if correction else 0.0
    long_periods, large = long_periods_of(calibration), large_event_weight(source.mw)
    likeness = 1 - large if source.in_region else evidence
    by_measure = {}
    for measure, typical in prior.typical.items():
        with_share = partial(corrected, source, measure, scatter_of(measure, scatter), correction)
        own, modelled = (
            with_share(evidence * wanted),
            (float(typical.tau[0]), float(typical.phi[0])),
        )
        if long_periods and measure.period_s >= FITTED_MEASURES[0].period_s:
            # Outside the region the flatfile stands in for what fades, so that widens nothing.
            small = (own if source.in_region else with_share(wanted)).scatter.blended(0, *modelled)
            own = long_periods.departure(prior, measure, replace(own, scatter=small), likeness)
        else:
            own = replace(own, scatter=own.scatter.blended(large, *modelled))
        by_measure[measure] = own
    decay = (
        PeriodDecay().towards(long_periods.decay(source.mw), 1 - likeness)
        if long_periods
        else PeriodDecay()
    )
    correlation = measure_correlation(source.mw, decay)
    return Departures(by_measure, correlation, mw_sigma_of(source, correction, wanted))
