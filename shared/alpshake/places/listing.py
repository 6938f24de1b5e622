"""A table read through the columns that a caller declared."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.places.account import ColumnAccount, Reading, UsedColumn
from alpshake.places.columns import Column, Match
from alpshake.text.numbers import is_missing
from alpshake.text.table import Table
from alpshake.text.units import conversion_factor, unit_named

_NUMBER_AND_UNIT = re.compile(r"(.*?\d) ?([^\W\d_].*|%.*)")
_SET_APART = re.compile(
    r"[\[(]([^\[\]()]*)[\])]|\b[ie]n (% g|\S+)|(?:^| )(% ?g?|g|\S+/s\S*|[cm]m)$"
)
_SHAKING_UNITS = ("cm/s²", "cm/s", "cm")


def split_unit(text: str) -> tuple[str, str]:
    """The number and any unit after it.

    >>> split_unit("0,5 m/s2"), split_unit("1e3")
    (('0,5', 'm/s2'), ('1e3', ''))
    """
    found = _NUMBER_AND_UNIT.fullmatch(" ".join(text.split())) if len(text) < 100 else None
    return (found[1], found[2]) if found and is_unit(found[2]) else (text.strip(), "")


def is_unit(text: str) -> bool:
    """A bare percent sign counts, so that it is explained or refused, and never passed over."""
    return text == "%" or unit_named(text) is not None


@dataclass(frozen=True)
class Listing:
    table: Table
    columns: tuple[Column, ...]
    coordinates: tuple[tuple[int, UsedColumn], ...] = ()  # by their place in the table

    def has(self, column: Column) -> bool:
        return bool(self._matches.get(column))

    def index(self, column: Column) -> int:
        (index, best), *others = self._matches[column]
        alike = [n for n, match in others if match.rank == best.rank]
        if alike and not column.first_of_many:
            headings = ", ".join(self.table.columns[n] for n in (index, *alike))[:200]
            raise InputError(
                f"{self.table.name}: more than one column gives {column.key}: {headings}"
            )
        return index

    def heading(self, column: Column) -> str:
        return self.table.columns[self.index(column)]

    def texts(self, column: Column) -> list[str]:
        """A column's trimmed cells; empty ones if there is no such column."""
        if not self.has(column):
            return [""] * len(self.table.rows)
        indices = [self.index(column)]
        if column.first_of_many and self.table.row_word == "feature":  # each has its own keys
            indices = [index for index, _ in self._matches[column]]
            return [next((r[n].strip() for n in indices if r[n]), "") for r in self.table.rows]
        return [row[indices[0]].strip() for row in self.table.rows]

    def written_unit(self, column: Column) -> str:
        """The unit in a column's heading or in the row of units, if there is one."""
        if not self.has(column) or column.unit is None:
            return ""
        above = self._matches[column][0][1].unit
        below = self.table.units[self.index(column)] if self.table.units else ""
        above, below = (unit_named(unit) or unit for unit in (above, below))
        if above and below and above != below:
            raise InputError(
                f"{self.table.name}: the column {self.heading(column)!r} has the unit {below} "
                "in the row of units; give it one unit"
            )
        return above or below or (_shaking_unit(self.group(column)) if column.unit == "" else "")

    def group(self, column: Column) -> str:
        """The heading over a column's own, such as `Schwellenwert [%g]` over three levels.

        A CSV file has it over the first of them only.
        """
        index, groups = self.index(column), dict(enumerate(self.table.groups))
        alike = {self.index(c) for c in self.columns if c.unit == column.unit and self.has(c)}
        while not groups.get(index) and index - 1 in alike:
            index -= 1
        return groups.get(index, "")

    def numbers(self, column: Column) -> Floats:
        """A column's numbers in its declared unit and bounds. What is missing becomes NaN."""
        cells, written = self.texts(column), self.written_unit(column)
        if written in ("", column.unit) and not self.table.cell_units:
            values = self.table.plain_numbers(cells, column.low, column.high)
            if values is not None:
                return values
        wanted = column.unit or ""
        return np.array([self.number(n, column, cell, wanted) for n, cell in enumerate(cells)])

    def number(self, row: int, column: Column, cell: str, wanted: str, unit: str = "") -> float:
        """One cell in the unit `wanted`. Its own unit comes first, then `unit`, the column's."""
        if is_missing(cell):
            return np.nan
        digits, own = split_unit(cell)
        if self.table.cell_units:
            shown = self.table.cell_units.get((self.table.lines[row], self.index(column)), "")
            own = shown if is_unit(shown) else own
        around = unit or self._written_units[column]
        # 15% is 15 %g under either heading, since a spreadsheet shows 0.15 g so.
        written = "%g" if own == "%" and unit_named(around) in ("g", "%g") else own or around
        if written == "%" and wanted == "cm/s²":
            cause = "is in percent, but of what? If of g, write %g as the column's unit"
            raise self.table.error(row, f"{column.key} {digits} {cause}")
        factor = conversion_factor(written, wanted) if written else 1.0
        if factor is None:
            into = f"converted to {wanted}" if wanted else "used: it has no unit"
            raise self.table.error(row, f"{column.key} in {written[:40]!r} cannot be {into}")
        value = self.table.number(
            row, column.key, digits, column.low / factor, column.high / factor
        )
        return value if factor == 1 else float(f"{value * factor:.12g}")

    @cached_property
    def account(self) -> ColumnAccount:
        used = dict(self.coordinates)
        for column in filter(self.has, self.columns):
            unit = self.written_unit(column) or column.unit or ""
            heading = self.heading(column)
            used[self.index(column)] = UsedColumn(column=heading, meaning=column.key, unit=unit)
        ignored = [
            heading or f"column {index + 1}"
            for index, heading in enumerate(self.table.columns)
            if index not in used and (heading or any(row[index] for row in self.table.rows))
        ]
        return ColumnAccount(
            used=tuple(used[n] for n in sorted(used)),
            ignored=tuple(ignored),
            encoding=self.table.encoding,
        )

    def reading(self, *further_notices: str) -> Reading:
        return Reading(self.table.name, self.account, (*self._notices(), *further_notices))

    def _notices(self) -> list[str]:
        """What was guessed, and the ignored columns that look as if they were meant to be read."""
        found = list(self.table.notices)
        for column in (column for column in self.columns if not column.first_of_many):
            if self.has(column):
                found += [
                    f"the column {self.table.columns[index]!r} was ignored, as "
                    f"{self.heading(column)!r} gives {column.key}"
                    for index, _ in self._matches[column][1:]
                ]
            else:
                found += [
                    f"the column {heading!r} was ignored; if it gives {column.key}, name it so"
                    for heading in filter(column.resembles, self.account.ignored)
                ]
        return [f"{self.table.name}: {notice}" for notice in found]

    @cached_property
    def _written_units(self) -> dict[Column, str]:
        return {column: self.written_unit(column) for column in self.columns}

    @cached_property
    def _matches(self) -> dict[Column, list[tuple[int, Match]]]:
        """Each column's headings, the best first. A heading serves the first column it fits."""
        free, groups = dict(enumerate(self.table.columns)), dict(enumerate(self.table.groups))
        for index, _ in self.coordinates:
            del free[index]
        matches = {}
        for column in self.columns:
            fitting = [(n, match) for n, text in free.items() if (match := column.match(text))]
            if not fitting and column.unit == "":  # `Schwellenwert` over `PGA [g]`
                whole = {n: f"{groups[n]} {text}" for n, text in free.items() if groups.get(n)}
                fitting = [(n, match) for n, text in whole.items() if (match := column.match(text))]
            matches[column] = sorted(fitting, key=lambda each: each[1].rank)
            if fitting:
                del free[matches[column][0][0]]
        return matches


def _shaking_unit(heading: str) -> str:
    """The last that a heading gives in brackets, after `in`, or at its end."""
    texts = ["".join(parts) for parts in _SET_APART.findall(heading[:200].strip())]
    units = [
        unit_named(text) or text
        for text in texts
        if text == "%" or any(conversion_factor(text, wanted) for wanted in _SHAKING_UNITS)
    ]
    return units[-1] if units else ""
