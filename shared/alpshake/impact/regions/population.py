"""People as points, each in one region.

With nothing installed, the regions are the Swiss municipalities and the countries around them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache
from typing import Literal

import numpy as np

from alpshake.arrays import Floats, Ints
from alpshake.disk_cache import disk_cached
from alpshake.geodesy import KM_PER_DEGREE, great_circle_km, wrap_longitude
from alpshake.maps.grid import Grid
from alpshake.places.cantons import CANTONS, country_name
from alpshake.places.gazetteer import SWITZERLAND, rows_within
from alpshake.places.towns import Town, municipalities
from alpshake.translatable import N_
from alpshake.values import Value

Basis = Literal["municipalities", "towns", "outlines", "raster"]  # the releases counted "towns"
Kind = Literal["municipality", "region", "canton", "subtotal", "country", "total"]
TOTAL, OUTSIDE = N_("total"), N_("outside the outlines")
BEYOND_THE_GRID_KM = 100  # from the epicentre: towns abroad that are this near count as off the map
ABROAD = -1
CANTON_INDEX = {canton.code: index for index, canton in enumerate(CANTONS)}


class Region(Value):
    name: str
    kind: Kind = "region"
    canton: str = ""  # its letters, or those of the canton that it lies in
    census: int | None = None  # its residents by official count, where they are known
    bfs: int | None = None  # a municipality's number


@dataclass(frozen=True)
class Population:
    regions: Sequence[Region]
    basis: Basis  # whose numbers these are
    lon: Floats
    lat: Floats
    people: Floats
    region: Ints
    canton: Ints  # an index into `CANTONS`, or `ABROAD`
    replaced: Ints = field(
        default_factory=lambda: np.empty(0, int)
    )  # towns abroad, by `place_keys`

    def take(self, rows: Ints) -> "Population":
        arrays = ("lon", "lat", "people", "region", "canton")
        return replace(self, **{name: getattr(self, name)[rows] for name in arrays})


@cache
@disk_cached
def swiss_population() -> Population:
    """Each municipality's residents, at one place where they live."""
    towns = [municipalities()[number] for number in sorted(municipalities())]
    regions = [
        Region(name=t.name, kind="municipality", canton=t.canton, census=t.population, bfs=t.bfs)
        for t in towns
    ]
    cantons = np.array([CANTON_INDEX[town.canton] for town in towns])
    lon, lat, people = columns_of(towns)
    return Population(regions, "municipalities", lon, lat, people, np.arange(len(towns)), cantons)


def population_around(
    grid: Grid, epicentre: tuple[float, float], installed: Population | None
) -> Population:
    """All whom a map concerns: the whole of Switzerland if it has any of it, and towns abroad."""
    up = BEYOND_THE_GRID_KM / KM_PER_DEGREE
    across = min(up / max(math.cos(math.radians(epicentre[1])), 0.01), 90)
    lon, lat = float(wrap_longitude(epicentre[0], (grid.west + grid.east) / 2)), epicentre[1]
    margin = grid.spacing_deg
    # In whole degrees, so that the earthquakes of a region share the result.
    towns = foreign_population(
        math.floor(min(grid.west - margin, lon - across)),
        math.floor(min(grid.south - margin, lat - up)),
        math.ceil(max(grid.east + margin, lon + across)),
        math.ceil(max(grid.north + margin, lat + up)),
    )

    def concerned(some: Population) -> Ints:
        is_near = great_circle_km(lon, lat, some.lon, some.lat) <= BEYOND_THE_GRID_KM
        return np.flatnonzero(is_near | grid.holds(some.lon, some.lat))

    own = installed or swiss_population()
    if (own.canton[concerned(own)] == ABROAD).all():
        is_shipped = np.array([one.kind == "municipality" for one in own.regions])
        own = own.take(np.flatnonzero(~is_shipped[own.region]))
    towns = towns.take(concerned(towns))
    is_replaced = np.isin(place_keys(towns.lon, towns.lat), own.replaced)
    return joined(own, towns.take(np.flatnonzero(~is_replaced)))


@lru_cache(maxsize=4)
@disk_cached
def foreign_population(west: float, south: float, east: float, north: float) -> Population:
    """The people of GeoNames' towns, by country."""
    rows, lons = rows_within(west, south, east, north)
    is_foreign = (rows["country"] != SWITZERLAND.encode()) & (rows["population"] > 0)
    rows, lons = rows[is_foreign], lons[is_foreign]
    codes, region = np.unique(rows["country"], return_inverse=True)
    regions = [Region(name=country_name(code.decode(), "en"), kind="country") for code in codes]
    lon, lat = lons.astype(float).round(4), rows["lat"].astype(float).round(4)
    people, cantons = rows["population"].astype(float), np.full(len(rows), ABROAD)
    return Population(regions, "municipalities", lon, lat, people, region, cantons)


def joined(first: Population, second: Population) -> Population:
    """A country that both have is one region."""
    known = {one.name: n for n, one in enumerate(first.regions) if one.kind == "country"}
    regions, numbers = list(first.regions), []
    for one in second.regions:
        is_known = one.kind == "country" and one.name in known
        numbers.append(known[one.name] if is_known else len(regions))
        regions += [] if is_known else [one]
    return replace(
        first,
        regions=regions,
        lon=np.append(first.lon, second.lon),
        lat=np.append(first.lat, second.lat),
        people=np.append(first.people, second.people),
        region=np.append(first.region, np.array(numbers, dtype=int)[second.region]),
        canton=np.append(first.canton, second.canton),
    )


def canton_census() -> Floats:
    swiss = swiss_population()
    return np.asarray(np.bincount(swiss.canton, swiss.people), dtype=float)


def place_keys(lon: Floats, lat: Floats) -> Ints:
    return np.asarray(np.rint(lon % 360 * 1e4) * 2**22 + np.rint(lat * 1e4), dtype=np.int64)


def columns_of(towns: Sequence[Town]) -> Floats:
    """Their longitudes, latitudes and residents."""
    return np.array([(t.lon, t.lat, t.residents) for t in towns], float).reshape(-1, 3).T
