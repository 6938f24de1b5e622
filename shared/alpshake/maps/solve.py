"""The fast solution of a `ResidualModel`. It is exact, and is tested against `dense`.

This is the conditional normal of Worden et al. (2018), BSSA 108, with the shared terms kept apart
as in Engler et al. (2022), BSSA 112. There the event term is the only shared one; here each of the
`SHAPES` is. Everything is in natural-log units. For one measure and n stations,

    r   (n)          the observations less the prior, the correction and the site terms
    C   (n, n)       their covariance, with C = L Lᵀ; "whitened" is multiplied by L⁻¹
    s   (shapes)     the shapes at a place x, whose amplitudes have the means μ and the sigmas σ
    G   (n, shapes)  the covariance of r with the amplitudes, each divided by its σ
    k   (n)          the covariance of r with the fields at x

Given r, the amplitudes have the mean a = μ + σ GᵀC⁻¹r and the covariance A = σ (I − GᵀC⁻¹G) σ.
The fields at x enter through three things, which together are the place's summary:

    shift = site term(x) + kᵀC⁻¹r,    g = σ GᵀC⁻¹k,    explained = |u|²

where u is L⁻¹k followed by the R k of `site_terms`. Then

    mean(x)          = prior(x) + aᵀs + shift                                          (2)
    covariance(x, y) = fields(x, y) + nugget + sₓᵀA sᵧ − sₓᵀgᵧ − gₓᵀsᵧ − uₓ·uᵧ           (3)
"""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from alpshake.algebra import times_transpose, whitener
from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.maps.prior import PlacePrior
from alpshake.maps.residuals import ResidualModel, Rows
from alpshake.maps.result import Estimate, PlaceEstimates, Places, batches, in_parts
from alpshake.maps.site_terms import SiteField, SiteTerms, known_sites, site_term
from alpshake.maps.sites import NO_SITE, Sites
from alpshake.maps.terms import LOCAL, RANGES_KM, SHAPES, covariance_of, rows_of
from alpshake.measures import CALIBRATED_MEASURES, Measure, calibrated_like, calibrated_shares
from alpshake.models.yielding import SOFTNESS_MEASURES, ln_vs30_ratio
from alpshake.threads import side_by_side

# The rows of a summary. `SOFTNESS` is the change of ln Vs30 that the site terms imply.
SOFTNESS, SHIFT, WITH_SHAPES, EXPLAINED = 0, 1, slice(2, -1), -1
SUMMARY_ROWS = len(SHAPES) + 3
_PAIRS_AT_ONCE = 2**20  # of places and sites; bounds memory
# Single precision halves the time of a large covariance, unless that is nearly singular.
_SINGLE_FROM_STATIONS, _SINGLE_UP_TO_CONDITION = 500, 3e5
_THREADS_FROM_STATIONS = 250  # with fewer, the steps are too short to share

Kept = TypeVar("Kept")


@dataclass(frozen=True)
class SharedTerms:
    """What all places share of one measure, given the observations."""

    amplitudes: Floats32  # a
    covariance: Floats32  # A
    field_variance: float  # φ²
    record_variance: float  # the part of it that nothing can explain
    sigma_factor: float

    def estimate(self, here: PlacePrior, measure: Measure, summary: Floats32 | None) -> Estimate:
        """Equation (2), and (3) for x = y. With no summary, the fields add nothing."""
        shapes = here.shapes(measure)
        shift, with_shapes = self.amplitudes @ shapes, (self.covariance / 2) @ shapes
        variance = self.field_variance + here.own_variance(measure)
        if summary is not None:
            shift += summary[SHIFT]
            shift += here.site_term_yielding(measure, summary[SOFTNESS])
            with_shapes -= summary[WITH_SHAPES]
            variance -= summary[EXPLAINED]
        variance += 2 * np.einsum("ij,ij->j", with_shapes, shapes)
        ln_median = np.add(here.values[measure].ln_median, shift, dtype=np.float32)
        return Estimate(ln_median, self.sigma(variance))

    def sigma(self, variance: Floats32) -> Floats32:
        return np.asarray(self.sigma_factor * np.sqrt(np.maximum(variance, self.record_variance)))

    def event_term(self, magnitude_slope: float) -> tuple[float, float]:
        """The level's and the magnitude's amplitudes together, and their standard deviation."""
        shape = np.zeros(len(SHAPES))
        shape[rows_of("event", "magnitude")] = 1, magnitude_slope
        variance = shape @ self.covariance @ shape
        return float(shape @ self.amplitudes), float(self.sigma_factor * np.sqrt(variance))


def estimates(
    here: PlacePrior,
    shared: Mapping[Measure, SharedTerms],
    summary_of: Callable[[Measure], Floats32 | None],
) -> PlaceEstimates:
    """Every answer of a map is made here, whether its summaries are exact or interpolated."""
    found = {m: shared[m].estimate(here, m, summary_of(m)) for m in here.values}
    to = here.distances
    return PlaceEstimates(to.rrup_km, to.rjb_km, here.ground.vs30, found, here.relation)


class Equations(NamedTuple):
    """One measure at the stations that have a value."""

    stations: Ints
    rows: Rows
    residuals: Floats  # r
    root: Floats  # L⁻¹, in single precision if it is large


class Conditioned:
    """One measure, given its equations."""

    def __init__(self, model: ResidualModel, measure: Measure, equations: Equations) -> None:
        self.stations, rows, residuals, root = equations
        scatter, column = model.scatter(measure), model.measures.index(measure)
        correlation = rows.weights @ model.correlation[column]
        given = np.column_stack([residuals, rows.with_amplitudes(correlation)])
        whitened = (root @ given.astype(root.dtype)).astype(float)
        residuals, loadings, sigmas = whitened[:, 0], whitened[:, 1:], scatter.shapes
        self.is_observed: Bools = np.isfinite(model.observations.ln_values[self.stations, column])
        self.root = root.astype(np.float32, copy=False)
        self.field_factor = (rows.size * correlation).astype(np.float32)  # of k, for a stand-in
        self.to_summary = np.column_stack([residuals, loadings * sigmas]).astype(np.float32)
        # Left out, observation i misses by (C⁻¹r)ᵢ / C⁻¹ᵢᵢ, with the variance 1 / C⁻¹ᵢᵢ.
        sigma = np.einsum("ij,ij->j", root, root).astype(float) ** -0.5
        scores = residuals.astype(root.dtype) @ root * sigma
        factor = model.sigma_factor(scores)
        self.left_out_residual, self.left_out_sigma = scores * sigma, factor * sigma
        left = np.eye(len(SHAPES)) - loadings.T @ loadings
        self.shared = SharedTerms(
            amplitudes=(model.means(measure) + sigmas * (residuals @ loadings)).astype(np.float32),
            covariance=(np.outer(sigmas, sigmas) * left).astype(np.float32),
            field_variance=scatter.phi**2,
            record_variance=scatter["record"] ** 2,
            sigma_factor=factor,
        )


@dataclass(frozen=True)
class Projection:
    """One measure's fields at some places, given the observations."""

    summary: Floats32  # by row and place
    whitened: Floats32  # L⁻¹k, by place and station
    earlier: Floats32  # R k, by place and known site
    site_scale: float

    def products(self, other: "Projection", own: Ints | slice, theirs: Ints | slice) -> Floats32:
        """uₓ·uᵧ between each of these places here and its partner there."""
        now = np.vecdot(self.whitened[own], other.whitened[theirs])
        before = np.vecdot(self.earlier[own], other.earlier[theirs])
        return np.asarray(now + self.site_scale * before)


@dataclass(frozen=True)
class SmoothPart:
    """One measure at some places, without the local kernel and the nugget, which are their own."""

    sites: Sites
    rrup_km: Floats
    shapes: Floats  # s, by place
    with_shapes: Floats  # g
    explaining: Floats32  # u
    shared: SharedTerms
    variances: Floats  # of the fields, by kernel

    @property
    def local_variance(self) -> float:
        left = self.shared.field_variance - self.variances.sum()
        return float(self.shared.sigma_factor**2 * left)

    def covariance(self, other: "SmoothPart") -> Floats:
        """Equation (3)."""
        total = (self.shapes @ self.shared.covariance - self.with_shapes) @ other.shapes.T
        total -= self.shapes @ other.with_shapes.T + self.explaining @ other.explaining.T
        total += covariance_of(self.variances, other.sites.correlations(self.sites.xyz))
        return np.asarray(self.shared.sigma_factor**2 * total)

    def variance(self) -> Floats:
        shared = np.vecdot(self.shapes @ self.shared.covariance - 2 * self.with_shapes, self.shapes)
        left = self.variances.sum() + shared - np.vecdot(self.explaining, self.explaining)
        return np.asarray(self.shared.sigma_factor**2 * np.maximum(left, 0))


class Posterior:
    """Each measure is solved when it is first asked for."""

    def __init__(self, model: ResidualModel) -> None:
        self.model, self._solved = model, dict[Measure, Conditioned]()
        known = known_sites(model.history)
        self.known = known.sites
        # The known sites come first, and then the earthquake's other stations.
        self.sites, self.station_sites = known.sites.including(model.observations.sites)
        self._among_sites = self.sites.own_correlations(model.history.short_range)
        with_known, self._among_stations = self._split(self._among_sites[:, self.station_sites])
        ground = model.prior.at(known.sites.places, CALIBRATED_MEASURES).trees
        self._site_fields = side_by_side(
            lambda m: SiteField(model.history, known, m, ground[m].ln_site, with_known),
            CALIBRATED_MEASURES,
        )
        at_stations = {m: field.at_stations for m, field in self._site_fields.items()}
        self._residuals = model.residuals({m: terms.mean for m, terms in at_stations.items()})

    def keeping(self, ln_values: Floats) -> "Posterior":
        """With some of the observed values set to NaN."""
        other = copy.copy(self)
        other.model, other._solved = self.model.keeping(ln_values), {}
        return other

    def equations(self, measure: Measure, ln_values: Floats) -> Equations:
        """From those of the observations that are not NaN in `ln_values`."""
        stations = np.flatnonzero(np.isfinite(ln_values).any(axis=1))
        rows = self.model.rows(measure, ln_values)
        site_terms = self._site_fields[calibrated_like(measure)].at_stations
        fields = self._fields(measure, self._among_stations, site_terms, stations)
        fields = fields if len(stations) == len(fields) else fields[stations]
        trace = (
            fields.trace() + np.square(rows.loadings).sum() + np.square(rows.filter_offset).sum()
        )
        is_safe = trace < _SINGLE_UP_TO_CONDITION * rows.nugget.min(initial=np.inf)
        is_single = is_safe and len(stations) >= _SINGLE_FROM_STATIONS
        covariance = rows.covariance(
            fields if is_single else fields.astype(float), self.model.correlation
        )
        residuals = np.nansum(rows.weights * self._residuals[stations], axis=1)
        return Equations(stations, rows, residuals, whitener(covariance))

    def solved(self, measures: Sequence[Measure]) -> dict[Measure, Conditioned]:
        def solve(measure: Measure) -> Conditioned:
            equations = self.equations(measure, self.model.observations.ln_values)
            return Conditioned(self.model, measure, equations)

        new = [measure for measure in measures if measure not in self._solved]
        is_large = len(self.station_sites) >= _THREADS_FROM_STATIONS
        self._solved |= side_by_side(solve, new) if is_large else {m: solve(m) for m in new}
        return {measure: self._solved[measure] for measure in measures}

    def shared(self, measures: Sequence[Measure]) -> dict[Measure, SharedTerms]:
        return {measure: own.shared for measure, own in self.solved(measures).items()}

    def correlations(self, places: Places) -> Floats32:
        """By kernel, place and site."""
        own, short_range = self.sites.find(places), self.model.history.short_range
        stack = self.sites.correlations(Sites.of(places).xyz, short_range, own)
        share = np.where(own == NO_SITE, self.model.prior.local_share(places), 1)
        stack[RANGES_KM.index(LOCAL)] *= share[:, None].astype(np.float32)
        if not self.model.has_data:  # the map is the prior, but for the terms of named stations
            stack[:, own == NO_SITE] = 0
        return stack

    def project(
        self,
        stack: Floats32,
        measures: Sequence[Measure],
        keep: Callable[[Measure, Projection], Kept],
        explained: Mapping[Measure, Floats32] | None = None,
    ) -> dict[Measure, Kept]:
        """What is kept of each measure's projection, at places with these correlations.

        `explained` is the places' `explained_variance`, which saves work if it is known.
        """
        solved, (with_known, with_stations) = self.solved(measures), self._split(stack)
        soft = SOFTNESS_MEASURES if self.model.prior.yielding else ()
        site_terms = side_by_side(
            lambda m: self._site_fields[m].at(with_known, explained[m] if explained else None),
            dict.fromkeys(other for m in (*measures, *soft) for other in calibrated_shares(m)),
        )
        means = {measure: terms.mean for measure, terms in site_terms.items()}
        softness = ln_vs30_ratio(means.__getitem__) if soft else 0

        def project(measure: Measure) -> Kept:
            own, terms = solved[measure], site_terms[calibrated_like(measure)]
            covariance = self._fields(measure, with_stations, terms, own.stations)
            covariance *= own.field_factor
            whitened, scale = times_transpose(covariance, own.root), self.model.site_scale(measure)
            summary = np.empty((SUMMARY_ROWS, len(whitened)), dtype=np.float32)
            summary[SOFTNESS] = softness
            summary[SHIFT:EXPLAINED] = (whitened @ own.to_summary).T
            summary[SHIFT] += site_term(measure, means)
            summary[EXPLAINED] = scale * terms.explained + np.vecdot(whitened, whitened)
            return keep(measure, Projection(summary, whitened, terms.whitened, scale))

        return side_by_side(project, measures)

    def summaries(self, stack: Floats32, measures: Sequence[Measure]) -> dict[Measure, Floats32]:
        return self.project(stack, measures, lambda _, whole: whole.summary)

    @cached_property
    def at_sites(self) -> dict[Measure, Projection]:
        """At each site, as a place that names it."""
        return self.project(self._among_sites, self.model.measures, lambda _, whole: whole)

    def at(self, places: Places, measures: Sequence[Measure]) -> PlaceEstimates:
        def estimate(some: Places) -> PlaceEstimates:
            here = self.model.prior.at(some, measures, self.sites.find(some) != NO_SITE)
            summaries = self.summaries(self.correlations(some), measures)
            return estimates(here, self.shared(measures), summaries.get)

        size = max(_PAIRS_AT_ONCE // max(len(self.sites), 32), 1024)
        return in_parts(places, [(estimate, rows) for rows in batches(len(places.lon), size)])

    def smooth_part(self, measure: Measure, lon: Floats, lat: Floats) -> SmoothPart:
        sites = Sites.of(Places(lon, lat))
        here = self.model.prior.at(sites.places, [measure])
        stack = self.sites.correlations(sites.xyz) * self.model.has_data
        found = self.project(stack, [measure], lambda _, whole: whole)[measure]
        return SmoothPart(
            sites,
            here.distances.rrup_km,
            here.shapes(measure).T.astype(float),
            found.summary[WITH_SHAPES].T.astype(float),
            np.hstack([found.whitened, math.sqrt(found.site_scale) * found.earlier]),
            self.shared([measure])[measure],
            self.model.scatter(measure).variances() * np.not_equal(RANGES_KM, LOCAL),
        )

    def site_terms(self, places: Places) -> dict[Measure, Floats32]:
        """What earlier earthquakes say of these places."""
        with_known, _ = self._split(self.correlations(places))
        found = {m: field.at(with_known).mean for m, field in self._site_fields.items()}
        return {measure: site_term(measure, found) for measure in self.model.measures}

    def at_stations(self) -> dict[Measure, Estimate]:
        """At each station, from all of them."""
        here, shared = self.model.at_stations, self.shared(self.model.measures)
        return {
            m: shared[m].estimate(here, m, own.summary[:, self.station_sites])
            for m, own in self.at_sites.items()
        }

    def left_out(self) -> dict[Measure, Estimate]:
        """At each station, from all the others."""
        here, at_sites = self.model.at_stations, self.at_sites
        from_all = self.at_stations()

        def from_others(measure: Measure) -> Estimate:
            own, found, with_all = self._solved[measure], at_sites[measure], from_all[measure]
            # The kriging weight of each station at its own place.
            whitened = found.whitened[self.station_sites[own.stations]]
            whitened += (own.to_summary[:, 1:] @ here.shapes(measure)[:, own.stations]).T
            weight = np.einsum("ij,ji->i", whitened, own.root)
            mean, variance = with_all.ln_median.astype(float), with_all.ln_sigma.astype(float) ** 2
            mean[own.stations] -= weight * own.left_out_residual
            variance[own.stations] += (weight * own.left_out_sigma) ** 2
            return Estimate(mean, np.sqrt(variance))

        return side_by_side(from_others, self.model.measures)

    def _split(self, stack: Floats32) -> tuple[Floats32, Floats32]:
        """The correlations with the known sites, and those with the stations."""
        with_known = np.ascontiguousarray(stack[:, :, : len(self.known)])
        return with_known, stack.take(self.station_sites, axis=2)

    def _fields(
        self, measure: Measure, stack: Floats32, site_terms: SiteTerms, stations: Ints
    ) -> Floats32:
        """fields(x, i), less what earlier earthquakes explain, by place and these stations."""
        total = covariance_of(self.model.scatter(measure).variances(), stack)
        if len(self.known):
            total -= np.float32(self.model.site_scale(measure)) * site_terms.with_stations
        return total if len(stations) == total.shape[1] else total.take(stations, axis=1)
