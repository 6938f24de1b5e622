"""The report's table of people. Its rows and its columns leave nobody on the map out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from alpshake.impact.exposure_table import Exposure, RegionExposure
from alpshake.pictures.wording import region_name
from alpshake.translatable import _

_NAMED, _WORST_HIT, _DEGREES = 3, 10, 5


@dataclass(frozen=True)
class _PeopleRow:
    name: str
    people: list[int]  # in each degree
    region: RegionExposure | None = None  # a sum of the others has no range


@dataclass(frozen=True)
class PeopleTable:
    degrees: range  # from the highest that anyone is in
    rest: int  # this degree and those below share the last column
    rows: list[_PeopleRow]
    worst_hit: list[RegionExposure]

    @property
    def are_municipalities(self) -> bool:
        return all(one.bfs for one in self.worst_hit)


def people_table(exposure: Exposure | None) -> PeopleTable | None:
    if exposure is None or not exposure.total.max_intensity:
        return None
    total, swiss = exposure.total, exposure.switzerland
    parts = [one for one in exposure.cantons or exposure.regions if one.max_intensity]
    rows = [_row(one) for one in parts[:_NAMED]]
    if swiss:
        rows += [*_others(_("Other cantons"), swiss, rows), _row(swiss)]
        rows += _others(_("Abroad"), total, rows[-1:])
    else:
        rows += _others(_("Other regions"), total, rows)
    highest = len(np.trim_zeros(total.people, "b"))
    rest = max(highest - _DEGREES, 1)
    smallest = (one for one in exposure.regions if one.kind in ("municipality", "region"))
    worst_hit = [one for one in smallest if one.max_intensity][:_WORST_HIT]
    return PeopleTable(range(highest, rest, -1), rest, [*rows, _row(total)], worst_hit)


def _row(region: RegionExposure) -> _PeopleRow:
    return _PeopleRow(region_name(region), region.people, region)


def _others(name: str, whole: RegionExposure, named: Sequence[_PeopleRow]) -> list[_PeopleRow]:
    people = np.subtract(whole.people, np.sum([row.people for row in named], axis=0, dtype=int))
    return [_PeopleRow(name, people.clip(0).tolist())] if people.max() > 0 else []
