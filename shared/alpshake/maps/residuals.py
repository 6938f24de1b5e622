"""The Gaussian process of one earthquake's residuals: its parameters, and what was observed.

The terms are those of `terms`. Between two measures, each but the magnitude's is multiplied by the
correlation ρ of `periods`. A station that lacks a measure enters with a stand-in: the sum of its
other residuals, with the weights w, that is most like it. A value of the measure itself has the
weight 1 on that. Two rows i and j, stations or places, then have the covariance

    Cᵢⱼ = wᵢᵀ ρ wⱼ (hᵢ hⱼ fields(i, j) + pᵢ·pⱼ) + qᵢ·qⱼ + nuggetᵢ δᵢⱼ                      (1)

where h is the size of the row's fields over the measure's own, p holds the shapes times their
sigmas, and q the terms that are the same in every measure.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import numpy.typing as npt
from scipy.special import ndtri

from alpshake.arrays import Bools, Floats, Floats32
from alpshake.maps.calibration import Calibration, large_events_of, long_periods_of
from alpshake.maps.correction import (
    CORRECTED_ROWS,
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
    stand_in_weights,
)
from alpshake.maps.prior import PlacePrior, Prior
from alpshake.maps.site_terms import History, site_term
from alpshake.maps.sites import Sites
from alpshake.maps.stations import is_short_filtered, ln_observed, places_of
from alpshake.maps.terms import (
    FILTERED_FROM_S,
    LONE_HORIZONTAL_SIGMA,
    SHAPES,
    SITE_FIELDS,
    TRENDS,
    UNCERTAINTIES,
    Scatter,
    mixture,
)
from alpshake.measures import Measure, calibrated_like
from alpshake.models.yielding import ln_vs30_ratio
from alpshake.observations import StationObservation
from alpshake.settings.prior import PriorSettings
from alpshake.values import Value

_FILTER_OFFSET_SIGMA = 2.0  # wide, so that the data decide
_TERRAIN_STEPS = 4
_LEAST_RESCALING = 0.85
_RESCALING_PRIOR_STATIONS = 20
_IS_COMMON = np.isin(SHAPES, [one.name for one in UNCERTAINTIES if one.same_in_all_measures])


class Parameters(Value):
    """The terms of one earthquake, by base measure."""

    scatter: dict[str, Scatter]
    means: dict[str, tuple[float, ...]]  # μ for each of `CORRECTED_ROWS`
    correlation: tuple[tuple[float, ...], ...]  # ρ
    # How far the earthquake's own stations set the width of the sigma: 0 for the kind of
    # earthquake that was calibrated on, and 1 for any other.
    rescaling: float


@dataclass(frozen=True)
class Observations:
    sites: Sites
    ln_values: Floats  # by station and base measure; NaN where there is none
    lone_horizontal: Bools
    short_filter: Bools

    @classmethod
    def of(cls, stations: Sequence[StationObservation]) -> "Observations":
        """The stations must be distinct, and have places."""
        return cls(
            Sites.of(places_of(stations)),
            ln_observed(stations),
            np.array([station.horizontals < 2 for station in stations], dtype=bool),
            np.array([is_short_filtered(station) for station in stations], dtype=bool),
        )

    @property
    def has_value(self) -> Bools:
        return np.asarray(np.isfinite(self.ln_values).any(axis=1))


@dataclass(frozen=True)
class Rows:
    """The factors of equation (1), with a row for each station or place."""

    weights: Floats  # w
    size: Floats  # h
    loadings: Floats  # each of the `SHAPES` times its sigma
    filter_offset: Floats
    nugget: Floats

    def covariance(self, fields: Floats32 | Floats, correlation: Floats) -> Floats:
        """Equation (1), in the precision of `fields`, which it overwrites."""
        size, weights, own, common = (
            cast(Floats, part.astype(fields.dtype))
            for part in (
                self.size,
                self.weights,
                self.loadings[:, ~_IS_COMMON],
                np.column_stack([self.loadings[:, _IS_COMMON], self.filter_offset]),
            )
        )
        fields *= size
        fields *= size[:, None]
        fields += own @ own.T.copy()
        if (weights != weights[:1]).any():
            fields *= weights @ cast(Floats, correlation.astype(fields.dtype)) @ weights.T
        fields += common @ common.T.copy()
        fields[np.diag_indices_from(fields)] += self.nugget
        return np.asarray(fields)

    def with_amplitudes(self, correlation: Floats) -> Floats:
        """G, given each row's correlation with the measure."""
        return np.where(_IS_COMMON, self.loadings, self.loadings * correlation[:, None])


@dataclass(frozen=True)
class ResidualModel:
    """All that a map's ground motion follows from."""

    prior: Prior
    parameters: Parameters
    history: History
    observations: Observations

    @cached_property
    def measures(self) -> tuple[Measure, ...]:
        return tuple(map(Measure.parse, self.parameters.scatter))

    @cached_property
    def correlation(self) -> Floats:
        return np.array(self.parameters.correlation)

    @cached_property
    def at_stations(self) -> PlacePrior:
        return self.prior.at(self.observations.sites.places)

    @property
    def has_data(self) -> bool:
        return bool(self.observations.has_value.any())

    def scatter(self, measure: Measure) -> Scatter:
        return self.parameters.scatter[measure.name]

    def means(self, measure: Measure) -> Floats:
        """μ for each of the `SHAPES`."""
        means = np.zeros(len(SHAPES))
        means[CORRECTED_ROWS] = self.parameters.means[measure.name]
        return means

    def site_scale(self, measure: Measure) -> float:
        """The site field's variance in this earthquake over the fitted one."""
        fitted = self.history.scatter(calibrated_like(measure)).variances(SITE_FIELDS).sum()
        return float(self.scatter(measure).variances(SITE_FIELDS).sum() / (fitted or 1))

    def prior_sigma(self, measure: Measure, here: PlacePrior) -> Floats:
        """About the published models, with nothing observed and no history."""
        shapes, scatter = here.shapes(measure), self.scatter(measure)
        variance = (self.means(measure) @ shapes) ** 2 + scatter.shapes**2 @ shapes**2
        return np.asarray(np.sqrt(variance + scatter.phi**2 + here.own_variance(measure)))

    def rows(self, measure: Measure, ln_values: Floats) -> Rows:
        """Of the stations that have a value among `ln_values`."""
        scatter, stations = self.scatter(measure), self.observations
        has_value = np.isfinite(ln_values).any(axis=1)
        weights = stand_in_weights(
            np.isfinite(ln_values[has_value]), self.correlation, self.measures.index(measure)
        )
        loadings = np.einsum("im,msi->is", weights, self._loadings[:, :, has_value])
        loadings[:, ~_IS_COMMON] /= weights.sum(axis=1, keepdims=True)
        # A stand-in's fields are the measure's, but for their size, which is fitted from 1 s up.
        size = np.ones(len(weights))
        if measure.period_s >= FITTED_MEASURES[0].period_s:
            size = weights @ self._phis / weights.sum(axis=1) / scatter.phi
        # Beside longer filters, 2 s-filtered records give the pattern but not the level.
        long_share = weights @ [own.period_s >= FILTERED_FROM_S for own in self.measures]
        is_filtered = stations.short_filter[has_value]
        offset = long_share * is_filtered * (long_share[~is_filtered] > 0).any()
        nugget = (size * scatter["record"]) ** 2 + self.at_stations.own_variance(measure)[has_value]
        nugget += LONE_HORIZONTAL_SIGMA**2 * stations.lone_horizontal[has_value]
        return Rows(weights, size, loadings, _FILTER_OFFSET_SIGMA * offset, nugget)

    def expected(
        self, measure: Measure, here: PlacePrior, site_terms: Mapping[Measure, Floats32]
    ) -> Floats:
        """ln Y before any observation. The site terms are by calibrated measure."""
        site = site_term(measure, site_terms)
        site += here.site_term_yielding(measure, ln_vs30_ratio(site_terms.__getitem__))
        correction = self.means(measure) @ here.shapes(measure)
        return np.asarray(here.values[measure].ln_median + correction + site)

    def residuals(self, site_terms: Mapping[Measure, Floats32]) -> Floats:
        """By station and measure."""
        expected = [self.expected(m, self.at_stations, site_terms) for m in self.measures]
        return np.asarray(self.observations.ln_values - np.transpose(expected))

    def sigma_factor(self, scores: Floats) -> float:
        """The factor on every sigma, from the stations' leave-one-out scores."""
        return float(max(width_of(scores, 0.9), _LEAST_RESCALING) ** self.parameters.rescaling)

    def keeping(self, ln_values: Floats) -> "ResidualModel":
        return replace(self, observations=replace(self.observations, ln_values=ln_values))

    def with_magnitude_sigma(self, sigma: float) -> "ResidualModel":
        scatter = {m: own.changed(magnitude=sigma) for m, own in self.parameters.scatter.items()}
        return replace(self, parameters=self.parameters.model_copy(update={"scatter": scatter}))

    @cached_property
    def _loadings(self) -> Floats:
        """By measure, shape and station."""
        shapes = self.at_stations.shapes
        return np.stack([shapes(m) * self.scatter(m).shapes[:, None] for m in self.measures])

    @cached_property
    def _phis(self) -> Floats:
        return np.array([self.scatter(measure).phi for measure in self.measures])


def half_width(interval: float) -> float:
    """Of a central interval, in standard deviations."""
    return float(ndtri((1 + interval) / 2))


def width_of(scores: Floats, interval: float) -> float:
    """What sigmas must be multiplied by for this interval to hold its share of these
    standardised residuals. A few of them count for little."""
    if not len(scores):
        return 1.0
    # Weibull's plotting position is the one below which a new value falls with that probability.
    found = np.quantile(np.minimum(np.abs(scores), 4), interval, method="weibull")
    found /= half_width(interval)
    return float(1 + (found - 1) * len(scores) / (len(scores) + _RESCALING_PRIOR_STATIONS))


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
        (_parameters_on_side(swiss, prior, calibration, settings), share)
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


def _parameters_on_side(
    swiss: bool, prior: Prior, calibration: Calibration, settings: PriorSettings
) -> Parameters:
    source, fitted = prior.source, fitted_scatter(prior, calibration)
    correction = correction_for(swiss, settings, calibration.corrections)
    evidence = correction.evidence_for(source, prior.models) if correction else 0.0
    long_periods, large = long_periods_of(calibration), large_event_weight(source.mw)
    large_events = large_events_of(calibration)
    is_tested = bool(large_events and large_events.prior_digest == prior_digest(settings))
    is_tested &= settings.correction and not swiss
    # The share of the event folders in the long periods. The flatfile has the rest.
    share = 1 - large if swiss else evidence
    uncertainties = {one.name: 1.0 for one in UNCERTAINTIES}
    uncertainties["magnitude"] = mw_sigma_of(source, correction, evidence * settings.correction)
    by_measure = {}
    for measure, typical in prior.typical.items():
        scatter, tau = scatter_of(measure, fitted), float(typical.tau[0])
        own = corrected(source, measure, scatter, correction, evidence * settings.correction)
        small = own.scatter
        is_long = long_periods and measure.period_s >= FITTED_MEASURES[0].period_s
        if not swiss:
            # What fades is Alpine, and these models hold without it, so that widens nothing.
            small = corrected(source, measure, scatter, correction, settings.correction).scatter
        own = replace(own, scatter=small.changed(event=max(small["event"], tau)))
        if long_periods and is_long:
            wanted = settings.correction and not swiss
            own = _with_flatfile(own, share, long_periods, prior, measure, wanted)
        else:
            faded = {trend.name: 0.0 for trend in TRENDS if trend.of_point_source}
            modelled = small.with_phi(float(typical.phi[0])).changed(event=tau, **faded)
            own = replace(own, scatter=mixture([(own.scatter, 1 - large), (modelled, large)]))
        if large_events and large:
            as_large = large_events.of(source, measure, long_periods)
            if not is_tested:  # its mean is that of other models, and these keep their own τ
                event = max(as_large.scatter["event"], tau)
                as_large = Corrected(0 * as_large.amplitudes, as_large.scatter.changed(event=event))
            own = _towards_large(own, as_large, large)
        by_measure[measure] = own
    decay = PeriodDecay()
    if long_periods:
        decay = decay.towards(long_periods.decay(source.mw), 1 - share)
    return Parameters(
        scatter={m.name: own.scatter.changed(**uncertainties) for m, own in by_measure.items()},
        means={m.name: own.amplitudes.tolist() for m, own in by_measure.items()},
        correlation=measure_correlation(tuple(by_measure), source.mw, decay).tolist(),
        rescaling=large if swiss else 1.0,
    )


def _with_flatfile(
    own: Corrected, share: float, fit: LongPeriods, prior: Prior, measure: Measure, wanted: bool
) -> Corrected:
    """The flatfile's mean is of its own models. What is not applied of it widens the sigma."""
    source = prior.source
    small, large = fit.small.scatter_of(measure), fit.large.scatter_of(measure)
    ratio = small.phi / fit.small.scatter_of(calibrated_like(measure)).phi
    of_small, of_large = (1 - share) * shares_between(source.mw, fit.passage_mw)
    parts = (own.scatter.with_phi(ratio * own.scatter.phi), share), (small, of_small)
    scatter = mixture([*parts, (large, of_large)]).with_site_field_of(own.scatter)
    mean = (1 - share) * fit.mean(measure, source.mw)
    applied = wanted * prior.models.weight_of(fit.models, measure)
    event = math.hypot(scatter["event"], (1 - applied) * mean[0])
    return Corrected(own.amplitudes + applied * mean, scatter.changed(event=event))


def _towards_large(own: Corrected, large: Corrected, weight: float) -> Corrected:
    scatter = mixture([(own.scatter, 1 - weight), (large.scatter, weight)])
    mean = (1 - weight) * own.amplitudes + weight * large.amplitudes
    return Corrected(mean, scatter.with_site_field_of(own.scatter))
