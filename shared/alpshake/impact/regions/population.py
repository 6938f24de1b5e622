"""People as points, each in one region. With nothing installed, they are the towns' people."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from alpshake.arrays import Floats, Ints
from alpshake.disk_cache import disk_cached
from alpshake.maps.grid import Grid
from alpshake.places.cantons import CANTONS, canton_named, countries
from alpshake.places.towns import Town, towns_within
from alpshake.translatable import N_
from alpshake.values import Value

Basis = Literal["towns", "outlines", "raster"]
TOTAL, OUTSIDE = N_("total"), N_("outside the outlines")


class Region(Value):
    name: str
    kind: Literal["canton", "country", "region", "total"] = "region"
    canton: str = ""  # its letters, or those of the canton that it lies in
    census: int | None = None  # its residents by official count, where they are known


@dataclass(frozen=True)
class Population:
    regions: Sequence[Region]
    basis: Basis  # whose numbers these are
    lon: Floats
    lat: Floats
    people: Floats
    region: Ints


@lru_cache(maxsize=4)
@disk_cached
def town_population(grid: Grid) -> Population:
    """By canton, and elsewhere by country."""
    towns = towns_within(grid.west, grid.south, grid.east, grid.north, 0)
    regions, region = regions_of(towns)
    lon, lat, people = columns_of(towns)
    # GeoNames lists some quarters beside their town, which must not give a canton extra people.
    census = np.array([one.census or np.inf for one in regions])
    excess = np.maximum(np.bincount(region, people, len(regions)) / census, 1)
    return Population(regions, "towns", lon, lat, people / excess[region], region)


def columns_of(towns: Sequence[Town]) -> Floats:
    """Their longitudes, latitudes and people."""
    return np.array([(t.lon, t.lat, t.population) for t in towns], float).reshape(-1, 3).T


def regions_of(towns: Sequence[Town]) -> tuple[list[Region], Ints]:
    """The cantons and countries that these towns lie in, and each town's place among those."""
    codes = {canton.code for canton in CANTONS}
    numbers: dict[tuple[str, str], int] = {}
    keys = ((town.country, town.canton if town.canton in codes else "") for town in towns)
    region = np.array([numbers.setdefault(key, len(numbers)) for key in keys], dtype=np.int64)
    return [_region(*key) for key in numbers], region


def _region(country: str, code: str) -> Region:
    if canton := code and canton_named(code):
        return Region(name=canton.name, kind="canton", canton=code, census=canton.residents)
    known = countries().get(country)
    return Region(name=known.name if known else country, kind="country")
