"""What was made of a list: the columns that were used, as what, and those that were ignored."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from pydantic import Field

from alpshake.arrays import Floats
from alpshake.geodesy import great_circle_km
from alpshake.notices import Notice, NoticeKind
from alpshake.values import Value

FAR_KM = 500
_NAMED_AT_MOST = 30


class UsedColumn(Value):
    column: str = Field(description="Its heading, as it was written.")
    meaning: str = Field(description="What it was read as.")
    unit: str = Field("", description="The unit or the coordinate system that it was read in.")

    def __str__(self) -> str:
        return f"{self.column!r} as {self.meaning}" + (f" ({self.unit})" if self.unit else "")


class ColumnAccount(Value):
    used: tuple[UsedColumn, ...]
    ignored: tuple[str, ...]
    encoding: str = Field("", description="The one that the text was read in; a workbook has none.")


@dataclass(frozen=True)
class Reading:
    """All that the user is told of one list."""

    name: str
    columns: ColumnAccount
    notices: tuple[str, ...] = ()

    def report(self, inform: Callable[[str], None], warn: Callable[[str], None]) -> None:
        used, unused = self.columns.used, self.columns.ignored
        ignored = ", ".join(map(repr, unused[:_NAMED_AT_MOST])) or "no column"
        if len(unused) > _NAMED_AT_MOST:
            ignored += f" and {len(unused) - _NAMED_AT_MOST} more"
        read_as = f"; read as {self.columns.encoding}" if self.columns.encoding else ""
        inform(f"{self.name}: used {', '.join(map(str, used))}; ignored {ignored}{read_as}.")
        for notice in self.notices:
            warn(notice)


def far_notices(lon: Floats, lat: Floats, epicentre: tuple[float, float]) -> list[Notice]:
    """A place so far from the earthquake is more likely a mistake than a question."""
    distance_km = great_circle_km(lon, lat, *epicentre)
    if not (far := np.flatnonzero(distance_km > FAR_KM)).size:
        return []
    first = far[0]
    place = f"number {first + 1}, at lon {lon[first]:g}, lat {lat[first]:g}"
    details = {"count": far.size, "limit_km": FAR_KM, "distance_km": float(distance_km[first])}
    return [Notice(NoticeKind.LISTED_FAR_AWAY, place=place, **details)]
