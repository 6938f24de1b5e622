"""The one reader of lists of places: CSV, workbooks and GeoJSON, in degrees or Swiss metres."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.limits import MAX_POINTS
from alpshake.places.account import UsedColumn
from alpshake.places.axes import coordinate_columns, lacking_axes, lacking_position, named_first
from alpshake.places.columns import Column
from alpshake.places.coordinates import (
    DEGREES,
    Positions,
    in_no_system,
    is_latitude_first,
    parse_coordinate,
    split_pair,
    to_degrees,
)
from alpshake.places.json_places import Polygon, is_json, read_features
from alpshake.places.listing import Listing
from alpshake.text.decoding import WESTERN, encoding_of
from alpshake.text.safe_json import parse_json
from alpshake.text.table import Row, Table
from alpshake.text.table_reader import NoHeaderError, find_table

_OTHER_HEADINGS = "Swiss coordinates may stand under E and N, Ost and Nord, or X and Y"
_FOOTNOTE = re.compile(
    r"(quellen?|sources?|font[ei]|stand|[ée]tat|stato|notes?|nota|anmerkung(en)?|bemerkung(en)?|"
    r"hinweis|remarques?|legende|légende)\s*:|(total|totale|summe)\b|[©*]",
    re.I,
)
_HEMISPHERES = ("EW", "NS")
_OTHER_ANGLES = ("rad", "radians", "gon")


@dataclass(frozen=True)
class PlaceList:
    lon: Floats  # from -180 to 360, as it was given
    lat: Floats
    listing: Listing  # the declared columns, and the account of all
    polygons: Sequence[Polygon] = ()


def read_places(
    content: bytes,
    name: str,
    columns: Sequence[Column] = (),
    *,
    max_rows: int = MAX_POINTS,
    with_polygons: bool = False,
    encoding: str = WESTERN,
) -> PlaceList:
    """Read a list's positions, and find the further `columns` that the caller understands.

    >>> height = Column("height", "Höhe, hauteur, altezza", unit="m")
    >>> dams = read_places(b"Ost;Nord;Hauteur [cm]\\n2599480;1132820;15600", "dams", [height])
    >>> dams.lat.round(3).tolist(), dams.listing.numbers(height).tolist()
    ([46.347], [156.0])
    """
    if is_json(content):
        table, polygons = read_features(
            parse_json(content, name, encoding=encoding), name, max_rows
        )
        if polygons and not with_polygons:
            raise InputError(f"{name}: every feature must be a Point")
        table = replace(table, encoding=encoding_of(content, encoding))
        return replace(_placed(table, (0, 1), columns), polygons=polygons)
    return places_in(_table_with_positions(content, name, max_rows, encoding), columns)


def places_in(table: Table, columns: Sequence[Column] = (), *, strict: bool = True) -> PlaceList:
    """The same for a table that was already read. Unless `strict`, a bad position is NaN."""
    if not (axes := coordinate_columns(table.columns, table.name)):
        raise InputError(f"{table.name}: expected lon and lat. {_OTHER_HEADINGS}")
    return _placed(_without_footnotes(table, axes), axes, columns, strict=strict)


def _table_with_positions(content: bytes, name: str, max_rows: int, encoding: str) -> Table:
    """Two columns come first, since a title or a merged heading may say `Koordinaten` too."""
    try:
        table = find_table(content, name, lacking_axes, max_rows, encoding)
        if table.separator == " " and any(re.search(r"\d[°.,]", cell) for cell in table.columns):
            # The N and E of `46° 17′ N 7° 32′ E` are no headings.
            with suppress(NoHeaderError):
                return find_table(content, name, lacking_position, max_rows, encoding)
        return table
    except NoHeaderError as error:
        with suppress(NoHeaderError):
            return find_table(content, name, lacking_position, max_rows, encoding)
        raise InputError(f"{error}. {_OTHER_HEADINGS}") from None


def _placed(
    table: Table, axes: tuple[int, ...], columns: Sequence[Column], *, strict: bool = True
) -> PlaceList:
    for index in axes if table.units else ():
        if (unit := table.units[index]).lower() in _OTHER_ANGLES:
            raise InputError(f"{table.name}: give coordinates in degrees or metres, not in {unit}")
    is_swapped = False
    if len(axes) == 2:
        first, second = (_axis(table, index, n) for n, index in enumerate(axes))
    else:
        first, second, is_swapped = _both_axes(table, axes[0])
    found = to_degrees(first, second)
    found = replace(found, north_first=found.north_first or is_swapped)
    if strict and (lost := np.flatnonzero(np.isnan(found.lon))).size:
        row = int(lost[0])
        raise table.error(row, _why_unplaced(table, row, axes, (first[row], second[row])))
    unit = " and ".join(found.systems)
    used = tuple(
        (index, UsedColumn(column=table.columns[index], meaning=meaning, unit=unit))
        for index, meaning in zip(axes, _meanings(found, len(axes)), strict=True)
    )
    return PlaceList(found.lon, found.lat, Listing(table, tuple(columns), used))


def _meanings(found: Positions, count: int) -> tuple[str, ...]:
    pair = ("lon", "lat") if DEGREES in found.systems else ("east", "north")
    pair = pair[::-1] if found.north_first else pair
    return pair if count == 2 else (" and ".join(pair),)


def _axis(table: Table, index: int, axis: int) -> Floats:
    cells = [row[index].strip() for row in table.rows]
    try:
        values = np.array(list(map(float, cells)))
        if np.isfinite(values).all():
            return values
    except ValueError:
        pass
    return np.array([parse_coordinate(cell, _HEMISPHERES[axis]) for cell in cells], dtype=float)


def _both_axes(table: Table, index: int) -> tuple[Floats, Floats, bool]:
    """With whether any row had its latitude first."""
    values = np.full((2, len(table.rows)), np.nan)
    order, is_swapped = named_first(table.columns[index]), False
    for row, cells in enumerate(table.rows):
        if pair := split_pair(cells[index]):
            pair = pair[::-1] if {"N", "S"} & set(pair[0].upper()) else pair
            values[:, row] = list(map(parse_coordinate, pair, _HEMISPHERES))
            has_letters = bool(set("NSEW") & set(cells[index].upper()))
            if not has_letters and (
                order == "lat" if order else is_latitude_first(*values[:, row])
            ):
                values[:, row], is_swapped = values[::-1, row].copy(), True
    return values[0], values[1], is_swapped


def _why_unplaced(table: Table, row: int, axes: tuple[int, ...], pair: tuple[float, float]) -> str:
    if np.isfinite(pair).all():
        return in_no_system(*pair)
    index = axes[0] if np.isnan(pair[0]) else axes[-1]
    cell, expected = table.rows[row][index].strip(), ("two coordinates", "a number")[len(axes) - 1]
    return f"{table.columns[index]} is " + (f"not {expected}: {cell[:40]!r}" if cell else "empty")


def _without_footnotes(table: Table, axes: tuple[int, ...]) -> Table:
    """Only what begins like a footnote: any other row is a place that lacks its position."""

    def is_footnote(cells: Row) -> bool:
        first = next((cell.strip() for cell in cells if cell.strip()), "")
        has_position = any(cells[index].strip() not in ("", first) for index in axes)
        return not has_position and bool(_FOOTNOTE.match(first))

    count = len(table.rows)
    while count and is_footnote(table.rows[count - 1]):
        count -= 1
    if count == len(table.rows):
        return table
    notice = f"{table.row_word} {table.lines[count]} and any below it were taken for footnotes"
    rows, lines = table.rows[:count], table.lines[:count]
    return replace(table, rows=rows, lines=lines, notices=(*table.notices, notice))
