"""The Gaussian process of one earthquake's residuals, given earlier earthquakes only.

At a place x, in natural-log units,

    ln Y(x) − prior(x) = Σⱼ aⱼ sⱼ(x) + path(x) + site(x) + record

The shapes sⱼ are those of `PlacePrior.shapes`, with independent amplitudes aⱼ ~ N(μⱼ, σⱼ²), where
μ is the calibration's correction. The path field is this earthquake's own, and the site field
lasts; both are sums over the scales of `correlation`. Between two measures, every term but the
magnitude's is multiplied by the correlation of `periods`.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.maps.covariance.algebra import precision_for, times_transpose
from alpshake.maps.covariance.correlation import mix
from alpshake.maps.covariance.periods import stand_in_weights
from alpshake.maps.covariance.scatter import FILTERED_FROM_S, LONE_HORIZONTAL_SIGMA, Scatter
from alpshake.maps.history.station_terms import SiteTerms
from alpshake.maps.prior.event_prior import PlacePrior
from alpshake.measures import BASE_MEASURES, Measure, calibrated_shares

_FILTER_OFFSET_SIGMA = 2.0  # wide, so that the data decide
_ROWS_AT_ONCE = 64  # of a covariance; they stay in the processor's cache
_PERIODS_S = np.array([measure.period_s for measure in BASE_MEASURES])


class Correlations(NamedTuple):
    """Of some places, by scale, place and site. The last scales may be left out if they are 0."""

    with_known: Floats32  # the sites of earlier earthquakes
    with_stations: Floats32

    @classmethod
    def of(cls, stack: Floats32, known: int, stations: Ints) -> "Correlations":
        """From those with all sites, of which so many come first as the known ones."""
        is_all = np.array_equal(stations, np.arange(stack.shape[2]))
        with_stations = stack if is_all else stack.take(stations, axis=2)
        return cls(np.ascontiguousarray(stack[:, :, :known]), with_stations)


@dataclass(frozen=True)
class FieldResponse:
    """The spatial terms at some places."""

    site_term: Floats32
    earlier: Floats32  # R k of `SiteTerms`, by place and site
    explained: Floats32  # the variance that earlier earthquakes removed, |R k|²
    stack: Floats32  # the correlations, by scale, place and station
    overlap: Floats32 | None  # (R kₓ)·(R kᵧ), by place and station; None with no known site

    def covariance(
        self, scatter: Scatter, site_scale: float, places: Ints, stations: Ints
    ) -> Floats32:
        """path(x, y) + site(x, y) − (R kₓ)·(R kᵧ), as in `SiteTerms`. Both lists ascend."""
        rows, columns = _spanned(places), slice(stations[-1] + 1 if len(stations) else 0)
        total = mix(scatter.spatial, self.stack[:, rows, columns])
        if self.overlap is not None:
            total -= np.float32(site_scale) * self.overlap[rows, columns]
        return total if total.shape[1] == len(stations) else total.take(stations, axis=1)


def _spanned(indices: Ints) -> Ints | slice:
    """A slice, if they leave no gap, so that taking them copies nothing."""
    is_whole = len(indices) and indices[-1] - indices[0] + 1 == len(indices)
    return slice(indices[0], indices[-1] + 1) if is_whole else indices


class SpatialField:
    """The site field of one calibrated measure, with the variances that were fitted."""

    def __init__(self, fitted: Scatter, terms: SiteTerms, of_stations: Correlations) -> None:
        self.fitted = fitted
        self._terms = terms
        earlier = times_transpose(mix(fitted.site, of_stations.with_known), terms.root)
        self._to_stations = (earlier @ terms.root).T  # RᵀR k, by site and station
        self.at_stations = self.respond(of_stations)

    def respond(self, places: Correlations, explained: Floats32 | None = None) -> FieldResponse:
        """A caller that knows `explained` saves the largest product, and gets no `earlier`."""
        with_known, weights = mix(self.fitted.site, places.with_known), self._terms.weights
        if explained is None:
            earlier = times_transpose(with_known, self._terms.root)
            explained = np.vecdot(earlier, earlier)
        else:
            earlier = with_known[:, :0]
        overlap = with_known @ self._to_stations if len(weights) else None
        return FieldResponse(
            with_known @ weights, earlier, explained, places.with_stations, overlap
        )

    def site_term(self, places: Correlations) -> Floats32:
        return mix(self.fitted.site, places.with_known) @ self._terms.weights


def site_term_of(measure: Measure, calibrated: Callable[[Measure], Floats32]) -> Floats32:
    """Of any base measure, from the terms of the calibrated ones."""
    parts = [share * calibrated(other) for other, share in calibrated_shares(measure).items()]
    return np.asarray(sum(parts))


@dataclass(frozen=True)
class Observations:
    """What bears on one measure: each station's value of it, or its stand-in."""

    rows: Ints  # among the stations
    is_direct: Bools
    residual: Floats  # r of `conditioned`: after the station's term
    covariance: Floats  # C, up to its diagonal; in single precision if it is large
    likeness: Floats  # the covariance of each row's fields with the measure's, over its own
    loadings: Floats  # G, by row and shape
    # A direct row's column of C is its k, plus `shared` times its `shares`, plus its `own`.
    shared: Floats
    shares: Floats
    own: Floats


@dataclass(frozen=True)
class ResidualModel:
    fields: Mapping[Measure, SpatialField]  # by base measure
    scatters: Mapping[Measure, Scatter]  # likewise, blended for this earthquake
    corrections: Mapping[Measure, Floats]  # likewise: μ for each row of `trend_shapes`
    stations: PlacePrior
    lone_horizontal: Bools
    short_filter: Bools
    correlation: Floats  # between every two base measures
    mw: float
    mw_sigma: float
    novelty: float  # 0 for the kind of earthquake that was calibrated on, 1 for any other

    def field_scale(self, measure: Measure) -> float:
        """The site field's variance in this earthquake over the fitted one."""
        now, fitted = self.scatters[measure].site, self.fields[measure].fitted.site
        return (math.hypot(*now) / (math.hypot(*fitted) or 1)) ** 2

    def shape_sigmas(self, measure: Measure) -> Floats:
        """The standard deviations of the amplitudes of `PlacePrior.shapes`."""
        return np.append(self.scatters[measure].trends, [1, 1, self.mw_sigma])

    def prior_sigma(self, measure: Measure, here: PlacePrior) -> Floats:
        """About the published models, with nothing observed and no contributions."""
        correction = self.corrections[measure] @ here.trends
        shared = self.shape_sigmas(measure) ** 2 @ here.shapes(measure) ** 2
        spatial = self.scatters[measure].phi ** 2
        return np.asarray(np.sqrt(correction**2 + shared + spatial + here.own_variance(measure)))

    def observations(self, measure: Measure, ln_observed: Floats) -> Observations:
        """`ln_observed` is by station and base measure, and NaN where there is no value."""
        target, scatter = BASE_MEASURES.index(measure), self.scatters[measure]
        rows = np.flatnonzero(np.isfinite(ln_observed).any(axis=1))
        observed = np.isfinite(ln_observed[rows])
        correlation = self.correlation
        weights = stand_in_weights(observed, correlation, target)
        loadings = np.einsum("im,msi->is", weights, self._loadings[:, :, rows])
        loadings[:, :-1] /= weights.sum(axis=1, keepdims=True)
        patterns, magnitude = loadings[:, :-1], loadings[:, -1]
        # A stand-in's fields are the target's, but for their size, which is fitted from 1 s up.
        size = np.ones(len(rows))
        if measure.period_s >= 1:
            size = weights @ self._phis / weights.sum(axis=1) / scatter.phi
        # The magnitude's error is the same in every measure, so it escapes their correlation.
        common = np.column_stack([magnitude, self._filter_offset(rows, weights)])
        own = (
            (size * scatter.record) ** 2
            + self.stations.own_variance(measure)[rows]
            + LONE_HORIZONTAL_SIGMA**2 * self.lone_horizontal[rows]
        )
        variances = np.square(np.column_stack([patterns, common, size * scatter.phi])).sum(axis=1)
        kind = precision_for(variances, own.min(initial=np.inf))

        field, site_scale = self.fields[measure].at_stations, self.field_scale(measure)
        alike = weights @ correlation if (weights != weights[:1]).any() else None
        covariance = np.zeros((len(rows), len(rows)), kind)
        for start in range(0, len(rows), _ROWS_AT_ONCE):
            part, left = slice(start, start + _ROWS_AT_ONCE), slice(start + _ROWS_AT_ONCE)
            block = field.covariance(scatter, site_scale, rows[part], rows[left]).astype(kind)
            block *= np.outer(size[part].astype(kind), size[left].astype(kind))
            block += _products(patterns[part], patterns[left], kind)
            if alike is not None:
                block *= _products(alike[part], weights[left], kind)
            block += _products(common[part], common[left], kind)
            covariance[part, left] = block
        covariance[np.diag_indices(len(rows))] += own
        likeness, shares = weights @ correlation[target], np.column_stack([patterns, common])
        loadings[:, :-1] *= likeness[:, None]
        residual = np.nansum(weights * (ln_observed - self._ln_prior)[rows], axis=1)
        return Observations(
            rows=rows,
            is_direct=observed[:, target],
            residual=residual,
            covariance=covariance,
            likeness=size * likeness,
            loadings=loadings,
            shared=np.column_stack([loadings[:, :-1], common]),
            shares=shares,
            own=own,
        )

    @cached_property
    def _ln_prior(self) -> Floats:
        """By station and base measure, with the correction and the station's term."""
        values, fields = self.stations.values, self.fields
        return np.column_stack(
            [
                values[measure].ln_median
                + self.corrections[measure] @ self.stations.trends
                + site_term_of(measure, lambda m: fields[m].at_stations.site_term)
                for measure in BASE_MEASURES
            ]
        )

    @cached_property
    def _loadings(self) -> Floats:
        """The shapes times their sigmas, by base measure, shape and station."""
        shapes = self.stations.shapes
        return np.stack([shapes(m) * self.shape_sigmas(m)[:, None] for m in BASE_MEASURES])

    @cached_property
    def _phis(self) -> Floats:
        return np.array([self.scatters[measure].phi for measure in BASE_MEASURES])

    def _filter_offset(self, rows: Ints, weights: Floats) -> Floats:
        """Beside longer filters, 2 s-filtered records give the pattern but not the level."""
        long_share = weights[:, _PERIODS_S >= FILTERED_FROM_S].sum(axis=1)
        filtered = self.short_filter[rows]
        has_both = (long_share[~filtered] > 0).any()
        return np.asarray(_FILTER_OFFSET_SIGMA * long_share * filtered * has_both)


def _products(one: Floats, other: Floats, kind: type[np.floating[Any]]) -> Floats:
    """Of each row of one with each of the other, in that precision."""
    return np.asarray(one.astype(kind) @ other.astype(kind).T)
