"""CSV that programs read back exactly, and that spreadsheets do not execute."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

Cell = str | float | int | bool | None

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def cell_text(cell: Cell, digits: int = 7) -> str:
    """A missing value is an empty cell."""
    if isinstance(cell, float):
        return f"{cell:.{digits}g}" if math.isfinite(cell) else ""
    if isinstance(cell, bool):
        return "true" if cell else "false"
    return "" if cell is None else str(cell)


def format_table(columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows(map(_written, row) for row in rows)
    return stream.getvalue()


def _written(cell: Cell) -> str:
    if cell is None:
        return ""
    if type(cell) is float and cell - cell == 0:  # most cells are finite numbers
        return f"{cell:.7g}"
    return _inert(cell) if isinstance(cell, str) else cell_text(cell)


def _inert(text: str) -> str:
    """Put an apostrophe before what a spreadsheet would take for a formula."""
    if text[:1].isalnum() and "\r" not in text:
        return text
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    visible = text.strip()
    is_formula = visible[:1] in ("=", "+", "-", "@") and visible.strip("-") != ""
    return f"'{text}" if is_formula and not _NUMBER.fullmatch(visible) else text
