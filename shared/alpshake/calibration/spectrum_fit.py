"""Fitting the periods between the base measures to each record's own base measures."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import least_squares

from alpshake.arrays import Floats, Ints
from alpshake.calibration.long_period_fit import MIN_EVENTS
from alpshake.calibration.recorded import RecordedEvent
from alpshake.maps.spectrum import BETWEEN, Regression, SpectrumFit, neighbours
from alpshake.maps.stations import ln_observed
from alpshake.measures import Measure
from alpshake.settings.sites import AVERAGE_VS30

MIN_RECORDS = 300
_NEEDED = tuple(dict.fromkeys(one for own in BETWEEN for one in (*neighbours(own), own)))
_PULL = 0.5  # towards the usual coefficients, as much as about three records
_EVENT_SHARES = (0.01, 0.9)
_LEAST_SIGMA = 0.01  # in any sum of remainders, so that the rounded covariance is still one


def fit_spectrum(events: Sequence[RecordedEvent]) -> SpectrumFit | None:
    """None if too few records of real earthquakes have every period."""
    real = [one for one in events if one.inputs.event.kind == "real"]
    stations = [(index, s) for index, one in enumerate(real) for s in one.inputs.stations]
    ln_values = ln_observed([station for _, station in stations], _NEEDED)
    is_whole = np.isfinite(ln_values).all(axis=1)
    event = np.array([index for index, _ in stations], dtype=int)[is_whole]
    if len(event) < MIN_RECORDS or len(set(event)) < MIN_EVENTS:
        return None
    vs30 = np.array([real[index].vs30.get(s.id, AVERAGE_VS30) for index, s in stations])[is_whole]
    by_measure = dict(zip(_NEEDED, ln_values[is_whole].T, strict=True))
    regressions, missed = zip(*(_regression(m, by_measure, vs30) for m in BETWEEN), strict=True)
    remainders = np.array(missed)
    covariance = remainders @ remainders.T / len(event) + _LEAST_SIGMA**2 * np.eye(len(BETWEEN))
    return SpectrumFit(
        description=f"{len(event)} records of {len(set(event))} earthquakes",
        regressions={m.name: own for m, own in zip(BETWEEN, regressions, strict=True)},
        covariance=covariance.round(5).tolist(),
        event_share=_event_share(remainders / np.sqrt(covariance.diagonal())[:, None], event),
    )


def _regression(
    measure: Measure, by_measure: dict[Measure, Floats], vs30: Floats
) -> tuple[Regression, Floats]:
    """With each record's remainder."""
    ln_neighbours = np.array([by_measure[one] for one in neighbours(measure)])
    flat_drs = 2 * math.log(neighbours(measure)[-1].period_s / measure.period_s)
    usual = np.array([0, 0.5, 0, 0, flat_drs])

    def regression(values: Floats) -> Regression:
        return Regression(**dict(zip(Regression.model_fields, values.tolist(), strict=True)))

    def missed(values: Floats) -> Floats:
        return by_measure[measure] - regression(values).predict(ln_neighbours, vs30)[0]

    best = least_squares(lambda x: np.append(missed(x), _PULL * (x - usual)), usual).x.round(3)
    return regression(best), missed(best)


def _event_share(scores: Floats, event: Ints) -> float:
    """The mean product of two records of one earthquake, each weighted by its records."""
    counts = np.bincount(event)
    sums, squares = (np.array([np.bincount(event, x) for x in own]) for own in (scores, scores**2))
    products = (sums**2 - squares).mean(axis=0) / np.maximum(counts - 1, 1)
    return round(float(np.clip(products.sum() / counts.sum(), *_EVENT_SHARES)), 3)
