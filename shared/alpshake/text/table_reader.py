"""CSV as people save it: any encoding, separator and letter case, with titles and blank rows."""

import csv
import io
import math
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.limits import MAX_COLUMNS, MAX_POINTS, MAX_TEXT_BYTES, check_size
from alpshake.text.decoding import decode_text, read_bytes
from alpshake.text.numbers import is_missing, readings

Aliases = Mapping[str, Sequence[str]]
Row = tuple[str, ...]

_USUAL_ALIASES: Aliases = {
    "lon": ("longitude", "long", "lng", "lon_deg", "longitude_deg"),
    "lat": ("latitude", "lat_deg", "latitude_deg"),
    "vs30": ("vs30_m_s", "vs30_mps", "vs_30"),
}
_SEPARATORS = (",", ";", "\t", "|", " ")
_UNITS = {"deg", "degree", "degrees", "°", "°e", "°n", "m", "km", "s", "m/s", "cm", "cm/s"}
_HEADER_WITHIN_ROWS = 100
_SPREADSHEET_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Table:
    """Cells as they were written. A column is asked for by its lower-case name."""

    name: str
    columns: Row
    rows: tuple[Row, ...]  # each as long as `columns`
    lines: tuple[int, ...]  # where each row stands in the file
    keys: Row  # the columns in lower case, with aliases resolved
    separator: str = ","

    def has(self, column: str) -> bool:
        return column in self.keys

    def error(self, row: int, cause: str) -> InputError:
        """An error that names the file and the line of a row."""
        return InputError(f"{self.name}, line {self.lines[row]}: {cause}")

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
        try:
            values = np.array([float(cell) for cell in cells], dtype=float)
            within = np.isfinite(values) & (values >= low) & (values <= high)
            if within.all() and self._decimal_marks != {","}:
                return values
        except ValueError:
            pass
        values = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            if not (optional and is_missing(cell)):
                values[row] = self._number(row, column, cell, low, high)
        return values

    def rows_with(self, numbers: Mapping[str, Floats]) -> tuple[Row, ...]:
        """The rows, with those columns respelled where a program could not read them back."""
        columns = [list(cells) for cells in zip(*self.rows, strict=True)]
        for column, values in numbers.items() if columns else ():
            cells = columns[self.keys.index(column)]
            cells[:] = map(_plain, cells, values.tolist())
        return tuple(zip(*columns, strict=True))

    def _number(self, row: int, column: str, cell: str, low: float, high: float) -> float:
        possible = readings(cell)
        if not possible:
            raise self.error(
                row, f"{column} is {f'not a number: {cell[:40]!r}' if cell else 'empty'}"
            )
        within = [value for value in possible if low <= value <= high]
        if len(possible) == 2:
            mark = "," if "," in cell else "."
            if self._decimal_marks == {mark} or (mark == "." and "," not in self._decimal_marks):
                within = [value for value in possible[:1] if value in within]
            elif len(within) == 2 and len(self._decimal_marks) == 1:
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


def read_table(
    source: Path | bytes,
    *,
    name: str | None = None,
    required: Sequence[str] = (),
    aliases: Aliases | None = None,
    max_rows: int = MAX_POINTS,
) -> Table:
    """Read a table whose header has the `required` columns.

    `aliases` gives a column's other names; those of lon, lat and vs30 are known.

    >>> read_table(b"Sites\\rLongitude;LAT\\r7,5;46\\r", required=["lon"]).numbers("lon").tolist()
    [7.5]
    """
    name = name or (str(source) if isinstance(source, Path) else "the table")
    content = read_bytes(source) if isinstance(source, Path) else source
    check_size(len(content), MAX_TEXT_BYTES, name)
    if content.startswith(_SPREADSHEET_MARKS):
        raise InputError(f"{name}: this is a spreadsheet or an archive; save it as CSV")
    text = decode_text(content).rstrip("\x00")
    known = {
        _key(other): column
        for column, others in (*_USUAL_ALIASES.items(), *(aliases or {}).items())
        for other in (*others, column)
    }
    known |= {_key(column): column for column in required}
    separator, header_line, columns = _find_header(text, name, required, known)
    if len(columns) > MAX_COLUMNS:
        raise InputError(f"{name}: more than the limit of {MAX_COLUMNS:,} columns")
    keys = tuple(known.get(_key(column), _key(column)) for column in columns)
    rows: list[Row] = []
    lines: list[int] = []
    for line, cells in _rows(text, separator, name):
        if line <= header_line or cells == columns or (not rows and _is_units(cells)):
            continue
        if len(cells) > len(columns):
            raise InputError(
                f"{name}, line {line}: {len(cells)} cells under {len(columns)} column names; "
                f"put quotes around a cell that holds {separator!r}"
            )
        if len(rows) == max_rows:
            raise InputError(f"{name}: more than the limit of {max_rows:,} rows")
        rows.append(cells + ("",) * (len(columns) - len(cells)))
        lines.append(line)
    return Table(name, columns, tuple(rows), tuple(lines), keys, separator)


def _plain(cell: str, value: float) -> str:
    with suppress(ValueError):
        if float(cell) == value:
            return cell.strip()
    return "" if math.isnan(value) else repr(value).removesuffix(".0")


def _key(column: str) -> str:
    """`Distance (km)` and `distance_km` are one name."""
    return re.sub(r"[^\w.]+", "_", column.lower()).strip("_")


def _rows(
    text: str, separator: str, name: str, *, strict: bool = True
) -> Iterator[tuple[int, Row]]:
    """Each row with its line, without trailing empty cells, blank rows and comments."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            while cells and not cells[-1].strip():
                cells.pop()
            if cells and not _is_comment(cells):
                if strict and reader.line_num > line and text.count('"') % 2:
                    raise csv.Error("a quotation mark is never closed")
                strict = strict and reader.line_num == line
                yield line, tuple(cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, line {line}: not valid CSV: {error}") from None


def _is_units(cells: Row) -> bool:
    """A second header row, such as `deg, deg, [m/s]`."""
    units = {cell.strip(" []()").lower() for cell in cells}
    return bool(units & _UNITS or units == {"-"}) and not any(map(readings, cells))


def _is_comment(cells: list[str]) -> bool:
    """A note, but neither a `#lon,lat` header nor a row that begins with `#3 dam`."""
    if not cells[0].startswith(("#", "```")):
        return False
    has_numbers = any(readings(cell) for cell in cells[1:])
    return len(cells) == 1 or (cells[0].count(" ") > 1 and not has_numbers)


def _find_header(
    text: str, name: str, required: Sequence[str], known: Mapping[str, str]
) -> tuple[str, int, Row]:
    """The separator, and the line and cells of the header."""
    head = text[: 2**16 + max(text.find("\n", 2**16) - 2**16, 0)]
    candidates = []
    for separator in _SEPARATORS if required else _SEPARATORS[:-1]:
        rows = list(islice(_rows(head, separator, name, strict=False), _HEADER_WITHIN_ROWS))
        widths = Counter(len(cells) for _, cells in rows)
        usual_width = max(widths, key=lambda width: (widths[width], width), default=0)
        for index, (line, cells) in enumerate(rows):
            found = {known.get(_key(cell)) for cell in cells}.intersection(required)
            is_text = not any(map(readings, cells))
            # A title may name the columns too, but the table under it is of another width.
            below = [len(later) for _, later in rows[index + 1 : index + 4]]
            fits = len(cells) >= max([usual_width, *below]) and separator != " "
            rank = (len(found), fits and len(cells) > 1, is_text, fits, -line, len(cells))
            candidates.append((rank, separator, line, cells, found))
    if not candidates:
        raise InputError(f"{name}: the file is empty")
    _, separator, line, cells, found = max(candidates, key=lambda candidate: candidate[0])
    if missing := [column for column in required if column not in found]:
        shown = ", ".join(" ".join(cell.split()) for cell in cells)[:200]
        raise InputError(f"{name}: no column named {', '.join(missing)}; line {line} has: {shown}")
    return separator, line, tuple(cell.strip() for cell in cells)
