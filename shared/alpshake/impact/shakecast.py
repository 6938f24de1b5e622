"""The levels in a facility list of ShakeCast's, under headings such as `METRIC:PGA:YELLOW`."""

import math
import re
from dataclasses import dataclass, replace

from alpshake.errors import InputError
from alpshake.impact.facility import LEVEL_NAMES, ONLY_LEVEL, measure_named
from alpshake.measures import GRAVITY_CM_S2, Measure
from alpshake.places.account import UsedColumn
from alpshake.places.listing import Listing
from alpshake.text.numbers import is_missing

_MEASURES = {"MMI": "intensity", "PGA": "pga", "PGV": "pgv"}
_MEASURES |= {"PSA03": "psa_0.3", "PSA10": "psa_1", "PSA30": "psa_3"}
_COLOURS = ("GREEN", "YELLOW", "ORANGE", "RED")
_LEVELS = dict(zip(_COLOURS[1:], LEVEL_NAMES, strict=True))
_HEADING = re.compile(r"\s*METRIC\s*:", re.IGNORECASE)
_UNITS = {"cm/s²": ("%g", GRAVITY_CM_S2 / 100)}

Levels = tuple[dict[str, object], ...]


@dataclass(frozen=True)
class ShakeCastLevels:
    listing: Listing  # whose account has these columns as used
    by_row: list[dict[Measure, Levels]]
    notices: list[str]


def is_shakecast(listing: Listing) -> bool:
    return any(map(_HEADING.match, listing.table.columns))


def shakecast_levels(listing: Listing) -> ShakeCastLevels:
    """ShakeCast holds them against the larger horizontal, so they are scaled to the mean."""
    table, columns = listing.table, _columns(listing)
    by_row = []
    for row, cells in enumerate(table.rows):
        given: dict[Measure, dict[str, float]] = {}
        for (measure, colour), index in columns.items():
            if not is_missing(cells[index]):
                value = table.number(row, table.columns[index], cells[index], 0, math.inf)
                given.setdefault(measure, {})[colour] = value
        levels = {measure: _levels(measure, own) for measure, own in given.items()}
        by_row.append({measure: own for measure, own in levels.items() if own})
    used = [
        (n, UsedColumn(column=table.columns[n], meaning=_LEVELS.get(c, "green"), unit=_unit(m)[0]))
        for (m, c), n in columns.items()
    ]
    notice = (
        f"{table.name}: ShakeCast's YELLOW, ORANGE and RED are the levels look, inspect and act, "
        "scaled from the larger horizontal to the geometric mean. GREEN, where no damage is "
        "expected, is a level only for a facility that has no other"
    )
    listing = replace(listing, coordinates=(*listing.coordinates, *used))
    return ShakeCastLevels(listing, by_row, [notice])


def _columns(listing: Listing) -> dict[tuple[Measure, str], int]:
    columns: dict[tuple[Measure, str], int] = {}
    for index, heading in enumerate(listing.table.columns):
        if not _HEADING.match(heading):
            continue
        metric, _, colour = heading.upper().replace(" ", "").partition(":")[2].partition(":")
        where = f"{listing.table.name}: the column {heading[:60]!r}"
        if metric not in _MEASURES or colour not in _COLOURS:
            raise InputError(
                f"{where} must be METRIC:, one of {', '.join(_MEASURES)}, a colon, "
                f"and one of {', '.join(_COLOURS)}"
            )
        if columns.setdefault((measure_named(_MEASURES[metric]), colour), index) != index:
            raise InputError(f"{where} stands twice")
    return dict(sorted(columns.items(), key=lambda column: column[0][0].name))


def _levels(measure: Measure, given: dict[str, float]) -> Levels:
    """A level of 0 is none, and of two that are equal the higher colour counts."""
    is_intensity = measure.kind == "intensity"
    factor = 1 if is_intensity else _unit(measure)[1] / measure.larger_horizontal_factor
    set_ = {colour: value for colour, value in given.items() if value > int(is_intensity)}
    names = {set_[colour]: name for colour, name in _LEVELS.items() if colour in set_}
    if not names and "GREEN" in set_:
        names = {set_["GREEN"]: ONLY_LEVEL}
    return tuple(
        {"name": name, "threshold": float(f"{x * factor:.6g}")} for x, name in names.items()
    )


def _unit(measure: Measure) -> tuple[str, float]:
    return _UNITS.get(measure.unit, (measure.unit, 1.0))
