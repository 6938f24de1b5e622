"""Fitting the periods from 1 s up to the earthquakes of a flatfile, by maximum likelihood.

Each earthquake stands alone, as in a map that knows none of its stations. With w its place in the
passage from small (0) to large (1), its residuals at one period are normal, with

    mean = S μ(Mw),    covariance = known + Σⱼ ((1 − w) v₀ⱼ + w v₁ⱼ) Aⱼ

where S holds the trends and the Aⱼ are the terms of `Scatter`. The means are solved for at each
step. The periods share the two magnitudes of the passage, and nothing else.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import correlation

import numpy as np
from scipy.optimize import least_squares, minimize

from alpshake.algebra import one_thread, whitener
from alpshake.arrays import Floats, Floats32
from alpshake.calibration.recorded import RecordedEvent
from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.maps.calibration import Calibration
from alpshake.maps.correction import CORRECTED_ROWS
from alpshake.maps.periods import (
    FITTED_MEASURES,
    MEAN_MW,
    LongPeriods,
    PeriodDecay,
    SizeClass,
    measure_correlation,
    shares_between,
)
from alpshake.maps.sites import Sites
from alpshake.maps.stations import is_short_filtered, ln_observed, places_of
from alpshake.maps.terms import PATH_FIELDS, TRENDS, UNCERTAINTIES, Field, Scatter, Trend, rows_of
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.observations import StationObservation
from alpshake.settings import Settings
from alpshake.source.description import Source

MIN_EVENTS, MIN_RECORDS = 8, 100  # at each period
_MAX_STATIONS = 400  # of one earthquake, the nearest
_TERMS: tuple[Trend | Field, ...] = (*TRENDS, *PATH_FIELDS)
_RECORD_SHARE = 0.3  # of a station's own variance; stations stand too far apart to tell
# Usual values, and how far they may stray. They decide only what the data cannot.
_USUAL = {"event": 0.35, "slope": 0.15, "near_source": 0.4, "radiation": 0.15, "path_local": 0.4}
USUAL_SIGMAS = np.array([_USUAL.get(term.name, term.start) for term in _TERMS])
LN_VARIANCE_SPREAD = 1.0
_MEAN_SIGMAS = [0.5, 0.2, 0.3, 0.3, 0.3]
_USUAL_PASSAGE_MW, _PASSAGE_SPREAD = np.array([5.0, 6.0]), 0.4
_PASSAGE_BOUNDS = ((3.0, 5.1), (5.2, 7.5))
_LEAST_PAIRS = 8


@dataclass(frozen=True)
class _Records:
    """One period of one earthquake."""

    residual: Floats
    design: Floats  # S times the share of each magnitude of the mean
    known: Floats
    terms: Floats32  # A, by term, record and record


@dataclass(frozen=True)
class LoneEvent:
    """One earthquake, worked out without any other."""

    event: Event
    mw: float
    models: frozenset[str]
    residuals: Floats  # by station and fitted measure
    records: dict[Measure, _Records]


def long_period_sample(
    recorded: RecordedEvent, settings: Settings, calibration: Calibration
) -> LoneEvent | None:
    stations = recorded.usable_stations(settings)
    return lone_event(
        recorded,
        stations,
        settings,
        calibration,
        FITTED_MEASURES,
        lambda source: shares_between(source.mw, MEAN_MW),
    )


def lone_event(
    recorded: RecordedEvent,
    usable: Sequence[StationObservation],
    settings: Settings,
    calibration: Calibration,
    measures: Sequence[Measure],
    shares_of_means: Callable[[Source], Floats],
) -> LoneEvent | None:
    """None for an earthquake that has the Swiss models, and for a simulated one."""
    prior = recorded.fit((), settings, calibration).model.prior
    source = prior.source
    stations = [one for one in usable if not is_short_filtered(one)][:_MAX_STATIONS]
    if source.swiss_share or source.event.kind != "real" or not stations:
        return None
    places = places_of(stations)
    here = prior.at(places, measures)
    expected = np.column_stack([here.values[measure].ln_median for measure in measures])
    residuals = (
        ln_observed(stations)[:, [BASE_MEASURES.index(measure) for measure in measures]] - expected
    )
    trends = [own.T @ own for own in (here.trends[rows_of(trend.name)] for trend in TRENDS)]
    stack = Sites.of(places).own_correlations(calibration.short_range)
    stack[0] += _RECORD_SHARE * (np.eye(len(stations)) - stack[0])
    terms, records = np.array([*trends, *(stack[field.kernel] for field in PATH_FIELDS)]), {}
    of_inputs = np.array(
        [source.mw_sigma if one.name == "magnitude" else 1 for one in UNCERTAINTIES]
    )
    for measure, residual in zip(measures, residuals.T, strict=True):
        if (rows := np.flatnonzero(np.isfinite(residual))).size:
            shared = (
                here.shapes(measure)[rows_of(*(one.name for one in UNCERTAINTIES))][:, rows].T
                * of_inputs
            )
            known = shared @ shared.T + np.diag(here.own_variance(measure)[rows])
            design = np.kron(shares_of_means(source), here.trends[CORRECTED_ROWS][:, rows].T)
            own = np.ascontiguousarray(terms[:, rows[:, None], rows])
            records[measure] = _Records(residual[rows], design.astype(float), known, own)
    models = frozenset(b.model.name for m in measures for b in prior.models.trees[m])
    return LoneEvent(source.event, source.mw, models, residuals, records)


@one_thread()
def fit_long_periods(samples: Sequence[LoneEvent]) -> LongPeriods:
    if cause := shortage(samples, FITTED_MEASURES):
        raise InputError(f"too little to fit the long periods: the flatfile has {cause}")
    mw = np.array([sample.mw for sample in samples])
    shape = len(FITTED_MEASURES), 2, len(USUAL_SIGMAS)

    def unpacked(strayed: Floats) -> tuple[Floats, Floats]:
        variances = USUAL_SIGMAS**2 * np.exp(LN_VARIANCE_SPREAD * strayed[2:].reshape(shape))
        return _USUAL_PASSAGE_MW + _PASSAGE_SPREAD * strayed[:2], variances

    def fits(passage: Floats, variances: Floats) -> list[PeriodFit]:
        weights = np.interp(mw, passage, (0, 1))
        pairs = zip(FITTED_MEASURES, variances, strict=True)
        return [period_fit(samples, measure, weights, own) for measure, own in pairs]

    def misfit(strayed: Floats) -> tuple[float, Floats]:
        (low, high), variances = unpacked(strayed)
        found = fits(np.array([low, high]), variances)
        by_weight = sum(fit.by_weight for fit in found) * ((mw > low) & (mw < high))
        by_passage = np.array([mw - high, low - mw]) @ by_weight / (high - low) ** 2
        by_variance = np.array([fit.by_variance for fit in found]) * variances
        gradient = np.append(_PASSAGE_SPREAD * by_passage, LN_VARIANCE_SPREAD * by_variance)
        return float(strayed @ strayed) / 2 - sum(fit.ln_value for fit in found), strayed - gradient

    passage_bounds = (np.array(_PASSAGE_BOUNDS).T - _USUAL_PASSAGE_MW).T / _PASSAGE_SPREAD
    bounds = [*map(tuple, passage_bounds), *[(-5, 3)] * int(np.prod(shape))]
    best = minimize(misfit, np.zeros(len(bounds)), jac=True, bounds=bounds, options={"ftol": 3e-6})
    passage, variances = unpacked(best.x)
    means = [fit.means for fit in fits(passage, variances)]
    decays = _decays(samples, np.interp(mw, passage, (0, 1)))
    small, large = (
        SizeClass(
            scatter={
                m.name: as_scatter(own[size])
                for m, own in zip(FITTED_MEASURES, variances, strict=True)
            },
            decay=decays[size],
        )
        for size in (0, 1)
    )
    return LongPeriods(
        description=described(samples),
        earthquakes=sorted(sample.event.id for sample in samples),
        models=sorted(frozenset().union(*(sample.models for sample in samples))),
        means={
            m.name: own.round(3).tolist() for m, own in zip(FITTED_MEASURES, means, strict=True)
        },
        passage_mw=passage.round(2).tolist(),
        small=small,
        large=large,
    )


@dataclass(frozen=True)
class PeriodFit:
    ln_value: float
    means: Floats  # μ, by magnitude and trend
    by_variance: Floats  # the gradient, by class and term
    by_weight: Floats  # and by each earthquake's w


def period_fit(
    samples: Sequence[LoneEvent], measure: Measure, weights: Floats, variances: Floats
) -> PeriodFit:
    count = next(one.records[measure] for one in samples if measure in one.records).design.shape[1]
    mean_sigmas = np.resize(_MEAN_SIGMAS, count)
    information, pull, ln_value = np.diag(mean_sigmas**-2), np.zeros(count), 0.0
    events = []
    for index, (sample, weight) in enumerate(zip(samples, weights, strict=True)):
        if own := sample.records.get(measure):
            shares, terms = np.array([1 - weight, weight]), own.terms.reshape(len(own.terms), -1)
            root = whitener(own.known + (shares @ variances @ terms).reshape(own.known.shape))
            design = root @ own.design
            information += design.T @ design
            pull += design.T @ (root @ own.residual)
            ln_value += np.log(root.diagonal()).sum()
            events.append((index, own, shares, terms, root))
    means = np.linalg.solve(information, pull)
    ln_value -= np.square(means / mean_sigmas).sum() / 2
    by_variance, by_weight = np.zeros_like(variances), np.zeros(len(samples))
    for index, own, shares, terms, root in events:
        whitened = root @ (own.residual - own.design @ means)
        pulled = root.T @ whitened
        by_term = terms @ (np.outer(pulled, pulled) - root.T @ root).ravel() / 2
        ln_value -= whitened @ whitened / 2
        by_variance += np.outer(shares, by_term)
        by_weight[index] = by_term @ (variances[1] - variances[0])
    return PeriodFit(ln_value, means.reshape(-1, len(_MEAN_SIGMAS)), by_variance, by_weight)


def _decays(samples: Sequence[LoneEvent], weights: Floats) -> list[PeriodDecay]:
    """Those of both classes that best give each earthquake's correlations, in Fisher's z."""
    seen = []
    for index, sample in enumerate(samples):
        for one, other in combinations(range(len(FITTED_MEASURES)), 2):
            pairs = sample.residuals[:, [one, other]]
            if len(pairs := pairs[np.isfinite(pairs).all(axis=1)]) >= _LEAST_PAIRS:
                z = np.arctanh(min(correlation(*pairs.T.tolist()), 0.999))
                seen.append((index, one, other, z, len(pairs) - 3))
    event, first, second, z, freedom = np.array(seen).reshape(-1, 5).T
    usual = np.log(2 * [list(PeriodDecay().model_dump().values())])

    def decay(values: Floats) -> PeriodDecay:
        return PeriodDecay(**dict(zip(PeriodDecay.model_fields, values.tolist(), strict=True)))

    def misses(strayed: Floats) -> Floats:
        small, large = map(decay, np.exp(usual + strayed.reshape(usual.shape)))
        pairs = zip(samples, weights, strict=True)
        model = np.array(
            [measure_correlation(FITTED_MEASURES, s.mw, small.towards(large, w)) for s, w in pairs]
        )
        expected = model[event.astype(int), first.astype(int), second.astype(int)]
        return np.append((z - np.arctanh(expected)) * np.sqrt(freedom), strayed)

    best = least_squares(misses, np.zeros(usual.size), bounds=(-4, 4), ftol=1e-4).x
    return [decay(values.round(4)) for values in np.exp(usual + best.reshape(usual.shape))]


def as_scatter(variances: Floats) -> Scatter:
    by_term = dict(zip((term.name for term in _TERMS), variances.tolist(), strict=True))
    by_term["record"] = _RECORD_SHARE * by_term["path_local"]
    by_term["path_local"] *= 1 - _RECORD_SHARE
    return Scatter.model_construct({name: own**0.5 for name, own in by_term.items()}).rounded()


def described(samples: Sequence[LoneEvent]) -> str:
    mw, count = [one.mw for one in samples], sum(len(one.residuals) for one in samples)
    return f"{count} records of {len(mw)} earthquakes, Mw {min(mw):.1f} to {max(mw):.1f}"


def shortage(samples: Sequence[LoneEvent], measures: Sequence[Measure]) -> str:
    """What is too little for a fit of these measures; empty if nothing is."""
    for measure in measures:
        counts = [len(own.residual) for sample in samples if (own := sample.records.get(measure))]
        if len(counts) < MIN_EVENTS or sum(counts) < MIN_RECORDS:
            return (
                f"{sum(counts)} usable records of {measure} from {len(counts)} real earthquakes "
                f"away from Switzerland, and at least {MIN_RECORDS} from {MIN_EVENTS} are needed"
            )
    return ""
