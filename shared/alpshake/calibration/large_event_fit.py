"""Fitting the scatter and the mean departure of large earthquakes, by maximum likelihood.

The likelihood is that of `long_period_fit`, with one class. Each measure stands alone.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.optimize import minimize

from alpshake.algebra import one_thread
from alpshake.arrays import Floats
from alpshake.calibration.flatfile_events import is_dated
from alpshake.calibration.long_period_fit import (
    LN_VARIANCE_SPREAD,
    USUAL_SIGMAS,
    LoneEvent,
    as_scatter,
    described,
    lone_event,
    period_fit,
    shortage,
)
from alpshake.calibration.recorded import RecordedEvent
from alpshake.event import Event
from alpshake.maps.calibration import Calibration
from alpshake.maps.correction import prior_digest
from alpshake.maps.large_events import LargeEvents, crust_shares, epicentre_of, is_alike
from alpshake.measures import CALIBRATED_MEASURES, Measure
from alpshake.settings import Settings
from alpshake.source.description import FINITE_SOURCE_MW
from alpshake.source.identity import is_same_event


def large_samples(
    events: Iterable[RecordedEvent], settings: Settings, calibration: Calibration
) -> list[LoneEvent]:
    """Of two accounts of an earthquake, that with a rupture or with more stations counts."""
    found: list[LoneEvent] = []
    for recorded in sorted(events, key=lambda e: (not e.inputs.rupture, -len(e.inputs.stations))):
        if recorded.source(settings).mw < FINITE_SOURCE_MW:
            continue
        stations = recorded.usable_stations(settings)
        if not recorded.is_from_flatfile:  # automatic peaks can be a thousand times off
            mapped = recorded.fit(stations, settings, calibration).stations
            stations = [one.observation for one in mapped if one.used and not one.outliers]
        sample = lone_event(
            recorded, stations, settings, calibration, CALIBRATED_MEASURES, crust_shares
        )
        if sample and not any(may_be_same(sample.event, one.event) for one in found):
            found.append(sample)
    return found


def may_be_same(one: Event, other: Event) -> bool:
    """A flatfile need not give an earthquake's time."""
    if is_dated(one) and is_dated(other):
        return is_same_event(one, other, or_replayed=True)
    return is_alike(epicentre_of(one), epicentre_of(other))


def is_enough(samples: Sequence[LoneEvent]) -> bool:
    return not shortage(samples, CALIBRATED_MEASURES)


@one_thread()
def fit_large_events(samples: Sequence[LoneEvent], settings: Settings) -> LargeEvents:
    fits = {measure.name: _fitted(samples, measure) for measure in CALIBRATED_MEASURES}
    return LargeEvents(
        description=described(samples),
        epicentres=sorted(epicentre_of(sample.event) for sample in samples),
        prior_digest=prior_digest(settings.prior),
        means={name: means.round(3).tolist() for name, (means, _) in fits.items()},
        scatter={name: as_scatter(variances) for name, (_, variances) in fits.items()},
    )


def _fitted(samples: Sequence[LoneEvent], measure: Measure) -> tuple[Floats, Floats]:
    """The means and the variances."""

    def variances_of(strayed: Floats) -> Floats:
        return np.tile(USUAL_SIGMAS**2 * np.exp(LN_VARIANCE_SPREAD * strayed), (2, 1))

    def misfit(strayed: Floats) -> tuple[float, Floats]:
        variances = variances_of(strayed)
        fit = period_fit(samples, measure, np.ones(len(samples)), variances)
        gradient = LN_VARIANCE_SPREAD * fit.by_variance[1] * variances[1]
        return float(strayed @ strayed) / 2 - fit.ln_value, strayed - gradient

    start, bounds = np.zeros(len(USUAL_SIGMAS)), [(-5, 3)] * len(USUAL_SIGMAS)
    variances = variances_of(minimize(misfit, start, jac=True, bounds=bounds).x)
    return period_fit(samples, measure, np.ones(len(samples)), variances).means, variances[1]
