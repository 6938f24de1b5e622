"""A table of coefficients, a row a measure."""

import bisect
import csv
import math
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from importlib.resources import files
from typing import TypeVar

from alpshake.arrays import Floats
from alpshake.measures import Measure, psa

_Values = TypeVar("_Values", float, Floats)


class Row(dict[str, float]):
    """Coefficients by the paper's names."""

    def __init__(self, measure: Measure, coefficients: Mapping[str, float]) -> None:
        super().__init__(coefficients)
        self.measure = measure


class CoefficientTable:
    def __init__(self, rows: Mapping[Measure, Mapping[str, float]]) -> None:
        self.rows = {measure: Row(measure, row) for measure, row in rows.items()}
        self.periods_s = sorted(measure.period_s for measure in rows if measure.is_spectral)

    def covers(self, measure: Measure) -> bool:
        if measure.is_spectral and self.periods_s:
            return self.periods_s[0] <= measure.period_s <= self.periods_s[-1]
        return measure in self.rows

    def interpolate(self, measure: Measure, of_row: Callable[[Row], _Values]) -> _Values:
        """`of_row` at a base measure that the table covers, linear in log period between rows."""
        if measure in self.rows:
            return of_row(self.rows[measure])
        above = bisect.bisect(self.periods_s, measure.period_s)
        short, long = self.periods_s[above - 1], self.periods_s[above]
        share = math.log(measure.period_s / short) / math.log(long / short)
        return (1 - share) * of_row(self.rows[psa(short)]) + share * of_row(self.rows[psa(long)])

    def nearest(self, measure: Measure, column: str) -> float:
        """One coefficient, held at its last value beyond the table's periods."""
        if not self.covers(measure):
            period_s = measure.period_s if measure.is_spectral else math.inf
            measure = psa(min(max(period_s, self.periods_s[0]), self.periods_s[-1]))
        return self.interpolate(measure, lambda row: row[column])


def describe_measures(peaks: Iterable[str], periods_s: list[float]) -> str:
    """Such as "pga, pgv, psa and drs 0.01–10 s"."""
    span = "–".join(dict.fromkeys(f"{period:g}" for period in periods_s[:1] + periods_s[-1:]))
    return ", ".join([*sorted(peaks), *([f"psa and drs {span} s"] if span else [])])


@cache
def published_table(name: str, **selection: str) -> CoefficientTable:
    """The file `name`.csv of this package, or those of its rows that match `selection`."""
    header, *lines = _published_lines(name)
    likely = [line for line in lines if all(wanted in line for wanted in selection.values())]
    rows = {}
    for cells in csv.DictReader([header, *likely]):
        if all(cells[column] == wanted for column, wanted in selection.items()):
            period = cells["period"]
            measure = Measure(period) if period.isalpha() else psa(float(period))
            skipped = {"period", *selection}
            rows[measure] = {k: float(cell) for k, cell in cells.items() if k not in skipped}
    return CoefficientTable(rows)


@cache
def _published_lines(name: str) -> list[str]:
    table = files("alpshake.models.published").joinpath(f"{name}.csv")
    return table.read_text(encoding="utf-8").splitlines()
