"""The spectrum at any period from 0.01 to 10 s, from a map's base measures.

Each of `BETWEEN_PERIODS_S` follows from three base measures about it, whose logarithms are y:

    line = a + Σ wᵢ yᵢ + g ln(Vs30 / 580),    Σ wᵢ = 1
    cap  = c + y of the next longer one
    ln Y = −ln(exp(−2 line) + exp(−2 cap)) / 2 + remainder                               (4)

The cap is the falling side of a spectrum, where DRS is nearly flat. So a small earthquake on hard
rock peaks at a short period. The errors e of the three pass on linearly:

    error = Σ bᵢ eᵢ + remainder                                                          (5)

The remainders are correlated between periods. A share of them is common to an earthquake, and the
rest is local, so a station that measured a period draws the map to its value. A cubic spline in
ln T joins these knots and the base measures, with PGA at 0.01 s.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from itertools import compress
from typing import Annotated, NamedTuple, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from scipy import sparse

from alpshake.arrays import Floats
from alpshake.event import Text
from alpshake.geodesy import pairs_within, to_xyz
from alpshake.maps.periods import complete_for
from alpshake.maps.result import Estimate, PlaceEstimates, Places
from alpshake.maps.sites import NO_SITE, Sites
from alpshake.maps.terms import ShortRange
from alpshake.measures import (
    BASE_MEASURES,
    BETWEEN_PERIODS_S,
    MAP_PERIODS_S,
    MIN_PERIOD_S,
    PGA,
    PGV,
    Measure,
    check_mappable,
    psa,
)
from alpshake.observations import Amplitudes
from alpshake.settings.sites import AVERAGE_VS30
from alpshake.values import Value

BETWEEN = tuple(map(psa, BETWEEN_PERIODS_S))
# The knots are the base measures, PGV too, and then those between them.
_KNOTS = (*BASE_MEASURES, *BETWEEN)
_OF_BETWEEN = slice(len(BASE_MEASURES), None)
_ON_SPLINE = tuple(knot for knot in _KNOTS if knot != PGV)
_SHARPNESS = 2.0
_SMOOTH_FROM_S = 3.0  # from here up the base measures lie close, and no knot is between them
# How far a record lies from the spline through its own values at the knots, and on a knot.
_JAGGED_SIGMA, _ON_KNOT_SIGMA = 0.08, 0.005
_RECORD_SHARE = 0.02  # of the local variance, which not even the station itself explains
_OUTLIER_SIGMAS, _OUTLIER_FACTOR = 8.0, 4.0  # wide, since a site may well ring at one period


def neighbours(measure: Measure) -> tuple[Measure, ...]:
    """The base measures of its line. The last is that of its cap."""
    three = (PGA, psa(0.3), psa(1)) if measure.period_s < 1 else (psa(1), psa(2), psa(3))
    cap = next(one for one in three if one.period_s > measure.period_s)
    return (*(one for one in three if one != cap), cap)


class Regression(Value):
    """The coefficients of equations (4) and (5) at one period."""

    level: float  # a
    weights: tuple[float, float]  # w of the first two `neighbours`
    ground: float  # g
    cap: float  # c
    slopes: tuple[float, float, float]  # b

    def predict(self, ln_neighbours: Floats, vs30: Floats) -> Floats:
        weights = np.array([*self.weights, 1 - sum(self.weights)])
        line = self.level + weights @ ln_neighbours + self.ground * np.log(vs30 / AVERAGE_VS30)
        above_cap = line - self.cap - ln_neighbours[-1]
        return np.asarray(line - np.log1p(np.exp(_SHARPNESS * above_cap)) / _SHARPNESS)


class SpectrumFit(Value):
    description: Text
    regressions: Annotated[dict[str, Regression], AfterValidator(complete_for(BETWEEN))]
    covariance: tuple[tuple[float, ...], ...]  # of the remainders
    event_share: float = Field(gt=0, lt=1)

    @model_validator(mode="after")
    def _is_covariance(self) -> Self:
        if {len(self.covariance), *map(len, self.covariance)} != {len(BETWEEN)}:
            raise ValueError(f"the covariance does not have {len(BETWEEN)} periods")
        if np.linalg.eigvalsh(self.covariance).min() <= 0:
            raise ValueError("the covariance is not positive definite")
        return self

    def predict(self, ln_base: Floats, vs30: Floats) -> Floats:
        """From ln Y by base measure and place, ln Y by knot and place with no remainder."""
        between = (self.regressions[m.name].predict(ln_base[_rows(m)], vs30) for m in BETWEEN)
        return np.vstack([ln_base, *between])


class Spectra(NamedTuple):
    """By knot and place."""

    ln_median: Floats
    ln_sigma: Floats

    def at(self, measures: Sequence[Measure]) -> dict[Measure, Estimate]:
        """Each of these base measures at every place."""
        weights = spline_weights(measures)
        rows = zip(weights @ self.ln_median, np.exp(weights @ np.log(self.ln_sigma)), strict=True)
        return {measure: Estimate(*own) for measure, own in zip(measures, rows, strict=True)}

    def each(self, measures: Sequence[Measure]) -> Estimate:
        """Each place at its own measure."""
        weights = spline_weights(measures)
        ln_sigma = np.exp(np.vecdot(weights, np.log(self.ln_sigma).T))
        return Estimate(np.vecdot(weights, self.ln_median.T), ln_sigma)


@dataclass(frozen=True)
class Remainders:
    """What the stations that measured other periods show, by station and period of `BETWEEN`."""

    sites: Sites
    means: Floats
    known: Floats  # the share of the variance that the station's own values explain
    short_range: ShortRange
    event_share: float

    def at(self, places: Places) -> tuple[Floats, Floats]:
        """The remainders' means and the shares of their variance that are left, by period and
        place. The sigma gains only from the station that tells a place most."""
        common, common_left, kriged = self._solution
        near, told = self._correlations(places), np.zeros((len(places.lon), len(BETWEEN)))
        np.maximum.at(told, near.row, near.data[:, None] ** 2 * self.known[near.col])
        left = (1 - (1 - _RECORD_SHARE) * told) * (1 - self.event_share + common_left)
        return (common + near @ kriged).T, left.T

    @cached_property
    def _solution(self) -> tuple[Floats, Floats, Floats]:
        """The common part, the share of variance that is left of it, and C⁻¹r of the local part."""
        from scipy.sparse.linalg import splu

        local = 1 - self.event_share
        left = 1 / (1 / self.event_share + self.known.sum(axis=0) / local)
        common = left * self.means.sum(axis=0) / local
        nugget = _RECORD_SHARE * sparse.eye_array(len(self.sites))
        among = (self._correlations(self.sites.places) + nugget).tocsc()
        return common, left, splu(among).solve(self.means - self.known * common)

    def _correlations(self, places: Places) -> sparse.coo_array:
        """By place and station. A place that names a station is that station."""
        xyz, own = to_xyz(places.lon, places.lat), self.sites.find(places)
        xyz[own != NO_SITE] = self.sites.xyz[own[own != NO_SITE]]
        place, site, apart_km = pairs_within(xyz, self.sites.xyz, self.short_range.range_km)
        shared = self.short_range.correlation(apart_km.astype(np.float32))
        shared[site == own[place]] = 1
        return sparse.coo_array((shared, (place, site)), (len(xyz), len(self.sites)), float)


@dataclass(frozen=True)
class Spectrum:
    """Carries one map's base measures to any period."""

    fit: SpectrumFit
    base_correlation: Floats
    remainders: Remainders | None = None

    def of(self, base: Mapping[Measure, Estimate], places: Places) -> Spectra:
        """`base` has every base measure at these places, and each place has a Vs30."""
        assert places.vs30 is not None
        ln_base = np.array([base[measure].ln_median for measure in BASE_MEASURES], dtype=float)
        sigmas = np.array([base[measure].ln_sigma for measure in BASE_MEASURES], dtype=float)
        ln_median = self.fit.predict(ln_base, places.vs30)
        variance = np.diag(self.fit.covariance)[:, None]
        if self.remainders:
            means, left = self.remainders.at(places)
            ln_median[_OF_BETWEEN] += means
            variance = variance * left
        passed_on = []
        for rows, slopes in zip(map(_rows, BETWEEN), self._slopes[_OF_BETWEEN], strict=True):
            among = (np.outer(slopes, slopes) * self.base_correlation)[np.ix_(rows, rows)]
            passed_on.append((sigmas[rows] * (among @ sigmas[rows])).sum(axis=0))
        return Spectra(ln_median, np.vstack([sigmas, np.sqrt(passed_on + variance)]))

    def at(
        self, base: PlaceEstimates, places: Places, measures: Sequence[Measure]
    ) -> PlaceEstimates:
        """`base` with these measures in place of its own. Those that it has stay as they are."""
        spectra = self.of(base.estimates, replace(places, vs30=base.vs30))
        found = spectra.at(measures) | base.estimates
        return replace(base, estimates={measure: found[measure] for measure in measures})

    def correlation(self, measures: Sequence[Measure], sigmas: Floats) -> Floats:
        """Between these measures, where the base measures have those sigmas."""
        loadings, weights = self._slopes * sigmas, spline_weights(measures)
        among_knots = loadings @ self.base_correlation @ loadings.T
        among_knots[_OF_BETWEEN, _OF_BETWEEN] += self.fit.covariance
        covariance = weights @ among_knots @ weights.T
        sigma = np.sqrt(covariance.diagonal())
        return np.asarray(covariance / np.outer(sigma, sigma))

    @cached_property
    def _slopes(self) -> Floats:
        """b, by knot and base measure."""
        slopes = np.eye(len(_KNOTS), len(BASE_MEASURES))
        for row, measure in zip(slopes[_OF_BETWEEN], BETWEEN, strict=True):
            row[_rows(measure)] = self.fit.regressions[measure.name].slopes
        return slopes


def remainders_of(
    fit: SpectrumFit,
    sites: Sites,
    values: Sequence[Amplitudes],
    ln_base: Floats,
    vs30: Floats,
    short_range: ShortRange,
) -> tuple[Remainders, list[list[str]]]:
    """From each station's `other_periods`. With the names of its outliers among those."""
    ln_knots, covariance = fit.predict(ln_base, vs30), np.array(fit.covariance)
    means, known = np.zeros((2, len(sites), len(BETWEEN)))
    outliers: list[list[str]] = [[] for _ in values]
    prior_precision = np.linalg.inv(covariance)
    for row, own in enumerate(values):
        if not own:
            continue
        weights = _weights_of(tuple(own))
        missed = np.log(list(own.values())) - weights @ ln_knots[:, row]
        seen = weights[:, _OF_BETWEEN]
        noise = np.where(abs(seen.max(axis=1) - 1) < 1e-6, _ON_KNOT_SIGMA, _JAGGED_SIGMA) ** 2
        sigma = np.sqrt(np.vecdot(seen @ covariance, seen) + noise)
        is_outlier = np.abs(missed) > np.maximum(_OUTLIER_SIGMAS * sigma, np.log(_OUTLIER_FACTOR))
        outliers[row] += compress(own, is_outlier)
        weighted = seen.T * (~is_outlier / noise)
        left = np.linalg.inv(prior_precision + weighted @ seen)
        means[row], known[row] = left @ weighted @ missed, 1 - np.diag(left) / np.diag(covariance)
    return Remainders(sites, means, known, short_range, fit.event_share), outliers


def other_periods(values: Amplitudes) -> Amplitudes:
    """Those of a station's values that bear on the remainders."""
    return {name: value for name, value in values.items() if value > 0 and _is_between(name)}


@lru_cache(maxsize=1024)
def _is_between(name: str) -> bool:
    period = re.fullmatch(r"psa_([\d.]+)", name)
    period_s = float(period[1]) if period else 0
    return MIN_PERIOD_S < period_s < _SMOOTH_FROM_S and period_s not in MAP_PERIODS_S


def spline_weights(measures: Sequence[Measure]) -> Floats:
    """By measure and knot."""
    for measure in set(measures):
        check_mappable(measure)
        assert measure == measure.base.standard
    weights = _cubics([measure.period_s for measure in measures]) @ _spline_coefficients()
    weights[[measure.kind == PGV.kind for measure in measures]] = [knot == PGV for knot in _KNOTS]
    return np.asarray(weights)


@lru_cache(maxsize=32)
def _weights_of(names: tuple[str, ...]) -> Floats:
    """Most stations have the same."""
    return spline_weights(list(map(Measure.parse, names)))


def _cubics(periods_s: Sequence[float]) -> Floats:
    """A basis of cubic splines, by period. scipy's would take longer to import than a map to make.

    They are mirrored at 0.01 s and so level there, where an oscillator only follows the ground.
    """
    x, knots = (
        np.log(np.maximum(own, MIN_PERIOD_S) / MIN_PERIOD_S)
        for own in (periods_s, [knot.period_s for knot in _ON_SPLINE])
    )
    return np.column_stack(
        [np.ones(len(x)), sum(abs(x[:, None] + s * knots) ** 3 for s in (1, -1))]
    )


@cache
def _spline_coefficients() -> Floats:
    """By cubic and knot. They add up to zero, which leaves no curvature at 10 s."""
    at_knots = _cubics([knot.period_s for knot in _ON_SPLINE])
    values = np.array([[own == knot for knot in _KNOTS] for own in _ON_SPLINE], dtype=float)
    system = np.vstack([at_knots, np.arange(at_knots.shape[1]) > 0])
    return np.linalg.solve(system, np.vstack([values, np.zeros(len(_KNOTS))]))


@cache
def _rows(measure: Measure) -> list[int]:
    return [BASE_MEASURES.index(one) for one in neighbours(measure)]
