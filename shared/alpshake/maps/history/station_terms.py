"""The lasting site field, given the contributions of earlier earthquakes.

Each earthquake's residuals are the site field at its stations plus that earthquake's own terms.
Its information about the field is therefore a sum's term, and leaving it out is exact.

For m sites, let K (m, m) be the field's covariance, and let earthquake e have the residuals rₑ
(in ln units, over the ground that the map assumes) with the covariance Cₑ of its own terms.
With Λ = Σ Cₑ⁻¹ and b = Σ Cₑ⁻¹ rₑ, each placed at its sites, the field at a place whose
covariance with the sites is k (m) has

    mean = kᵀ (K + Λ⁻¹)⁻¹ Λ⁻¹ b,    variance = its prior variance − kᵀ (K + Λ⁻¹)⁻¹ k
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.disk_cache import disk_cached
from alpshake.maps.covariance.algebra import inverse, times_transpose, whitener
from alpshake.maps.covariance.correlation import ShortRange, Sites, mix
from alpshake.maps.covariance.scatter import FILTERED_FROM_S, LONE_HORIZONTAL_SIGMA, Scatter
from alpshake.maps.covariance.trends import TREND_TERMS, trend_shapes
from alpshake.maps.history.contribution import Contribution
from alpshake.measures import CALIBRATED_MEASURES, Measure
from alpshake.threads import side_by_side

# An earthquake's level is left free, so that a bias of magnitudes cannot become a site term.
FREE_LEVEL_SIGMA = 10.0
_PLACES_AT_ONCE = 384
_LEAST_INFORMATION = 1e-9  # of a site that has no record of a measure


@dataclass(frozen=True)
class EventResiduals:
    """One measure of one contribution, at the stations that have it."""

    rows: Ints  # among the contribution's stations
    over_rock: Floats
    shapes: Floats  # as `trend_shapes`
    stack: Floats32  # as `Sites.own_correlations`
    known: Floats  # the covariance that is not fitted: levels and lone horizontals
    short_filter: Bools  # the records that the filter gives a level of their own

    def covariance(self, scatter: Scatter) -> Floats:
        """Of everything but the site field."""
        is_level = np.array(TREND_TERMS) == "event"
        loadings = self.shapes.T * np.where(is_level, 0, scatter.trends)
        total = self.known + loadings @ loadings.T + mix(scatter.path, self.stack)
        total[np.diag_indices_from(total)] += scatter.record**2
        return np.asarray(total)


@dataclass(frozen=True)
class SiteTerms:
    """One measure. With k a place's prior covariance with the sites, the field there has the mean
    k·weights, and |root k|² of its variance is explained."""

    weights: Floats32
    root: Floats32  # lower triangular


class History(NamedTuple):
    contributions: tuple[Contribution, ...]
    scatters: tuple[Scatter, ...]  # by calibrated measure
    short_range: ShortRange


@dataclass(frozen=True)
class _Evidence:
    over_rock: Floats  # Λ⁻¹ b: each site's amplification by the records alone
    root: Floats32  # of (K + Λ⁻¹)⁻¹


@dataclass(frozen=True)
class KnownSites:
    sites: Sites
    evidence: Mapping[Measure, _Evidence]

    def terms(self, measure: Measure, ln_site: Floats) -> SiteTerms:
        """The departure from a site map that gives the sites this amplification over rock."""
        known = self.evidence[measure]
        departure = (known.over_rock - ln_site).astype(np.float32)
        return SiteTerms(known.root.T @ (known.root @ departure), known.root)


def residuals_of(
    contribution: Contribution, short_range: ShortRange
) -> dict[Measure, EventResiduals]:
    sites, stations = contribution.sites, contribution.stations
    over_rock = np.array([row.over_rock for row in stations], dtype=float)
    rrup_km = np.array([row.rrup_km for row in stations])
    shapes = trend_shapes(contribution.event, sites.lon, sites.lat, rrup_km)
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
        found[measure] = EventResiduals(rows, column[rows], shapes[:, rows], own, known, group)
    return found


def join_sites(contributions: Sequence[Contribution]) -> tuple[Sites, list[Ints]]:
    """Every site, and where each contribution's stations are among them."""
    sites, columns = Sites.none(), []
    for contribution in contributions:
        sites, found = sites.including(contribution.sites)
        columns.append(found)
    return sites, columns


@lru_cache(maxsize=3)
@disk_cached
def known_sites(history: History) -> KnownSites:
    """An event's later maps reuse the result."""
    contributions, scatters, short_range = history
    sites, columns = join_sites(contributions)
    events = [residuals_of(contribution, short_range) for contribution in contributions]
    stack = sites.own_correlations(short_range)

    def evidence(measure: Measure) -> _Evidence:
        scatter = scatters[CALIBRATED_MEASURES.index(measure)]
        information, pull = np.zeros((len(sites), len(sites))), np.zeros(len(sites))
        for event, found in zip(events, columns, strict=True):
            residuals = event[measure]
            precision, at = inverse(residuals.covariance(scatter)), found[residuals.rows]
            information[at[:, None], at] += precision
            pull[at] += precision @ residuals.over_rock
        root, error, _ = explaining_root(mix(scatter.site, stack), information)
        return _Evidence(error @ pull, root.astype(np.float32))

    return KnownSites(sites, side_by_side(evidence, CALIBRATED_MEASURES))


@lru_cache(maxsize=3)
@disk_cached
def explained_variance(history: History, xyz: bytes) -> Floats32:
    """|root k|² by calibrated measure and place, of the smooth scales. It is a map's largest
    product, and the same for all maps of a region."""
    known, places = known_sites(history), np.frombuffer(xyz).reshape(-1, 3)

    def explained(start: int) -> list[Floats32]:
        stack = known.sites.correlations(places[start : start + _PLACES_AT_ONCE])
        products = (
            times_transpose(mix(scatter.site, stack), evidence.root)
            for scatter, evidence in zip(history.scatters, known.evidence.values(), strict=True)
        )
        return [np.vecdot(product, product) for product in products]

    return np.hstack(list(side_by_side(explained, range(0, len(places), _PLACES_AT_ONCE)).values()))


def explaining_root(
    covariance: Floats | Floats32, information: Floats
) -> tuple[Floats, Floats, float]:
    """The triangular R with RᵀR = (K + Λ⁻¹)⁻¹, then Λ⁻¹, and ln |I + KΛ|."""
    of_information = whitener(information + _LEAST_INFORMATION * np.eye(len(information)))
    error = of_information.T @ of_information
    root = whitener(covariance + error)
    return root, error, float(-2 * np.log(root.diagonal() * of_information.diagonal()).sum())
