"""The Gaussian process of one earthquake's residuals, and what was observed of it.

The terms are those of `terms`. Between two measures, each but the magnitude's is multiplied by the
correlation ρ of `periods`. A station that lacks a measure enters with a stand-in: the sum of its
other residuals, with the weights w, that is most like it. A value of the measure itself has the
weight 1 on that. Two rows i and j, stations or places, then have the covariance

    Cᵢⱼ = wᵢᵀ ρ wⱼ (hᵢ hⱼ fields(i, j) + pᵢ·pⱼ) + qᵢ·qⱼ + nuggetᵢ δᵢⱼ                      (1)

where h is the size of the row's fields over the measure's own, p holds the shapes times their
sigmas, and q the terms that are the same in every measure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from scipy.special import ndtri

from alpshake.arrays import Bools, Floats, Floats32
from alpshake.maps.correction import (
    CORRECTED_ROWS,
)
from alpshake.maps.parameters import Parameters
from alpshake.maps.periods import (
    FITTED_MEASURES,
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
    UNCERTAINTIES,
    Scatter,
)
from alpshake.measures import Measure, calibrated_like
from alpshake.models.yielding import ln_vs30_ratio
from alpshake.observations import StationObservation

_FILTER_OFFSET_SIGMA = 2.0  # wide, so that the data decide
_LEAST_RESCALING = 0.85
_RESCALING_PRIOR_STATIONS = 20
_IS_COMMON = np.isin(SHAPES, [one.name for one in UNCERTAINTIES if one.same_in_all_measures])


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
