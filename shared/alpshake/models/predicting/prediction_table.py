"""The input and output of `predict --table`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

from alpshake.arrays import Floats, Ints
from alpshake.errors import InputError
from alpshake.intensity import DEFAULT_RELATION, RELATIONS, IntensityRelation
from alpshake.measures import INTENSITY, Measure
from alpshake.models import ranges
from alpshake.models.catalogue import load_model
from alpshake.models.model import REFERENCE_VS30, Model, Predictors
from alpshake.models.predicting.flatfile import PREDICTOR_ALIASES, site_class_codes
from alpshake.models.predicting.prediction import LIMITS, evaluate
from alpshake.models.quarter_wavelength import vs_qwl_at
from alpshake.places.account import Reading
from alpshake.places.columns import Column
from alpshake.places.ground import GROUND_TYPE, VS30
from alpshake.places.listing import Listing
from alpshake.settings.prior import QuarterWavelengthRelation
from alpshake.text.decoding import WESTERN
from alpshake.text.table import Table
from alpshake.text.table_reader import read_table
from alpshake.text.table_writer import Cell

RESULT_COLUMNS = ("median", "tau", "phi", "sigma")
_UNITS = {"distance_km": "km", "rake": "°", "vs_qwl": "m/s"}


def _column(key: str) -> Column:
    names = ", ".join(PREDICTOR_ALIASES.get(key, ()))
    return Column(key, names, _UNITS.get(key), *LIMITS.get(key, ()))


_COLUMNS = (
    VS30,
    *map(_column, ("model", "measure", "mw", "distance_km", "rake", "vs_qwl", "site_class")),
)


@dataclass(frozen=True)
class PredictedTable:
    table: Table
    results: Floats  # a row for each of the table's, a column for each of `RESULT_COLUMNS`
    reading: Reading
    notices: tuple[str, ...]
    has_intensity: bool

    @property
    def columns(self) -> list[str]:
        """An input column that has the name of a result is kept, as `input_median` and so on."""
        named = zip(self.table.columns, self.table.keys, strict=True)
        kept = [f"input_{key}" if key in RESULT_COLUMNS else column for column, key in named]
        return [*kept, *RESULT_COLUMNS]

    @property
    def rows(self) -> Iterator[list[Cell]]:
        for cells, values in zip(self.table.rows, self.results.tolist(), strict=True):
            yield [*cells, *values]


def predict_table(
    path: Path,
    damping_percent: float,
    relations: Sequence[QuarterWavelengthRelation] = (),
    encoding: str = WESTERN,
    intensity: IntensityRelation = RELATIONS[DEFAULT_RELATION],
) -> PredictedTable:
    """Evaluate every row, all those of one model and measure at once."""
    required = ("model", "mw", "distance_km", "measure")
    table = read_table(path, required=required, aliases=PREDICTOR_ALIASES, encoding=encoding)
    listing = Listing(table, _COLUMNS)
    numbers = {column.key: listing.numbers(column) for column in _COLUMNS if column.key in LIMITS}
    for name in ("mw", "distance_km"):
        if (empty := np.flatnonzero(np.isnan(numbers[name]))).size:
            raise table.error(int(empty[0]), f"{name} is empty")
    numbers["vs30"] = np.nan_to_num(numbers["vs30"], nan=REFERENCE_VS30)
    classes = site_class_codes(table)
    results = np.empty((len(table.rows), len(RESULT_COLUMNS)))
    load = cache(load_model)
    rows_of: dict[Model, list[int]] = {}
    for (name, measure_name), rows in _groups(table).items():
        try:
            model, measure = load(name), Measure.parse(measure_name)
            at = _predictors(numbers, classes, rows)
            measured = {measure.period_s: numbers["vs_qwl"][rows]}
            at = replace(at, vs_qwl=vs_qwl_at(measure.base, at.vs30, measured, relations))
            found = evaluate(model, measure, at, damping_percent, intensity)
        except InputError as error:
            raise table.error(rows[0], str(error)) from None
        results[rows] = np.column_stack([found.median, found.tau, found.phi, found.sigma])
        rows_of.setdefault(model, []).extend(rows)
    reading = listing.reading(*_ground_notices(listing))
    has_intensity = INTENSITY in map(Measure.parse, set(table.texts("measure")))
    return PredictedTable(table, results, reading, _notices(rows_of, numbers), has_intensity)


def _ground_notices(listing: Listing) -> list[str]:
    return [
        f"{listing.table.name}: the column {heading!r} was ignored; give the ground as vs30"
        for heading in filter(GROUND_TYPE.match, listing.account.ignored)
    ]


def _groups(table: Table) -> dict[tuple[str, str], list[int]]:
    groups: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(table.texts("model"), table.texts("measure"), strict=True)):
        groups.setdefault(key, []).append(row)
    return groups


def _predictors(numbers: dict[str, Floats], classes: Ints, rows: list[int]) -> Predictors:
    mw, distance_km, vs30, rake = (numbers[n][rows] for n in ("mw", "distance_km", "vs30", "rake"))
    return Predictors(mw, distance_km, vs30, rake, site_class=classes[rows])


def _notices(rows_of: dict[Model, list[int]], numbers: dict[str, Floats]) -> tuple[str, ...]:
    """Once for a family of models, however many rows and measures it has."""
    found = []
    for info in {model.info.family: model.info for model in rows_of}.values():
        rows = [row for m, own in rows_of.items() if m.info.family == info.family for row in own]
        found += ranges.magnitude_notices(info, numbers["mw"][rows])
        found += ranges.distance_notices(info, numbers["distance_km"][rows])
        found += ranges.site_notices(info, numbers["vs30"][rows])
    return tuple(found)
