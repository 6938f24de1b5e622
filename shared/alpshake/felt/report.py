"""One report of intensity: a person's, or the mean of a cell or a town."""

import re
from enum import StrEnum

from alpshake.geodesy import wrap_longitude
from alpshake.measures import NUMERALS
from alpshake.text.decoding import printable
from alpshake.text.numbers import parse_degree, to_number
from alpshake.translatable import N_
from alpshake.values import Value

_MAX_RESPONSES = 10**6
_UTM_CELL = re.compile(r"UTM:\(\w+ \d+ \d+ (10{3,5})\)")  # as DYFI names one, with its metres


class FeltRejection(StrEnum):
    """Why a report is left out. The value is what the products say."""

    FLAGGED = N_("flagged: by its provider")
    NO_INTENSITY = N_("unreadable: its intensity is not a degree from 1 to 12")
    NO_PLACE = N_("no place: its coordinates are missing or impossible")
    UNKNOWN_TOWN = N_("no place: no town in reach has this name, or several have")
    REPLACED = N_("replaced: a later file has a report for this place")
    IN_FINER_CELLS = N_("counted already: smaller cells hold the same answers")
    CUT = N_("flagged: the stronger or the weaker reports around it were, which biases the rest")
    TURNED_OFF = N_("turned off: by the setting maps.felt_reports")
    TOO_FAR = N_("too far: beyond the distance to which stations count")
    OUTLIER = N_("outlier: far from what the instruments, the models and the other reports say")


class FeltReport(Value):
    """Without a rejection, it has a place and an intensity."""

    lon: float | None = None
    lat: float | None = None
    intensity: float | None = None
    responses: int | None = None  # unknown for a survey or a historical source
    sigma: float | None = None  # as its provider states it
    name: str = ""
    provider: str = ""
    rejection: FeltRejection | None = None
    file: str = ""  # the name by which it can be taken back; the releases kept none
    cell_km: float | None = None  # the width of the area whose mean it is

    @property
    def key(self) -> tuple[object, ...]:
        place = self.name if self.lon is None else (round(self.lon, 4), round(self.lat or 0, 4))
        return self.provider.lower(), place


def felt_report(
    lon: float | None,
    lat: float | None,
    intensity: object,
    *,
    responses: object = None,
    sigma: object = None,
    flag: str = "",
    name: object = "",
    provider: object = "",
    cell_km: float | None = None,
) -> FeltReport:
    """From a file's values as they stand. ShakeMap writes -1 for an unknown count."""
    degree, count, stated = _degree(intensity), to_number(responses), to_number(sigma)
    rejection = None
    if lon is None or lat is None or abs(lon) > 360 or abs(lat) > 90 or lon == lat == 0:
        lon, lat, rejection = None, None, FeltRejection.NO_PLACE
    elif degree is None:
        rejection = FeltRejection.NO_INTENSITY
    elif flag not in ("", "0"):
        rejection = FeltRejection.FLAGGED
    return FeltReport(
        lon=lon if lon is None or abs(lon) <= 180 else float(wrap_longitude(lon)),
        lat=lat,
        intensity=degree,
        responses=round(min(count, _MAX_RESPONSES)) if count and count >= 1 else None,
        sigma=stated if stated and 0 < stated < len(NUMERALS) else None,
        name=printable(name),
        provider=printable(provider),
        rejection=rejection,
        cell_km=cell_km or utm_cell_km(str(name)),
    )


def utm_cell_km(name: str) -> float | None:
    return float(cell[1]) / 1000 if (cell := _UTM_CELL.search(name)) else None


def _degree(value: object) -> float | None:
    degree = (parse_degree(value) if isinstance(value, str) else None) or to_number(value)
    return degree if degree and 1 <= degree <= len(NUMERALS) else None
