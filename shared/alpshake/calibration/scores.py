"""What a hold-out test predicted, and how well."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from typing import Literal, get_args

import numpy as np

from alpshake.felt.report import FeltReport
from alpshake.maps.residuals import half_width
from alpshake.maps.result import PlaceEstimates
from alpshake.maps.spectrum import BETWEEN
from alpshake.maps.stations import ln_observed
from alpshake.measures import BASE_MEASURES, INTENSITY, INTENSITY_RANGE, Measure
from alpshake.observations import StationObservation

# What the map knows of a hidden station or felt report.
Knowledge = Literal[
    "known",  # its records of other earthquakes, and its name
    "unnamed",  # those records, but not that this place is the station
    "unseen",  # only other stations' records
    "no-terms",  # no records of other earthquakes
    "to-3-s",  # and of the other stations only what a file of peaks holds
    "model-only",  # no records at all, as the first map
    "near-given",  # as "known", within 20 km of a published rupture
    "near-inferred",  # the same, but not that rupture
    "no-felt",  # the instruments
    "with-felt",  # and the felt reports that are not hidden
    "survey-from-5.6",  # the instruments, if it has any, and no intensity; by Mw
    "survey-below-5.6",
]
KNOWLEDGE: tuple[Knowledge, ...] = get_args(Knowledge)
SCORED_MEASURES = tuple(sorted((*BASE_MEASURES, *BETWEEN), key=lambda one: one.period_s))


@dataclass(frozen=True)
class Prediction:
    """In ln units, or in degrees for intensity."""

    event: str
    station: str
    rrup_km: float
    knowledge: Knowledge
    measure: Measure
    observed: float
    residual: float  # observed less predicted
    sigma: float


@dataclass(frozen=True)
class Score:
    observations: int
    rmse: float
    bias: float
    coverage_90: float


def score(predictions: Sequence[Prediction]) -> Score:
    residual, sigma = np.array([(one.residual, one.sigma) for one in predictions]).T
    return Score(
        observations=len(residual),
        rmse=float(np.sqrt(np.mean(residual**2))),
        bias=float(residual.mean()),
        coverage_90=float(np.mean(np.abs(residual) <= half_width(0.9) * sigma)),
    )


def score_by_event(predictions: Sequence[Prediction]) -> Score:
    """Each earthquake counts once, however large its survey."""
    by_event = defaultdict(list)
    for one in predictions:
        by_event[one.event].append(one)
    _, rmse, bias, coverage = np.array([astuple(score(own)) for own in by_event.values()]).T
    means = np.mean([rmse**2, bias, coverage], axis=1).tolist()
    return Score(len(predictions), math.sqrt(means[0]), means[1], means[2])


def at_reports(
    event: str, hidden: Sequence[FeltReport], knowledge: Knowledge, at: PlaceEstimates
) -> list[Prediction]:
    observed = np.array([report.intensity for report in hidden], dtype=float)
    residual = observed - at.intensity.centre.clip(*INTENSITY_RANGE)
    rows = np.column_stack([at.rrup_km, observed, residual, at.intensity.sigma]).tolist()
    return [
        Prediction(event, report.name, rrup_km, knowledge, INTENSITY, *figures)
        for report, (rrup_km, *figures) in zip(hidden, rows, strict=True)
    ]


def at_stations(
    event: str, hidden: Sequence[StationObservation], knowledge: Knowledge, at: PlaceEstimates
) -> Iterator[Prediction]:
    measures = list(at.estimates)
    observed = ln_observed(hidden, measures)
    for row, column in np.argwhere(np.isfinite(observed)):
        measure, value = measures[column], float(observed[row, column])
        residual = value - float(at.estimates[measure].ln_median[row])
        sigma = float(at.estimates[measure].ln_sigma[row])
        where = event, hidden[row].id, float(at.rrup_km[row])
        yield Prediction(*where, knowledge, measure, value, residual, sigma)
