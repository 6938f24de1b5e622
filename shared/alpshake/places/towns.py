"""Towns of the world, by where they lie or by any of their names."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from alpshake.geodesy import KM_PER_DEGREE, great_circle_km, wrap_longitude
from alpshake.places.columns import folded, squashed
from alpshake.places.gazetteer import SEPARATOR, gazetteer

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_LANDMARK_WITHIN_KM = 300
_SAINT = re.compile(r"\b(sankt|sainte?|ste)\b")
# Of two towns of one name, a reader means the one that is this many times as large.
_BETTER_KNOWN = 10


@dataclass(frozen=True)
class Town:
    name: str
    country: str
    lon: float
    lat: float
    population: int
    canton: str = ""  # its two letters
    other_names: tuple[str, ...] = ()


@lru_cache(maxsize=16)
def towns_within(
    west: float, south: float, east: float, north: float, min_population: int = 1000
) -> tuple[Town, ...]:
    """Largest first. Longitudes run on past 180° if the bounds do."""
    table, text = gazetteer()
    rows = table[bisect_left(table["lat"], south) : bisect_right(table["lat"], north)]
    lons = wrap_longitude(rows["lon"], centre=(west + east) / 2)
    inside = np.flatnonzero(
        (lons >= west) & (lons <= east) & (rows["population"] >= min_population)
    )
    inside = inside[np.argsort(-rows["population"][inside], kind="stable")]
    towns = []
    for row, lon in zip(rows[inside].tolist(), lons[inside].tolist(), strict=True):
        _, lat, people, country, canton, start, end = row
        name, *others = str(text.data[start:end], "utf-8").split(SEPARATOR)
        place = round(lon, 4), round(lat, 4)
        towns.append(Town(name, country.decode(), *place, people, canton.decode(), tuple(others)))
    return tuple(towns)


def name_key(name: str) -> str:
    """The same for every way of typing a name.

    >>> name_key("Sankt Gallen") == name_key("st.gallen"), name_key("Zuerich") == name_key("Zürich")
    (True, True)
    """
    return squashed(_SAINT.sub("st", folded(name)))


def towns_named(names: Iterable[str], lon: float, lat: float, reach_km: float) -> list[Town | None]:
    """The town that each name means, about a place; None if it could be none, or several.

    A canton or a country may follow the name, as in "Buchs SG".
    """
    up = reach_km / KM_PER_DEGREE
    across = min(up / max(math.cos(math.radians(lat)), 0.01), 180)
    by_own: dict[str, list[Town]] = defaultdict(list)
    by_other: dict[str, list[Town]] = defaultdict(list)
    for town in towns_within(lon - across, lat - up, lon + across, lat + up, min_population=0):
        for index, spellings in ((by_own, [town.name]), (by_other, town.other_names)):
            for key in set(map(name_key, spellings)):
                for suffix in {"", town.canton.lower(), town.country.lower()}:
                    index[key + suffix].append(town)

    def meant(name: str) -> Town | None:
        found = by_own.get(key := name_key(name)) or by_other.get(key, [])
        is_clear = all(found[0].population > _BETTER_KNOWN * one.population for one in found[1:])
        return found[0] if found and is_clear else None

    return [meant(name) if name else None for name in names]


def describe_place(lon: float, lat: float) -> str:
    """Where a place is, by a town that is near and that people know: "4 km N of Sierre"."""
    towns = towns_within(lon - 0.5, lat - 0.3, lon + 0.5, lat + 0.3) or towns_within(
        lon - 4, lat - 3, lon + 4, lat + 3
    )
    distances_km = great_circle_km(lon, lat, [t.lon for t in towns], [t.lat for t in towns])
    if not towns or distances_km.min() > _LANDMARK_WITHIN_KM:
        return f"{abs(lat):.2f}° {'NS'[lat < 0]}, {abs(lon):.2f}° {'EW'[lon < 0]}"
    renown = np.array([town.population for town in towns]) ** 0.3
    best = int(np.argmin((distances_km + 3) / renown))
    town = towns[best]
    if distances_km[best] < 1.5:
        return town.name
    bearing = math.atan2((lon - town.lon) * math.cos(math.radians(lat)), lat - town.lat)
    direction = _COMPASS[round(bearing / (math.pi / 4)) % 8]
    return f"{distances_km[best]:.0f} km {direction} of {town.name}"
