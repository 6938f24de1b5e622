"""The area that a subscription names: a canton, an installed region or a municipality."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import shapely

from alpshake.errors import InputError
from alpshake.impact.regions.outline_files import RegionOutlines
from alpshake.impact.regions.population import Region, columns_of, swiss_population
from alpshake.places.cantons import canton_named
from alpshake.places.gazetteer import SWITZERLAND, name_key, short_names
from alpshake.places.namesakes import best_spelt, by_name, towns_called
from alpshake.places.towns import AROUND_SWITZERLAND, Town, municipalities, towns_within

_NUMBER = re.compile(r"(?:(?:bfs|ofs|ust)\D{0,9})?(\d{1,4})", re.I)
_WHOLE = 0.8  # of a canton's residents: with fewer, installed regions are only a part of it
_SQUEEZE = np.array([np.cos(np.radians(46.8)), 1])


def area_named(name: str, outlines: RegionOutlines | None) -> tuple[shapely.Geometry, bool]:
    """The area, and whether its outline is only approximate.

    A canton comes before a municipality of its name, which is then written as "Bern BE".
    """
    pairs = list(zip(outlines.regions, outlines.shapes, strict=True)) if outlines else []
    if canton := canton_named(name):
        whole = [
            shape
            for one, shape in pairs
            if not one.canton and canton_named(one.name) == canton and not one.name.isdecimal()
        ]
        parts = [shape for one, shape in pairs if one.canton == canton.code] or whole
        if parts and _share_inside(shape := _joined(parts), canton.code) > _WHOLE:
            return shape, False
        return _around_towns(lambda town: town.canton == canton.code), True
    if named := [(one, shape) for one, shape in pairs if name_key(name) in _keys(one)]:
        exact = [pair for pair in named if pair[0].name.casefold() == name.strip().casefold()]
        if len(named := exact or named) > 1:
            raise _several(name, [one for one, _ in named])
        return named[0][1], False
    town = _municipality(name)
    place = shapely.Point(town.lon, town.lat)
    for one, shape in pairs:
        if one.bfs == town.bfs or (name_key(town.name) in _keys(one) and shape.contains(place)):
            return shape, False
    return _around_towns(lambda other: other.bfs == town.bfs), True


def _keys(region: Region) -> set[str]:
    names = region.name, *short_names(region.name)
    return {name_key(name + suffix) for name in names for suffix in ("", f" {region.canton}")}


def _municipality(text: str) -> Town:
    if (number := _NUMBER.fullmatch(text.strip())) and int(number[1]) in municipalities():
        return municipalities()[int(number[1])]
    found = best_spelt(*towns_called(text, by_name(municipalities().values())))
    if len(found) > 1:
        raise _several(text, found)
    if not found:
        raise InputError(
            f"{text[:60]!r} is no canton, no municipality, and no region that `alpshake regions` "
            "installed"
        )
    return found[0]


def _several(name: str, found: Sequence[Region | Town]) -> InputError:
    choices = ", ".join(f"{one.name.partition(' (')[0]} {one.canton}".strip() for one in found)
    return InputError(f"several regions are called {name[:60]!r}: {choices[:300]}")


def _share_inside(shape: shapely.Geometry, code: str) -> float:
    swiss = swiss_population()
    own = np.flatnonzero([one.canton == code for one in swiss.regions])
    is_inside = shapely.contains_xy(shape, swiss.lon[own], swiss.lat[own])
    return float(np.average(is_inside, weights=swiss.people[own]))


def _joined(parts: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """Neighbours that were simplified one by one leave slivers between them."""
    return shapely.union_all(shapely.buffer(parts, 5e-4, quad_segs=1)).simplify(5e-4)


def _around_towns(is_wanted: Callable[[Town], bool]) -> shapely.Geometry:
    """Every place whose nearest municipality, or town abroad, is one of those."""
    around = towns_within(*AROUND_SWITZERLAND, 0)
    ordered = [t for t in around if t.country != SWITZERLAND] + list(municipalities().values())
    towns = list({(town.lon, town.lat): town for town in ordered}.values())
    points = shapely.multipoints(columns_of(towns)[:2].T * _SQUEEZE)
    cells = shapely.voronoi_polygons(points, ordered=True).geoms
    own = [cell for town, cell in zip(towns, cells, strict=True) if is_wanted(town)]
    return shapely.make_valid(shapely.transform(shapely.union_all(own), lambda xy: xy / _SQUEEZE))
