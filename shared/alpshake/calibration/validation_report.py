"""The tables and files of a hold-out test."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import astuple, fields
from statistics import fmean

from alpshake.calibration.scores import (
    KNOWLEDGE,
    SCORED_MEASURES,
    Prediction,
    Score,
    score,
    score_by_event,
)
from alpshake.calibration.validation_plots import draw_validation
from alpshake.measures import INTENSITY
from alpshake.text.table_writer import Cell, format_table

_SCORE_COLUMNS = ["sites", "measure", *(field.name for field in fields(Score))]
_PREDICTION_COLUMNS = "event station rrup_km sites measure observed predicted residual sigma"


def score_table(predictions: Sequence[Prediction]) -> tuple[list[str], list[list[Cell]]]:
    """A row for each measure, then their mean and intensity, for each kind of knowledge."""
    groups = defaultdict(list)
    for one in predictions:
        groups[one.knowledge, one.measure].append(one)
    rows: list[list[Cell]] = []
    for knowledge in KNOWLEDGE:
        scores = {
            measure.name: astuple(score(groups[knowledge, measure]))
            for measure in SCORED_MEASURES
            if (knowledge, measure) in groups
        }
        if scores:
            counts, *figures = zip(*scores.values(), strict=True)
            scores["mean"] = (sum(counts), *map(fmean, figures))
        if felt := groups.get((knowledge, INTENSITY)):
            scoring = score_by_event if knowledge.startswith("survey") else score
            scores[INTENSITY.name] = astuple(scoring(felt))
        rows += [[knowledge, name, *(round(x, 4) for x in row)] for name, row in scores.items()]
    return _SCORE_COLUMNS, rows


def validation_files(predictions: Sequence[Prediction]) -> dict[str, bytes]:
    by_event = defaultdict(list)
    for one in predictions:
        by_event[one.event].append(one)
    event_rows = ([name, *row] for name, own in by_event.items() for row in score_table(own)[1])
    tables = {
        "scores.csv": format_table(*score_table(predictions)),
        "events.csv": format_table(["event", *_SCORE_COLUMNS], event_rows),
        "predictions.csv": format_table(_PREDICTION_COLUMNS.split(), map(_row, predictions)),
    }
    return {name: text.encode() for name, text in tables.items()} | draw_validation(predictions)


def _row(one: Prediction) -> list[Cell]:
    observed, predicted = one.observed, one.observed - one.residual
    if one.measure != INTENSITY:
        observed, predicted = math.exp(observed), math.exp(predicted)
    about = one.event, one.station, one.rrup_km, one.knowledge, one.measure.name
    return [*about, observed, predicted, one.residual, one.sigma]
