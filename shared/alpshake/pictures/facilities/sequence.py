"""An owner's facilities over a whole sequence: the page, and its table."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from alpshake.event import Event
from alpshake.impact.inspection import Status
from alpshake.measures import Measure
from alpshake.pictures.facilities import wording
from alpshake.pictures.templating import render
from alpshake.text.table_writer import Cell, format_table

_COLUMNS = (
    *("name", "lon", "lat", "status", "level", "level_event_id", "earthquakes_not_assessed"),
    *("measure", "damping", "component", "unit", "median", "sigma"),
    *("event_id", "event_time", "magnitude", "map_version", "event_kind", "intensity_scale"),
)
_PER_PAGE, _REFRESH_S = 200, 60


class Shock(NamedTuple):
    id: str
    origin: Event
    version: int | None
    intensity_scale: str | None
    is_assessed: bool  # it has a readable map of its present origin
    is_model_only: bool
    is_provisional: bool


@dataclass(frozen=True)
class ShakenFacility:
    name: str
    lon: float
    lat: float
    measure: Measure | None
    strongest: Shock | None  # whose median is the greatest
    median: float | None
    sigma: float | None
    level: str | None  # the highest that any earthquake gave it
    level_rank: int
    level_from: Shock | None
    probability: float  # of that level, or else of its first
    not_assessed: int  # earthquakes

    @property
    def status(self) -> Status:
        if self.level:
            return "reached"
        return "not assessed" if self.not_assessed or not self.strongest else "below"

    @property
    def urgency(self) -> tuple[int, bool, float]:
        return -self.level_rank, self.status == "below", -self.probability


def sequence_page(
    facilities: Sequence[ShakenFacility],
    shocks: Sequence[Shock],
    title: str,
    page: int,
    start: date | None,
) -> bytes:
    """`shocks` begin with the largest."""
    tally = Counter((one.level_rank, one.level) for one in facilities if one.level)
    return render(
        "facilities/templates/sequence.html",
        title=title,
        shocks=shocks,
        shown=facilities[(page - 1) * _PER_PAGE : page * _PER_PAGE],
        tally=sorted(tally.items(), reverse=True),
        statuses=Counter(one.status for one in facilities),
        page=page,
        pages=math.ceil(len(facilities) / _PER_PAGE),
        start=start,
        refresh_s=_REFRESH_S,
        words=wording,
    )


def sequence_csv(facilities: Sequence[ShakenFacility]) -> bytes:
    return format_table(_COLUMNS, map(_row, facilities)).encode()


def _row(one: ShakenFacility) -> list[Cell]:
    row: list[Cell] = [one.name, one.lon, one.lat, one.status, one.level]
    row += [one.level_from.id if one.level_from else None, one.not_assessed]
    if (measure := one.measure) and (shock := one.strongest):
        row += [measure.standard.name, measure.damping, measure.component, measure.unit]
        row += [one.median, one.sigma, shock.id, shock.origin.time.isoformat()]
        row += [shock.origin.magnitude, shock.version, shock.origin.kind, shock.intensity_scale]
    return row + [None] * (len(_COLUMNS) - len(row))
