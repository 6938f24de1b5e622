"""The means, sigmas and correlations that a calibration expects of one earthquake."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import numpy.typing as npt

from alpshake.maps.calibration import Calibration, large_events_of, long_periods_of
from alpshake.maps.correction import (
    Corrected,
    corrected,
    correction_for,
    large_event_weight,
    mw_sigma_of,
    prior_digest,
    sides_of,
)
from alpshake.maps.periods import (
    FITTED_MEASURES,
    LongPeriods,
    PeriodDecay,
    measure_correlation,
    scatter_of,
    shares_between,
)
from alpshake.maps.prior import Prior
from alpshake.maps.terms import TRENDS, UNCERTAINTIES, Scatter, mixture
from alpshake.measures import Measure, calibrated_like
from alpshake.settings.prior import PriorSettings
from alpshake.values import Value

_TERRAIN_STEPS = 4


class Parameters(Value):
    """The terms of one earthquake, by base measure."""

    scatter: dict[str, Scatter]
    means: dict[str, tuple[float, ...]]  # μ for each of `CORRECTED_ROWS`
    correlation: tuple[tuple[float, ...], ...]  # ρ
    # How far the earthquake's own stations set the width of the sigma: 0 for the kind of
    # earthquake that was calibrated on, and 1 for any other.
    rescaling: float


def fitted_scatter(prior: Prior, calibration: Calibration) -> dict[str, Scatter]:
    """The calibration's, for the ground that this map has."""
    # Earthquakes with the same scatter share the work on the station terms, so it goes in steps.
    share = round(_TERRAIN_STEPS * prior.terrain_share) / _TERRAIN_STEPS
    if share == 1:
        return calibration.scatter
    return {
        name: mixture([(own, share), (own.without_terrain(), 1 - share)])
        for name, own in calibration.scatter.items()
    }


def parameters_of(prior: Prior, calibration: Calibration, settings: PriorSettings) -> Parameters:
    """What a calibration expects of this earthquake. At the edge of the Swiss models, it is the
    weighted mean of what it expects on either side."""
    sides = [
        (_Side(swiss, prior, calibration, settings).parameters(), share)
        for swiss, share in sides_of(prior.source).items()
    ]
    if len(sides) == 1:
        return sides[0][0]
    (inner, share), (outer, _) = sides

    def mean(of_inner: npt.ArrayLike, of_outer: npt.ArrayLike) -> Any:
        return np.average(np.array([of_inner, of_outer]), 0, [share, 1 - share]).tolist()

    return Parameters(
        scatter={m: mixture([(own.scatter[m], w) for own, w in sides]) for m in inner.scatter},
        means={m: mean(inner.means[m], outer.means[m]) for m in inner.means},
        correlation=mean(inner.correlation, outer.correlation),
        rescaling=mean(inner.rescaling, outer.rescaling),
    )


class _Side:
    """An earthquake as if it had the Swiss models alone, or the others alone."""

    def __init__(
        self, swiss: bool, prior: Prior, calibration: Calibration, settings: PriorSettings
    ) -> None:
        self._swiss, self._prior, self._source = swiss, prior, prior.source
        self._settings, self._fitted = settings, fitted_scatter(prior, calibration)
        self._long_periods = long_periods_of(calibration)
        self._large_events = large_events_of(calibration)
        self._large = large_event_weight(prior.source.mw)
        self._correction = correction = correction_for(swiss, settings, calibration.corrections)
        evidence = correction.evidence_for(prior.source, prior.models) if correction else 0.0
        self._applied = evidence * settings.correction  # the share of that correction
        # The share of the event folders in the long periods. The flatfile has the rest.
        self._of_folders = 1 - self._large if swiss else evidence
        # The means of the flatfile and of the large earthquakes are those of foreign models.
        self._takes_foreign_means = settings.correction and not swiss

    def parameters(self) -> Parameters:
        uncertainties = {one.name: 1.0 for one in UNCERTAINTIES}
        uncertainties["magnitude"] = mw_sigma_of(self._source, self._correction, self._applied)
        found = {m: self._towards_large(m, self._by_size(m)) for m in self._prior.typical}
        decay = PeriodDecay()
        if self._long_periods:
            decay = decay.towards(self._long_periods.decay(self._source.mw), 1 - self._of_folders)
        return Parameters(
            scatter={m.name: own.scatter.changed(**uncertainties) for m, own in found.items()},
            means={m.name: own.amplitudes.tolist() for m, own in found.items()},
            correlation=measure_correlation(tuple(found), self._source.mw, decay).tolist(),
            rescaling=self._large if self._swiss else 1.0,
        )

    def _by_size(self, measure: Measure) -> Corrected:
        """Small earthquakes' terms, passing over to those of the flatfile or of the models."""
        typical, small = self._prior.typical[measure], self._of_small(measure)
        if self._long_periods and measure.period_s >= FITTED_MEASURES[0].period_s:
            return self._with_flatfile(measure, small, self._long_periods)
        faded = {trend.name: 0.0 for trend in TRENDS if trend.of_point_source}
        modelled = small.scatter.with_phi(float(typical.phi[0]))
        modelled = modelled.changed(event=float(typical.tau[0]), **faded)
        parts = (small.scatter, 1 - self._large), (modelled, self._large)
        return replace(small, scatter=mixture(parts))

    def _of_small(self, measure: Measure) -> Corrected:
        fitted = scatter_of(measure, self._fitted)
        with_share = partial(corrected, self._source, measure, fitted, self._correction)
        own = with_share(self._applied)
        # What fades is Alpine, and the other models hold without it, so there it widens nothing.
        scatter = own.scatter if self._swiss else with_share(self._settings.correction).scatter
        tau = float(self._prior.typical[measure].tau[0])
        return replace(own, scatter=scatter.changed(event=max(scatter["event"], tau)))

    def _with_flatfile(self, measure: Measure, own: Corrected, fit: LongPeriods) -> Corrected:
        """The flatfile's mean is of its own models. What is not applied of it widens the sigma."""
        mw, share = self._source.mw, self._of_folders
        small, large = fit.small.scatter_of(measure), fit.large.scatter_of(measure)
        ratio = small.phi / fit.small.scatter_of(calibrated_like(measure)).phi
        of_small, of_large = (1 - share) * shares_between(mw, fit.passage_mw)
        parts = (own.scatter.with_phi(ratio * own.scatter.phi), share), (small, of_small)
        scatter = mixture([*parts, (large, of_large)]).with_site_field_of(own.scatter)
        mean = (1 - share) * fit.mean(measure, mw)
        applied = self._takes_foreign_means * self._prior.models.weight_of(fit.models, measure)
        event = math.hypot(scatter["event"], (1 - applied) * mean[0])
        return Corrected(own.amplitudes + applied * mean, scatter.changed(event=event))

    def _towards_large(self, measure: Measure, own: Corrected) -> Corrected:
        """From Mw 6, all that is left of `own` is the site field's part in the scatter."""
        fit, weight = self._large_events, self._large
        if not (fit and weight):
            return own
        large = fit.of(self._source, measure, self._long_periods)
        if not (self._takes_foreign_means and fit.prior_digest == prior_digest(self._settings)):
            # Its mean is that of other models, and these keep their own τ.
            event = max(large.scatter["event"], float(self._prior.typical[measure].tau[0]))
            large = Corrected(0 * large.amplitudes, large.scatter.changed(event=event))
        scatter = mixture([(own.scatter, 1 - weight), (large.scatter, weight)])
        mean = (1 - weight) * own.amplitudes + weight * large.amplitudes
        return Corrected(mean, scatter.with_site_field_of(own.scatter))
