"""The fit of the default intensity relation. `make intensity` prints it, and its accuracy.

Its two slopes are held. Fitted, the lower one goes to zero, since nobody reports feeling nothing;
and the upper one to 1.2, which leaves a station less say than an early magnitude has.
"""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares, minimize

from alpshake.calibration.recorded import load_recorded
from alpshake.calibration.scores import score_by_event
from alpshake.calibration.surveys import LARGE_FROM_MW, survey_of
from alpshake.intensity import DEFAULT_RELATION, RELATIONS
from alpshake.maps.calibration import load_calibration
from alpshake.settings import Settings

SETTINGS = Settings(home="/nonexistent")
FOLDERS = ("damaging-events", "historical-surveys", "felt-events", "large-events/norcia-2016-usgs")
COEFFICIENTS = ("knee", "at_knee", "per_magnitude", "per_distance")
HALF_WEIGHT_AT = 5  # observations; of more, an earthquake counts nearly once


def load_surveys(data):
    """By day, since one earthquake has two surveys."""
    calibration, surveys = load_calibration(), {}
    for event in load_recorded([data / name for name in FOLDERS], SETTINGS, lambda _: None):
        if survey := survey_of(event, event.inputs.stations, SETTINGS, calibration):
            has_stations = bool(event.inputs.stations)
            surveys.setdefault(event.inputs.event.time.date(), []).append((survey, has_stations))
    return surveys


def under(relation, survey):
    own = relation.of(survey.mapped.relation.mw)
    return replace(survey, mapped=replace(survey.mapped, relation=own))


def fit_relation(surveys):
    observed = [np.array([report.intensity for report in one.reports]) for one in surveys]
    weights = np.concatenate(
        [np.full(len(own), 1 / (len(own) + HALF_WEIGHT_AT)) for own in observed]
    )

    def misses(relation):
        mapped = [under(relation, survey).mapped.intensity for survey in surveys]
        residuals = [own - one.centre for own, one in zip(observed, mapped, strict=True)]
        return residuals, np.concatenate([one.sigma for one in mapped])

    def with_median(values):
        changed = dict(zip(COEFFICIENTS, values, strict=True))
        return RELATIONS[DEFAULT_RELATION].model_copy(update=changed)

    def deviance(sigmas):
        residuals, sigma = misses(relation.model_copy(update={"sigmas": tuple(sigmas)}))
        return weights @ ((np.concatenate(residuals) / sigma) ** 2 + 2 * np.log(sigma))

    best = least_squares(
        lambda values: np.sqrt(weights) * np.concatenate(misses(with_median(values))[0]),
        [0, 4, 0, 0],
    )
    relation = with_median(best.x.round(2).tolist())
    sigmas = minimize(deviance, [0.7, 0.7], bounds=[(0.1, 2)] * 2).x.round(2).tolist()
    event_sigma = np.sqrt(np.mean([own.mean() ** 2 for own in misses(relation)[0]]))
    scatter = {"sigmas": tuple(sigmas), "event_sigma": round(float(event_sigma), 2)}
    return relation.model_copy(update=scatter)


def fit_without(surveys, left_out=None):
    return fit_relation([one for day, own in surveys.items() if day != left_out for one, _ in own])


def scores(surveys, relation_of):
    """By kind of earthquake. `relation_of` gives the relation for a day."""
    groups = {"large": [], "small": [], "historical": []}
    for day, own in surveys.items():
        relation = relation_of(day)
        for survey, has_stations in own:
            size = "large" if survey.mapped.relation.mw >= LARGE_FROM_MW else "small"
            groups[size if has_stations else "historical"] += under(relation, survey).predictions()
    return {name: score_by_event(predictions) for name, predictions in groups.items()}


if __name__ == "__main__":
    found = load_surveys(Path(os.environ.get("ALPSHAKE_TEST_DATA", "../shared/data")))
    print(fit_without(found).model_dump(include={*COEFFICIENTS, "sigmas", "event_sigma"}))
    rows = {"fitted, each left out": lambda day: fit_without(found, day)}
    rows |= {name: lambda _, own=own: own for name, own in RELATIONS.items()}
    for name, relation_of in rows.items():
        cells = (
            f"{kind} {one.rmse:.2f}, {one.bias:+.2f}, {one.coverage_90:.0%}"
            for kind, one in scores(found, relation_of).items()
        )
        print(f"{name:22}", *cells, sep=" | ")
