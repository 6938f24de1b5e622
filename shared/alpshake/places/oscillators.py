"""A place's own period, damping and component, as people write them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Annotated, TypeVar

from pydantic import BeforeValidator, Field

from alpshake.errors import InputError
from alpshake.measures import MAP_PERIODS_S, MAX_PERIOD_S, MIN_PERIOD_S, Component, checked_damping
from alpshake.places.columns import Column, squashed
from alpshake.places.listing import Listing
from alpshake.text.numbers import is_missing, to_number

PERIOD = Column(
    "period",
    "natural period, fundamental period, T1, Periode, Eigenperiode, Grundschwingzeit, "
    "période propre, periodo, periodo proprio",
    unit="s",
    low=MIN_PERIOD_S,
    high=MAX_PERIOD_S,
)
DAMPING = Column(
    "damping",
    "damping ratio, viscous damping, critical damping, Dämpfung, Dämpfungsmass, Dämpfungsgrad, "
    "viskose Dämpfung, Lehrsches Dämpfungsmass, amortissement, taux d'amortissement, "
    "coefficient d'amortissement, smorzamento, rapporto di smorzamento, "
    "coefficiente di smorzamento, zeta, xi, ζ, ξ",
    qualifier=r"(\b[ie]n )?(%|percent|pct|prozent|pour ?cent)( of critical)?|fraction|[ζξ]",
)
COMPONENT = Column(
    "component",
    "direction, Komponente, Richtung, composante, componente, direzione",
)
OSCILLATOR_COLUMNS = (PERIOD, DAMPING, COMPONENT)

_COMPONENT_WORDS: dict[Component, str] = {
    "horizontal": "h|hori?z?|horizontale?|orizzontale|waa?ge?recht",
    "vertical": "v|z|vert|verti[ck]ale?|senkrecht",
}
_LIKE_A_PERIOD = re.compile(r"(?i)(?<![\d.])\d[.,]\d+(?![\d.])|hz")
_Parsed = TypeVar("_Parsed")


def parse_damping(given: object) -> float:
    """As a fraction of critical. No damping that maps give is both a fraction and a percentage.

    >>> [parse_damping(given) for given in (10, "10 %", "0,1")]
    [0.1, 0.1, 0.1]
    """
    is_percent = isinstance(given, str) and given.strip().endswith("%")
    number = to_number(given.strip().removesuffix("%") if isinstance(given, str) else given)
    if number is None:
        raise InputError(f"damping {str(given)[:40]!r}: write it as 10, 10% or 0.1")
    return checked_damping(round(number / 100 if is_percent or number >= 1 else number, 6))


def parse_component(given: object) -> Component:
    for component, words in _COMPONENT_WORDS.items():
        if isinstance(given, str) and re.fullmatch(words, squashed(given)):
            return component
    raise InputError(f"unknown component {str(given)[:40]!r}: use horizontal or vertical")


GivenDamping = Annotated[
    float,
    BeforeValidator(parse_damping, json_schema_input_type=float | str),
    Field(description="From 2 to 30% of critical, written as 10, `10%` or 0.1."),
]
GivenComponent = Annotated[
    Component, BeforeValidator(parse_component, json_schema_input_type=Component | str)
]


@dataclass(frozen=True)
class Oscillators:
    """A value a place, and None where it gives none."""

    period_s: list[float | None]
    damping: list[float | None]
    component: list[Component | None]
    notices: tuple[str, ...]

    def by_place(self) -> list[dict[str, object]]:
        rows = zip(self.period_s, self.damping, self.component, strict=True)
        return [{"period_s": t, "damping": own, "component": c} for t, own, c in rows]


def read_oscillators(listing: Listing, *, of_facilities: bool = False) -> Oscillators:
    """For a list that was read with `OSCILLATOR_COLUMNS`.

    `Component` may as well name a pier, so a column with no component in it is only warned of.
    """
    dampings, faults = read_cells(listing, DAMPING, partial(_damping, listing))
    if faults:
        raise faults[0]
    components, faults = read_cells(listing, COMPONENT, lambda _, cell: parse_component(cell))
    if faults and any(components):
        raise faults[0]
    periods_s, notices = _periods_s(listing, of_facilities)
    return Oscillators(periods_s, dampings, components, (*notices, *ignored_for(faults)))


def read_cells(
    listing: Listing, column: Column, parse: Callable[[int, str], _Parsed]
) -> tuple[list[_Parsed | None], list[InputError]]:
    """A column's values, and the faults of the cells that have none."""
    values: list[_Parsed | None] = [None] * len(listing.table.rows)
    faults = []
    for row, cell in enumerate(listing.texts(column) if listing.has(column) else ()):
        try:
            values[row] = None if is_missing(cell) else parse(row, cell)
        except InputError as error:
            has_place = str(error).startswith(listing.table.where(row))
            faults.append(error if has_place else listing.table.error(row, str(error)))
    return values, faults


def ignored_for(faults: Sequence[InputError]) -> list[str]:
    return [f"{fault}; the column was ignored" for fault in faults[:1]]


def _periods_s(listing: Listing, of_facilities: bool) -> tuple[list[float | None], list[str]]:
    """`Periode` may as well be that of building or of inspections, so such a column is warned of.

    Any other is refused for facilities: without its period, one would be held against another.
    """
    periods_s, faults = read_cells(listing, PERIOD, lambda n, c: listing.number(n, PERIOD, c, "s"))
    if not faults:
        too_long = [row for row, own in enumerate(periods_s) if (own or 0) > MAP_PERIODS_S[-1]]
        return periods_s, [
            f"{listing.table.where(row)}: maps have no period over {MAP_PERIODS_S[-1]:g} s"
            for row in too_long[: not of_facilities]  # those are named as not assessed
        ]
    if of_facilities and (
        any(periods_s)
        or squashed(listing.heading(PERIOD)) not in ("period", "periode", "periodo")
        or any(map(_LIKE_A_PERIOD.search, listing.texts(PERIOD)))
    ):
        raise faults[0]
    return [None] * len(periods_s), ignored_for(faults)


def _damping(listing: Listing, row: int, cell: str) -> float:
    """Under a heading in percent, or in such a cell of a workbook, 0.1 is no tenth of critical."""
    shown = listing.table.cell_units.get((listing.table.lines[row], listing.index(DAMPING)), "")
    is_percent = "%" in listing.heading(DAMPING) + shown and "%" not in cell
    return parse_damping(cell + "%" * is_percent)
