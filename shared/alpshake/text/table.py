"""A table's cells as they were written, and the numbers that they mean."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.text.numbers import is_missing, readings

Row = tuple[str, ...]


@dataclass(frozen=True)
class Table:
    """Cells as they were written. A column is asked for by its lower-case name."""

    name: str
    columns: Row
    rows: tuple[Row, ...]  # each as long as `columns`
    lines: tuple[int, ...]  # where each row stands in the file
    keys: Row  # the columns in lower case, with aliases resolved
    separator: str = ","
    units: Row = ()  # the row of units under the header, if there is one
    groups: Row = ()  # what stands over each column's name, in a header of several rows
    # What a workbook's format shows after a number, by line and column.
    cell_units: Mapping[tuple[int, int], str] = field(default_factory=dict)
    notices: tuple[str, ...] = ()  # what was guessed or passed over in reading it
    encoding: str = ""  # that it was read in; a workbook has none
    row_word: str = "line"  # what `lines` counts
    sure_marks: str = ""  # those that the format itself makes decimal marks

    def has(self, column: str) -> bool:
        return column in self.keys

    def where(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.lines[row]}"

    def error(self, row: int, cause: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.where(row)}: {cause}")

    def texts(self, column: str) -> list[str]:
        """A column's trimmed cells; empty ones if there is no such column."""
        if self.keys.count(column) > 1:
            raise InputError(f"{self.name}: more than one column gives {column}")
        if not self.has(column):
            return [""] * len(self.rows)
        index = self.keys.index(column)
        return [row[index].strip() for row in self.rows]

    def numbers(
        self, column: str, *, low: float = -math.inf, high: float = math.inf, optional: bool = False
    ) -> Floats:
        """A column's numbers, within bounds. If `optional`, what is missing becomes NaN."""
        cells = self.texts(column)
        if (values := self.plain_numbers(cells, low, high)) is not None:
            return values
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if not (optional and is_missing(cell)):
                values[row] = self.number(row, column, cell, low, high)
        return values

    def plain_numbers(self, cells: Sequence[str], low: float, high: float) -> Floats | None:
        """The quick way, for cells that a program wrote. None if one needs a closer look."""
        try:
            values = np.array([float(cell) for cell in cells], dtype=float)
        except ValueError:
            return None
        within = np.isfinite(values) & (values >= low) & (values <= high)
        return values if within.all() and self._decimal_marks != {","} else None

    def rows_with(self, numbers: Mapping[int, Sequence[float]]) -> tuple[Row, ...]:
        """The rows, with those columns respelled where a program could not read them back."""
        columns = [list(cells) for cells in zip(*self.rows, strict=True)]
        for index, values in numbers.items() if columns else ():
            columns[index] = list(map(_plain, columns[index], values))
        return tuple(zip(*columns, strict=True))

    def number(self, row: int, column: str, cell: str, low: float, high: float) -> float:
        """One cell's number. The bounds and the file's other numbers settle what 1,105 means."""
        possible = readings(cell)
        if not possible:
            raise self.error(
                row, f"{column} is {f'not a number: {cell[:40]!r}' if cell else 'empty'}"
            )
        within = [value for value in possible if low <= value <= high]
        if len(possible) == 2:
            mark = "," if "," in cell else "."
            marks = self._decimal_marks
            if mark in self.sure_marks or marks == {mark} or (mark == "." and "," not in marks):
                within = [value for value in possible[:1] if value in within]
            elif len(within) == 2 and len(marks) == 1 and not self.sure_marks:
                within = within[1:]
        if len(within) == 2:
            raise self.error(
                row, f"{column} {cell} may mean {within[0]:g} or {within[1]:g}: write one of those"
            )
        if not within:
            raise self.error(row, f"{column} {cell} is outside {low:g} to {high:g}")
        return within[0]

    @cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks that the file uses as decimal ones, to settle what 1,105 means."""
        cells = {cell for row in self.rows[:200] for cell in row}
        plain = (cell for cell in cells if cell.count(".") + cell.count(",") == 1)
        marks = {"," if "," in cell else "." for cell in plain if len(readings(cell)) == 1}
        if not marks and self.separator == ";" and any("," in cell for cell in cells):
            return {","}
        return marks


def _plain(cell: str, value: float) -> str:
    with suppress(ValueError):
        if float(cell) == value:
            return cell.strip()
    return "" if math.isnan(value) else repr(value).removesuffix(".0")
