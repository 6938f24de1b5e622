"""Fitting the periods between the base measures to each record's own base measures."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from alpshake.arrays import Floats, Ints
from alpshake.calibration.long_period_fit import MIN_EVENTS
from alpshake.calibration.recorded import RecordedEvent
from alpshake.geodesy import great_circle_km
from alpshake.maps.spectrum import BETWEEN, Regression, SpectrumFit, neighbours
from alpshake.maps.stations import ln_observed, places_of
from alpshake.measures import Measure
from alpshake.settings.sites import AVERAGE_VS30

MIN_RECORDS = 300
_NEEDED = tuple(dict.fromkeys(one for own in BETWEEN for one in (*neighbours(own), own)))
_PULL = 0.5  # towards the usual coefficients; it decides only a cap that no record reaches
_EVENT_SHARES = (0.01, 0.9)
_LEAST_SIGMA = 0.01  # in any sum of remainders, so that the rounded covariance is still one


class _Records(NamedTuple):
    """By record, and by measure of `_NEEDED`."""

    ln_values: Floats
    within_event: Floats  # about their earthquake's own decay with distance
    vs30: Floats


def fit_spectrum(events: Sequence[RecordedEvent]) -> SpectrumFit | None:
    """None if too few records of real earthquakes have every period."""
    real = [one for one in events if one.inputs.event.kind == "real"]
    records = [own for own in map(_records_of, real) if len(own.vs30)]
    event = np.repeat(np.arange(len(records)), [len(own.vs30) for own in records])
    if len(event) < MIN_RECORDS or len(records) < MIN_EVENTS:
        return None
    whole = _Records(*map(np.concatenate, zip(*records, strict=True)))
    regressions, missed = zip(*(_regression(measure, whole) for measure in BETWEEN), strict=True)
    remainders = np.array(missed)
    covariance = remainders @ remainders.T / len(event) + _LEAST_SIGMA**2 * np.eye(len(BETWEEN))
    return SpectrumFit(
        description=f"{len(event)} records of {len(records)} earthquakes",
        regressions={m.name: own for m, own in zip(BETWEEN, regressions, strict=True)},
        covariance=covariance.round(5).tolist(),
        event_share=_event_share(remainders / np.sqrt(covariance.diagonal())[:, None], event),
    )


def _records_of(recorded: RecordedEvent) -> _Records:
    event, stations = recorded.inputs.event, recorded.inputs.stations
    is_whole = np.isfinite(ln_observed(stations, _NEEDED)).all(axis=1)
    stations = tuple(stations[row] for row in np.flatnonzero(is_whole))
    ln_values, places = ln_observed(stations, _NEEDED), places_of(stations)
    km = np.hypot(great_circle_km(event.lon, event.lat, places.lon, places.lat), event.depth_km)
    decay = np.column_stack([np.ones(len(km)), np.log1p(km), km])
    vs30 = np.array([recorded.vs30.get(station.id, AVERAGE_VS30) for station in stations])
    return _Records(ln_values, ln_values - decay @ np.linalg.lstsq(decay, ln_values)[0], vs30)


def _regression(measure: Measure, records: _Records) -> tuple[Regression, Floats]:
    """With each record's remainder."""
    own, others = _NEEDED.index(measure), [_NEEDED.index(one) for one in neighbours(measure)]
    within, ln_values = records.within_event, records.ln_values.T
    slopes = np.linalg.lstsq(within[:, others], within[:, own])[0].round(3).tolist()
    flat_drs = 2 * math.log(neighbours(measure)[-1].period_s / measure.period_s)
    usual = np.array([0, 0.5, 0, 0, flat_drs])

    def regression(values: Floats) -> Regression:
        level, *weights, ground, cap = values.tolist()
        return Regression(level=level, weights=weights, ground=ground, cap=cap, slopes=slopes)

    def missed(values: Floats) -> Floats:
        expected = regression(values).predict(ln_values[others], records.vs30)
        return np.asarray(ln_values[own] - expected)

    best = least_squares(lambda x: np.append(missed(x), _PULL * (x - usual)), usual).x.round(3)
    return regression(best), missed(best)


def _event_share(scores: Floats, event: Ints) -> float:
    """The mean product of two records of one earthquake, each weighted by its records."""
    counts = np.bincount(event)
    sums, squares = (np.array([np.bincount(event, x) for x in own]) for own in (scores, scores**2))
    products = (sums**2 - squares).mean(axis=0) / np.maximum(counts - 1, 1)
    return round(float(np.clip(products.sum() / counts.sum(), *_EVENT_SHARES)), 3)
