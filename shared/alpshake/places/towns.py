"""Towns of the world, by where they lie. The Swiss ones are municipalities and villages."""

import math
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from alpshake.geodesy import great_circle_km
from alpshake.places.gazetteer import SEPARATOR, SWITZERLAND, gazetteer, rows_within

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_LANDMARK_WITHIN_KM = 300
AROUND_SWITZERLAND = (5.5, 45.4, 11.0, 48.2)


@dataclass(frozen=True)
class Town:
    name: str
    country: str
    lon: float
    lat: float
    population: int
    canton: str = ""  # its two letters
    other_names: tuple[str, ...] = ()
    bfs: int | None = None  # a municipality's number

    @property
    def residents(self) -> int:
        """Those who are counted here. A Swiss village's are counted in its municipality."""
        return self.population if self.bfs or self.country != SWITZERLAND else 0

    @property
    def label(self) -> str:
        """On a map, a name needs no canton."""
        return self.name.removesuffix(f" ({self.canton})")


@lru_cache(maxsize=16)
def towns_within(
    west: float, south: float, east: float, north: float, min_population: int = 1000
) -> tuple[Town, ...]:
    """Largest first. Longitudes run on past 180° if the bounds do."""
    text = gazetteer().names
    rows, lons = rows_within(west, south, east, north)
    inside = np.flatnonzero(rows["population"] >= min_population)
    inside = inside[np.argsort(-rows["population"][inside], kind="stable")]
    towns = []
    for row, lon in zip(rows[inside].tolist(), lons[inside].tolist(), strict=True):
        _, lat, people, country, canton, bfs, start, end = row
        name, *others = str(text.data[start:end], "utf-8").split(SEPARATOR)
        place = round(lon, 4), round(lat, 4)
        towns.append(
            Town(
                name, country.decode(), *place, people, canton.decode(), tuple(others), bfs or None
            )
        )
    return tuple(towns)


def swiss_towns() -> tuple[Town, ...]:
    """The municipalities and the villages."""
    return tuple(t for t in towns_within(*AROUND_SWITZERLAND, 0) if t.country == SWITZERLAND)


@cache
def municipalities() -> dict[int, Town]:
    """By their BFS numbers."""
    return {town.bfs: town for town in swiss_towns() if town.bfs}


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
