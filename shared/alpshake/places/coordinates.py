"""Positions in degrees or on the Swiss grids LV95 and LV03, told apart by their ranges."""

import re
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from alpshake.arrays import Bools, Floats
from alpshake.errors import InputError
from alpshake.text.numbers import readings

if TYPE_CHECKING:
    from pyproj import Transformer

DEGREES = "degrees"
_LV95_EAST_M, _LV95_NORTH_M = (2.3e6, 3.0e6), (0.9e6, 1.5e6)
_LV03_EAST_M, _LV03_NORTH_M = (4.2e5, 9.0e5), (3.0e4, 3.5e5)
_LV03_TO_LV95_M = (2e6, 1e6)  # true to 1.6 m
_AROUND_THE_ALPS = (3, 17), (43, 50)  # in degrees east and north
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW-]?) ?{_PART} ?(?:[°º] ?(?:{_PART} ?['′’] ?(?:{_PART} ?(?:[\"″”]|''|’’)?)?)?)?"
    " ?([NSEW]?)"
)
_WELL_KNOWN_TEXT = re.compile(r"(?:SRID=\d+;)?POINT ?Z? ?\( ?(\S+) (\S+?)(?: \S+)? ?\)", re.I)


@dataclass(frozen=True)
class Positions:
    lon: Floats  # NaN where the pair is in no known system
    lat: Floats
    systems: tuple[str, ...]  # those that were found
    north_first: bool  # whether every pair had its northing first


def to_degrees(first: Floats, second: Floats) -> Positions:
    """Degrees are longitude and latitude. Swiss metres or kilometres may come in either order.

    Swiss surveyors call north x and east y, and GIS programs the reverse; east is the greater.
    """
    in_degrees = (first >= -180) & (first <= 360) & (np.abs(second) <= 90)
    lon, lat = np.where(in_degrees, first, np.nan), np.where(in_degrees, second, np.nan)
    if in_degrees.all():
        return Positions(lon, lat, (DEGREES,), north_first=False)
    east, north = np.maximum(first, second), np.minimum(first, second)
    metres = np.where(np.abs(east) < 1e4, 1000, 1)
    with np.errstate(over="ignore"):
        east, north = east * metres, north * metres
    in_lv95 = _within(east, _LV95_EAST_M) & _within(north, _LV95_NORTH_M)
    in_lv03 = _within(east, _LV03_EAST_M) & _within(north, _LV03_NORTH_M)
    east, north = east + in_lv03 * _LV03_TO_LV95_M[0], north + in_lv03 * _LV03_TO_LV95_M[1]
    if (swiss := in_lv95 | in_lv03).any():
        converted = _from_lv95().transform(east[swiss].tolist(), north[swiss].tolist())
        lon[swiss], lat[swiss] = np.round(converted, 6)
    found = {DEGREES: in_degrees, "LV95": in_lv95, "LV03": in_lv03}
    systems = tuple(system for system, rows in found.items() if rows.any())
    return Positions(lon, lat, systems, north_first=bool((second > first).all() and swiss.all()))


def position_in_degrees(first: float, second: float, where: str) -> tuple[float, float]:
    """One position's longitude and latitude."""
    if abs(first) <= 180 and abs(second) <= 90:  # an outline may have 100,000 of them
        return first, second
    found = to_degrees(np.array([first]), np.array([second]))
    if np.isnan(found.lon[0]):
        raise InputError(f"{where}: {in_no_system(first, second)}")
    return float(found.lon[0]), float(found.lat[0])


def in_no_system(first: float, second: float) -> str:
    return (
        f"{first:.10g}, {second:.10g} is neither longitude and latitude in degrees "
        "nor Swiss LV95 or LV03 metres"
    )


def parse_coordinate(text: str, hemispheres: str = "") -> float | None:
    """A number, or an angle that may name one of two `hemispheres`.

    A lone mark is decimal: 599.480 is the same place in kilometres as 599,480 is in metres.

    >>> parse_coordinate("2'599'480"), parse_coordinate("46° 20′ 60″ N", "NS") is None
    (2599480.0, True)
    """
    if numbers := readings(text):
        return numbers[0]
    if not (angle := _ANGLE.fullmatch(" ".join(text[:60].upper().split()))):
        return None
    side = angle[1] + angle[5]
    degrees, minutes, seconds = (float((angle[n] or "0").replace(",", ".")) for n in (2, 3, 4))
    if side not in ("", "-", *hemispheres) or max(minutes, seconds) >= 60:
        return None
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side in ("-", "S", "W") else 1)


def split_pair(text: str) -> tuple[str, str] | None:
    """Both coordinates in one cell.

    >>> split_pair("2 599 480 / 1 132 820"), split_pair("POINT (7.4 46.3)")
    (('2 599 480', '1 132 820'), ('7.4', '46.3'))
    """
    text = " ".join(text[:200].split())
    if point := _WELL_KNOWN_TEXT.fullmatch(text):
        return point[1], point[2]
    for separator in ("/", ";", "|", ", ", " ", ","):
        if len(parts := text.strip("()[]").split(separator)) == 2:
            return parts[0].strip(), parts[1].strip()
    words = text.strip("()[]").split()  # with spaces between the thousands, or within angles
    half = len(words) // 2
    return (" ".join(words[:half]), " ".join(words[half:])) if 2 * half == len(words) > 2 else None


def is_latitude_first(first: float, second: float) -> bool:
    """Of degrees in one cell that names no order. Web maps give the latitude first."""
    (west, east), (south, north) = _AROUND_THE_ALPS
    is_alpine = south < first < north and west < second < east
    return is_alpine or abs(first) <= 90 < abs(second) <= 180


def _within(values: Floats, bounds: tuple[float, float]) -> Bools:
    return (values > bounds[0]) & (values < bounds[1])


@cache
def _from_lv95() -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:2056", "EPSG:4326", always_xy=True)
