"""The spectrum at any period from 0.01 to 10 s, from a map's base measures.

Each of `BETWEEN_PERIODS_S` follows from three base measures about it, whose logarithms are y:

    line = a + Σ wᵢ yᵢ + g ln(Vs30 / 580),    Σ wᵢ = 1
    cap  = c + y of the next longer one
    ln Y = −ln(exp(−2 line) + exp(−2 cap)) / 2 + remainder                               (4)

The cap is the falling side of a spectrum, where DRS is nearly flat. So a small earthquake on hard
rock peaks at a short period. The remainders are correlated between periods. A share of them is
common to an earthquake, and the rest is local, so a station that measured a period draws the map
to its value. A cubic spline in ln T joins these knots and the base measures, with PGA at 0.01 s.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Annotated, NamedTuple, Self, cast

import numpy as np
from pydantic import AfterValidator, Field, model_validator
from scipy import sparse
from scipy.special import expit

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
_OF_BASE, _OF_BETWEEN = slice(len(BASE_MEASURES)), slice(len(BASE_MEASURES), None)
_SHARPNESS = 2.0
_SMOOTH_FROM_S = 3.0  # from here up the base measures lie close, and no knot is between them
# How far a record lies from the spline through its own values at the knots, and on a knot.
_JAGGED_SIGMA, _ON_KNOT_SIGMA = 0.08, 0.005
_RECORD_SHARE = 0.02  # of the local variance, which not even the station itself explains
_OUTLIER_SIGMAS, _OUTLIER_FACTOR = 4.0, 4.0


def neighbours(measure: Measure) -> tuple[Measure, ...]:
    """The base measures of its line. The last is that of its cap."""
    three = (PGA, psa(0.3), psa(1)) if measure.period_s < 1 else (psa(1), psa(2), psa(3))
    cap = next(one for one in three if one.period_s > measure.period_s)
    return (*(one for one in three if one != cap), cap)


class Regression(Value):
    """The coefficients of equation (4) at one period."""

    level: float  # a
    first: float  # w of the first of the `neighbours`
    second: float
    ground: float  # g
    cap: float  # c

    def predict(self, ln_neighbours: Floats, vs30: Floats) -> tuple[Floats, Floats]:
        """ln Y by place, and its derivatives by neighbour and place."""
        weights = np.array([self.first, self.second, 1 - self.first - self.second])
        line = self.level + weights @ ln_neighbours + self.ground * np.log(vs30 / AVERAGE_VS30)
        cap = self.cap + ln_neighbours[-1]
        of_line = expit(_SHARPNESS * (cap - line))
        slopes = np.outer(weights, of_line)
        slopes[-1] += 1 - of_line
        return line + np.log(of_line) / _SHARPNESS, slopes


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

    def predict(self, ln_base: Floats, vs30: Floats) -> tuple[Floats, list[Floats]]:
        """From ln Y by base measure and place: ln Y by knot and place, with no remainder, and the
        derivatives of each of `BETWEEN`."""
        found = [self.regressions[m.name].predict(ln_base[_rows(m)], vs30) for m in BETWEEN]
        ln_between, slopes = zip(*found, strict=True)
        return np.vstack([ln_base, *ln_between]), list(slopes)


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

    def at(self, places: Places, event_share: float) -> tuple[Floats, Floats]:
        """The remainders' means and the shares of their variance that are left, by period and
        place. The sigma gains only from the station that tells a place most."""
        common_left = 1 / (1 / event_share + self.known.sum(axis=0) / (1 - event_share))
        common = common_left * self.means.sum(axis=0) / (1 - event_share)
        near = self._correlations(places)
        told = np.zeros((len(places.lon), len(BETWEEN)))
        np.maximum.at(told, near.row, near.data[:, None] ** 2 * self.known[near.col])
        means = common + near @ self._solve(self.means - self.known * common)
        return means.T, ((1 - (1 - _RECORD_SHARE) * told) * (1 - event_share + common_left)).T

    def _correlations(self, places: Places) -> sparse.coo_array:
        """By place and station. A place that names a station is that station."""
        xyz, own = to_xyz(places.lon, places.lat), self.sites.find(places)
        xyz[own != NO_SITE] = self.sites.xyz[own[own != NO_SITE]]
        place, site, apart_km = pairs_within(xyz, self.sites.xyz, self.short_range.range_km)
        shared = np.where(
            site == own[place], 1, self.short_range.correlation(apart_km.astype("f4"))
        )
        return sparse.coo_array((shared, (place, site)), (len(xyz), len(self.sites)), float)

    def _solve(self, values: Floats) -> Floats:
        from scipy.sparse.linalg import splu

        among = self._correlations(self.sites.places)
        return np.asarray(
            splu((among + _RECORD_SHARE * sparse.eye_array(len(values))).tocsc()).solve(values)
        )


@dataclass(frozen=True)
class Spectrum:
    """Carries one map's base measures to any period."""

    fit: SpectrumFit
    base_correlation: Floats
    remainders: Remainders | None = None

    def of(self, base: Mapping[Measure, Estimate], places: Places) -> Spectra:
        """`base` has every base measure at these places, and each place has a Vs30."""
        assert places.vs30 is not None
        own = [base[measure] for measure in BASE_MEASURES]
        ln_base, sigmas = np.array([(one.ln_median, one.ln_sigma) for one in own], float).swapaxes(
            0, 1
        )
        ln_median, slopes = self.fit.predict(ln_base, places.vs30)
        left = np.diag(self.fit.covariance)[:, None]
        if self.remainders:
            means, shares = self.remainders.at(places, self.fit.event_share)
            ln_median[_OF_BETWEEN] += means
            left = left * shares
        carried = []
        for rows, own_slopes in zip(map(_rows, BETWEEN), slopes, strict=True):
            spread = own_slopes * sigmas[rows]
            carried.append(
                (spread * (self.base_correlation[np.ix_(rows, rows)] @ spread)).sum(axis=0)
            )
        return Spectra(ln_median, np.vstack([sigmas, np.sqrt(carried + left)]))

    def at(
        self, base: PlaceEstimates, places: Places, measures: Sequence[Measure]
    ) -> PlaceEstimates:
        """`base` with these measures in place of its own. Those that it has stay as they are."""
        spectra = self.of(base.estimates, replace(places, vs30=base.vs30))
        found = spectra.at(measures) | base.estimates
        return replace(base, estimates={measure: found[measure] for measure in measures})

    def correlation(self, measures: Sequence[Measure], typical: Floats, sigmas: Floats) -> Floats:
        """Between these measures, where the base measures have that ln Y and those sigmas."""
        _, slopes = self.fit.predict(typical[:, None], np.array([AVERAGE_VS30]))
        from_base = np.eye(len(_KNOTS), len(BASE_MEASURES))
        for row, measure, own in zip(from_base[_OF_BETWEEN], BETWEEN, slopes, strict=True):
            row[_rows(measure)] = own[:, 0]
        among_knots = (from_base * sigmas) @ self.base_correlation @ (from_base * sigmas).T
        among_knots[_OF_BETWEEN, _OF_BETWEEN] += self.fit.covariance
        weights = spline_weights(measures)
        covariance = weights @ among_knots @ weights.T
        return np.asarray(covariance / np.sqrt(np.outer(*[covariance.diagonal()] * 2)))


def remainders_of(
    fit: SpectrumFit,
    sites: Sites,
    values: Sequence[Amplitudes],
    ln_base: Floats,
    vs30: Floats,
    short_range: ShortRange,
) -> tuple[Remainders, list[list[str]]]:
    """From the stations' `values` at other periods. Also each one's outliers among those."""
    station, names, observed = zip(
        *((row, name, value) for row, own in enumerate(values) for name, value in own.items()),
        strict=True,
    )
    measures = list(map(Measure.parse, names))
    weights, covariance = spline_weights(measures), np.array(fit.covariance)
    missed = np.log(observed) - np.vecdot(weights, fit.predict(ln_base, vs30)[0].T[list(station)])
    seen = weights[:, _OF_BETWEEN]
    noise = np.where(seen.max(axis=1) > 1 - 1e-9, _ON_KNOT_SIGMA, _JAGGED_SIGMA) ** 2
    sigma = np.sqrt(np.vecdot(seen @ covariance, seen) + noise)
    is_outlier = np.abs(missed) > np.maximum(_OUTLIER_SIGMAS * sigma, np.log(_OUTLIER_FACTOR))
    means, known, outliers = np.zeros((len(sites), len(BETWEEN))), [], []
    whitened, prior_precision = seen * (~is_outlier / noise)[:, None], np.linalg.inv(covariance)
    ends = np.cumsum([0, *map(len, values)])
    for row, own in enumerate(map(slice, ends, ends[1:])):
        left = np.linalg.inv(prior_precision + whitened[own].T @ seen[own])
        means[row] = left @ (missed[own] @ whitened[own])
        known.append(1 - left.diagonal() / covariance.diagonal())
        outliers.append(
            [n for n, is_out in zip(names[own], is_outlier[own], strict=True) if is_out]
        )
    return Remainders(sites, means, np.array(known), short_range), outliers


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
    weights = _spline()(np.log([max(measure.period_s, MIN_PERIOD_S) for measure in measures]))
    weights[[measure == PGV for measure in measures]] = [knot == PGV for knot in _KNOTS]
    return np.asarray(weights)


@cache
def _spline() -> Callable[[Floats], Floats]:
    """It is level at 0.01 s, where an oscillator only follows the ground."""
    from scipy.interpolate import CubicSpline

    periods_s = sorted({*BETWEEN_PERIODS_S, *MAP_PERIODS_S})
    values = np.eye(len(_KNOTS))[[_KNOTS.index(one) for one in (PGA, *map(psa, periods_s))]]
    spline = CubicSpline(np.log([MIN_PERIOD_S, *periods_s]), values, bc_type=("clamped", "natural"))
    return cast(Callable[[Floats], Floats], spline)


@cache
def _rows(measure: Measure) -> list[int]:
    return [BASE_MEASURES.index(one) for one in neighbours(measure)]
