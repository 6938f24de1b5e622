"""The site field, which lasts, as earlier earthquakes have shown it.

Each earthquake's residuals are the site field at its stations plus that earthquake's own terms.
Its information about the field is therefore a sum's term, and leaving it out is exact.

For m sites, let K (m, m) be the field's covariance, and let earthquake e have the residuals rₑ
(in ln units, over the ground that the map assumes) with the covariance Cₑ of its own terms.
With Λ = Σ Cₑ⁻¹ and b = Σ Cₑ⁻¹ rₑ, each placed at its sites, and RᵀR = (K + Λ⁻¹)⁻¹, the field at
places x and y, whose covariances with the sites are kₓ and kᵧ (m), has

    mean = kₓᵀ RᵀR Λ⁻¹ b,    covariance = its prior covariance − (R kₓ)·(R kᵧ)
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import cho_solve

from alpshake.algebra import lower_inverse, times_transpose, upper_factor, whitener
from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.disk_cache import disk_cached
from alpshake.maps.contribution import Contribution, join_sites
from alpshake.maps.grid import Grid
from alpshake.maps.result import batches
from alpshake.maps.sites import Sites
from alpshake.maps.terms import (
    FILTERED_FROM_S,
    LONE_HORIZONTAL_SIGMA,
    PATH_FIELDS,
    SITE_FIELDS,
    Geometry,
    Scatter,
    ShortRange,
    covariance_of,
    trend_shapes,
)
from alpshake.measures import CALIBRATED_MEASURES, Measure, calibrated_shares
from alpshake.threads import side_by_side
from alpshake.values import Value

# An earthquake's level is left free, so that a bias of magnitudes cannot become a site term.
FREE_LEVEL_SIGMA = 10.0
_PLACES_AT_ONCE = 384
_LEAST_INFORMATION = 1e-9  # of a site that has no record of a measure


class History(Value):
    """The earlier earthquakes that a map learns from, and the terms as they were fitted."""

    contributions: tuple[Contribution, ...]
    scatters: tuple[Scatter, ...]  # by calibrated measure
    short_range: ShortRange

    def scatter(self, measure: Measure) -> Scatter:
        return self.scatters[CALIBRATED_MEASURES.index(measure)]

    def emptied(self) -> "History":
        return self.model_copy(update={"contributions": ()})


@lru_cache(maxsize=2)
def history_near(history: History, grid: Grid, margin_km: float) -> History:
    kept = (
        one.keeping(grid.holds(one.sites.lon, one.sites.lat, margin_km))
        for one in history.contributions
    )
    return history.model_copy(update={"contributions": tuple(one for one in kept if one)})


@dataclass(frozen=True)
class EventResiduals:
    """One measure of one contribution, at the stations that have it."""

    rows: Ints  # among the contribution's stations
    over_rock: Floats
    trends: Floats  # by row of `TREND_SHAPES` and station
    stack: Floats32  # as `Sites.own_correlations`
    known: Floats  # the covariance that is not fitted: levels and lone horizontals
    short_filter: Bools  # the records that the filter gives a level of their own

    def covariance(self, scatter: Scatter) -> Floats:
        """Cₑ: of everything but the site field."""
        loadings = self.trends.T * scatter.changed(event=0).shapes[: len(self.trends)]
        total = self.known + loadings @ loadings.T
        total += covariance_of(scatter.variances(PATH_FIELDS), self.stack)
        total[np.diag_indices_from(total)] += scatter["record"] ** 2
        return np.asarray(total)


def residuals_of(
    contribution: Contribution, short_range: ShortRange
) -> dict[Measure, EventResiduals]:
    sites, stations = contribution.sites, contribution.stations
    over_rock = np.array([row.over_rock for row in stations], dtype=float)
    rrup_km = np.array([row.rrup_km for row in stations])
    trends = trend_shapes(Geometry(contribution.event, sites.lon, sites.lat, rrup_km))
    stack = sites.own_correlations(short_range)
    lone = np.array([row.lone_horizontal for row in stations])
    filtered = np.array([row.short_filter for row in stations])
    found = {}
    for measure, column in zip(CALIBRATED_MEASURES, over_rock.T, strict=True):
        rows = np.flatnonzero(np.isfinite(column))
        group = filtered[rows] & (measure.period_s >= FILTERED_FROM_S)
        known = FREE_LEVEL_SIGMA**2 * (group[:, None] == group)
        known += np.diag(LONE_HORIZONTAL_SIGMA**2 * lone[rows])
        own = stack if len(rows) == len(column) else stack[:, rows[:, None], rows]
        found[measure] = EventResiduals(rows, column[rows], trends[:, rows], own, known, group)
    return found


@dataclass(frozen=True)
class KnownSites:
    """What a history says, whatever the ground of the map. Arrays are by calibrated measure."""

    sites: Sites
    over_rock: dict[Measure, Floats]  # Λ⁻¹ b: each site's amplification by the records alone
    roots: dict[Measure, Floats32]  # R, which is lower triangular


@lru_cache(maxsize=3)
@disk_cached
def known_sites(history: History) -> KnownSites:
    """An event's later maps reuse the result."""
    sites, columns = join_sites(history.contributions)
    events = [residuals_of(one, history.short_range) for one in history.contributions]
    stack = sites.own_correlations(history.short_range)

    def solved(measure: Measure) -> tuple[Floats, Floats32]:
        if not len(sites):
            return np.empty(0), np.empty((0, 0), np.float32)
        scatter = history.scatter(measure)
        information, pull = np.zeros((len(sites), len(sites))), np.zeros(len(sites))
        for event, found in zip(events, columns, strict=True):
            residuals = event[measure]
            root, at = whitener(residuals.covariance(scatter)), found[residuals.rows]
            information[at[:, None], at] += root.T @ root
            pull[at] += root.T @ (root @ residuals.over_rock)
        field = covariance_of(scatter.variances(SITE_FIELDS), stack)
        factor = information_factor(information)
        root = whitener(field + lower_inverse(factor))
        return cho_solve((factor, False), pull, check_finite=False), root.astype(np.float32)

    found = side_by_side(solved, CALIBRATED_MEASURES).items()
    return KnownSites(sites, {m: own[0] for m, own in found}, {m: own[1] for m, own in found})


def information_factor(information: Floats) -> Floats:
    """The `upper_factor` of Λ, which is overwritten."""
    information[np.diag_indices_from(information)] += _LEAST_INFORMATION
    return upper_factor(information)


@lru_cache(maxsize=3)
@disk_cached
def explained_variance(history: History, xyz: bytes) -> dict[Measure, Floats32]:
    """|R k|² of the smooth kernels. It is a map's largest product, and all of a region share it."""
    known, places = known_sites(history), np.frombuffer(xyz).reshape(-1, 3)
    parts = batches(len(places), _PLACES_AT_ONCE)

    def explained(part: int) -> list[Floats32]:
        stack = known.sites.correlations(places[parts[part]])
        products = (
            times_transpose(covariance_of(history.scatter(m).variances(SITE_FIELDS), stack), root)
            for m, root in known.roots.items()
        )
        return [np.vecdot(product, product) for product in products]

    by_measure = np.hstack(list(side_by_side(explained, range(len(parts))).values()))
    return dict(zip(known.roots, by_measure, strict=True))


@dataclass(frozen=True)
class SiteTerms:
    """The site field at some places."""

    mean: Floats32
    whitened: Floats32  # R k, by place and site
    explained: Floats32  # |R k|²
    with_stations: Floats32  # (R kₓ)·(R kᵧ), by place and station


class SiteField:
    """One calibrated measure's field, as a departure from the ground that a map assumes."""

    def __init__(
        self, history: History, known: KnownSites, measure: Measure, ln_site: Floats, of: Floats32
    ) -> None:
        """`ln_site` is that ground at the known sites, and `of` the stations' correlations."""
        self._variances = history.scatter(measure).variances(SITE_FIELDS)
        self._root = root = known.roots[measure]
        self._weights = root.T @ (root @ (known.over_rock[measure] - ln_site).astype(np.float32))
        self._to_stations = (times_transpose(covariance_of(self._variances, of), root) @ root).T
        self.at_stations = self.at(of)

    def at(self, stack: Floats32, explained: Floats32 | None = None) -> SiteTerms:
        """From correlations with the known sites. With `explained`, `whitened` is left empty."""
        covariance = covariance_of(self._variances, stack)
        whitened = covariance[:, :0]
        if explained is None:
            whitened = times_transpose(covariance, self._root)
            explained = np.vecdot(whitened, whitened)
        return SiteTerms(
            covariance @ self._weights, whitened, explained, covariance @ self._to_stations
        )


def site_term(measure: Measure, calibrated: Mapping[Measure, Floats32]) -> Floats32:
    """Of any base measure, from those of the calibrated ones."""
    shares = calibrated_shares(measure).items()
    return np.asarray(sum(share * calibrated[other] for other, share in shares))
