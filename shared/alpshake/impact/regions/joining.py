"""Putting people into installed regions, so that nobody is lost or counted twice.

A census says how many people there are: that of the outlines, or else the municipalities' own.
A raster says where they live, and how many there are only where no census does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from alpshake.arrays import Bools, Floats, Ints
from alpshake.errors import InputError
from alpshake.geodesy import to_xyz
from alpshake.impact.regions.outline_files import RegionOutlines
from alpshake.impact.regions.population import (
    ABROAD,
    CANTON_INDEX,
    Population,
    Region,
    canton_census,
    foreign_population,
    joined,
    place_keys,
    swiss_population,
)
from alpshake.impact.regions.raster_files import cell_width_km
from alpshake.places.cantons import CANTONS, canton_named
from alpshake.places.gazetteer import name_key, short_names

_BORDER_DEG = 0.01  # a simplified outline may miss a place by this much
_NAMESAKE_DEG = 0.1  # an outline that is farther from a municipality of its name is another place
_NEAR_TOWN_KM = 50
_LEAST_REACH_KM = 1.5  # a raster covers the towns that have a cell this near
_MOST = 0.8  # of the people or the towns: outlines that have this share are meant to have all
_ONE_CANTON = 0.97  # of a region's people; the others lie across a simplified border
_HELD = 0.5  # of its townspeople: a raster with fewer only touches a country's border


def population_of(outlines: RegionOutlines | None, raster: Floats | None) -> Population:
    """All Swiss residents, and those abroad whom the files hold."""
    bounds = [shapely.total_bounds(outlines.shapes)] if outlines else []
    bounds += [] if raster is None else [np.append(raster[:2].min(axis=1), raster[:2].max(axis=1))]
    west, south = (np.min(bounds, axis=0)[:2] - 1).tolist()
    east, north = (np.max(bounds, axis=0)[2:] + 1).tolist()
    towns = joined(swiss_population(), foreign_population(west, south, east, north))
    people, homes = towns, np.arange(len(towns.lon))
    if raster is not None:
        people, homes = _spread(towns, raster, has_outlines=outlines is not None)
    if outlines:
        people, homes = _in_outlines(outlines, raster, towns, people, homes)
    # Each map adds the towns abroad that are still as they were.
    keys = place_keys(towns.lon, towns.lat)
    is_country = np.array([one.kind == "country" for one in people.regions])[people.region]
    is_as_it_was = is_country & (place_keys(people.lon, people.lat) == keys[homes])
    is_as_it_was &= people.people == towns.people[homes]
    replaced = np.setdiff1d(keys[towns.canton == ABROAD], keys[homes[is_as_it_was]])
    return replace(people.take(np.flatnonzero(~is_as_it_was)), replaced=replaced)


def _spread(towns: Population, raster: Floats, *, has_outlines: bool) -> tuple[Population, Ints]:
    """Each cell belongs to the nearest town, its home. A town with no cell near stays a point."""
    cells, places = to_xyz(*raster[:2]), to_xyz(towns.lon, towns.lat)
    distances_km, home = KDTree(places).query(cells)
    if distances_km.min() > _NEAR_TOWN_KM and not has_outlines:
        raise InputError("no town lies near the raster, so it needs outlines: install those first")
    country = np.where(towns.canton == ABROAD, towns.region + 1, 0)
    touched = np.unique(home)
    found = np.bincount(country[home], raster[2])
    is_held = found >= _HELD * np.bincount(country[touched], towns.people[touched])
    is_held[found.argmax()] = True
    held = np.flatnonzero(np.isin(country, np.flatnonzero(is_held & (found > 0))))
    home = held[KDTree(places[held]).query(cells)[1]]

    tree = KDTree(cells)
    reach_km = max(_LEAST_REACH_KM, cell_width_km(tree))
    in_cells = np.bincount(home, raster[2], len(places))
    is_covered = np.isin(np.arange(len(places)), held) & (tree.query(places)[0] <= reach_km)
    is_swiss = towns.canton != ABROAD
    is_covered &= ~is_swiss | (in_cells > 0)
    factor = np.where(is_swiss, is_covered * towns.people / np.maximum(in_cells, 1e-9), 1)
    kept, points = np.flatnonzero(factor[home]), np.flatnonzero(~is_covered)
    homes = np.append(home[kept], points)
    spread = replace(
        towns.take(homes),
        basis="raster",
        lon=np.append(raster[0, kept], towns.lon[points]),
        lat=np.append(raster[1, kept], towns.lat[points]),
        people=np.append((raster[2] * factor[home])[kept], towns.people[points]),
    )
    return spread, homes


def _in_outlines(
    outlines: RegionOutlines,
    raster: Floats | None,
    towns: Population,
    people: Population,
    homes: Ints,
) -> tuple[Population, Ints]:
    """A region with a census takes the place of the towns in it. Any other takes their people."""
    shapes = outlines.shapes
    regions, owner, is_municipality = _owners(outlines, towns)
    census = np.array([np.nan if one.census is None else one.census for one in regions])
    has_census = np.append(np.isfinite(census), False)  # the last is for places in no region

    left = np.where(has_census[owner], 0.0, 1.0)
    for town, residents in _parts_of_towns(shapes, census, is_municipality, owner, towns):
        rest = 1 - residents / max(towns.people[town], 1)
        left[town] = rest if rest > 1 - _MOST else 0
    inside = _region_of(people.lon, people.lat, shapes)
    is_town = (people.lon == towns.lon[homes]) & (people.lat == towns.lat[homes])
    inside = np.where(is_town, owner[homes], inside)
    share = np.where(people.canton == ABROAD, ~has_census[inside], left[homes])
    is_taken = (inside >= 0) & ~has_census[inside]
    others = replace(
        people,
        regions=[*people.regions, *regions],
        people=people.people * share,
        region=np.where(is_taken, inside + len(people.regions), people.region),
    )
    kept = np.flatnonzero(others.people > 0)

    if raster is None:
        points, region = np.array([towns.lon, towns.lat, towns.people]), owner
    else:
        points, region = raster, _region_of(raster[0], raster[1], shapes)
    is_counted = has_census[region]
    points, region = _scaled_to_census(points[:, is_counted], region[is_counted], census, shapes)
    nearest = KDTree(to_xyz(towns.lon, towns.lat)).query(to_xyz(*points[:2]))[1]
    canton = np.array([CANTON_INDEX.get(one.canton, ABROAD) for one in regions])[region]
    # Of a region that spans cantons, each place lies in that of the nearest municipality.
    is_swiss = np.isin(region, owner[towns.canton != ABROAD]) & (canton == ABROAD)
    is_swiss &= ~np.isin(region, owner[towns.canton == ABROAD]) | (towns.canton[nearest] != ABROAD)
    swiss = swiss_population()
    if is_swiss.any():
        tree = KDTree(to_xyz(swiss.lon, swiss.lat))
        canton[is_swiss] = swiss.canton[tree.query(to_xyz(*points[:2, is_swiss]))[1]]
    all_people = replace(
        others,
        basis="outlines"
        if any(one.census is not None for one in outlines.regions)
        else people.basis,
        lon=np.append(others.lon[kept], points[0]),
        lat=np.append(others.lat[kept], points[1]),
        people=np.append(others.people[kept], points[2]),
        region=np.append(others.region[kept], region + len(people.regions)),
        canton=np.append(others.canton[kept], canton),
    )
    return all_people, np.append(homes[kept], nearest)


def _owners(outlines: RegionOutlines, towns: Population) -> tuple[list[Region], Ints, Bools]:
    """The regions with their cantons, each town's region, and which regions are municipalities."""
    shapes, count = outlines.shapes, len(outlines.regions)
    owner, is_swiss = _region_of(towns.lon, towns.lat, shapes), towns.canton != ABROAD
    same = _same_municipalities(outlines)
    is_municipality = same >= 0
    owner[same[is_municipality]] = np.flatnonzero(is_municipality)
    cantons = np.maximum(towns.canton, 0)
    covered = np.bincount(cantons, is_swiss & (owner >= 0)) / np.bincount(cantons, is_swiss)
    if (missed := np.flatnonzero(is_swiss & (owner < 0) & (covered[cantons] > _MOST))).size:
        places = shapely.points(towns.lon[missed], towns.lat[missed])
        town, near = shapely.STRtree(shapes).query_nearest(places, _BORDER_DEG, all_matches=False)
        owner[missed[town]] = np.where(is_municipality[near], -1, near)

    middles = shapely.get_coordinates(shapely.point_on_surface(shapes))
    nearest = KDTree(to_xyz(towns.lon, towns.lat)).query(to_xyz(*middles.T))[1]
    owned = np.flatnonzero(owner >= 0)
    by_canton = np.zeros((count, len(CANTONS) + 1))  # the last is for people abroad
    np.add.at(by_canton, (owner[owned], towns.canton[owned]), towns.people[owned] + 1e-9)
    regions = []
    for n, one in enumerate(outlines.regions):
        own = by_canton[n]
        index = int(own.argmax()) if own.any() else int(towns.canton[nearest[n]])
        canton = one.canton
        if is_municipality[n]:
            canton = canton or towns.regions[same[n]].canton
        elif 0 <= index < len(CANTONS) and own[index] >= _ONE_CANTON * own.sum():
            canton = canton or CANTONS[index].code
        census, named = one.census, canton_named(one.name)
        if named and named.code == canton and own[index] > _MOST * canton_census()[index]:
            owner[towns.canton == index] = n
            census = round(canton_census()[index]) if census is None else census
        elif census is None and is_municipality[n]:
            census = round(own[:-1].sum())
        bfs = one.bfs or (towns.regions[same[n]].bfs if is_municipality[n] else None)
        regions.append(one.model_copy(update={"canton": canton, "census": census, "bfs": bfs}))
    lies_in_canton = np.array([*(bool(one.canton) for one in regions), False])
    owner[~is_swiss & lies_in_canton[owner]] = -1
    return regions, owner, is_municipality


def _same_municipalities(outlines: RegionOutlines) -> Ints:
    """Each region's row in `swiss_population`, by its number or its name; else -1."""
    swiss = swiss_population()
    rows: dict[int | str | None, list[int]] = {}
    for row, one in enumerate(swiss.regions):
        for key in (one.bfs, *map(name_key, (one.name, *short_names(one.name)))):
            rows.setdefault(key, []).append(row)
    places, same = shapely.points(swiss.lon, swiss.lat), np.full(len(outlines.regions), -1)
    for n, (one, shape) in enumerate(zip(outlines.regions, outlines.shapes, strict=True)):
        numbered, named = rows.get(one.bfs, []), rows.get(name_key(one.name), [])
        near = [row for row in numbered if shapely.dwithin(shape, places[row], _NAMESAKE_DEG)]
        near += [row for row in named if shapely.dwithin(shape, places[row], _BORDER_DEG)]
        # A canton or a district may bear its town's name, and a quarter its town's number.
        if near and (one.census or 0) < 2 * swiss.people[near[0]] + 1000:
            same[n] = near[0]
    is_shared = np.bincount(same + 1)[same + 1] > 1
    return np.where(is_shared, -1, same)


def _parts_of_towns(
    shapes: Sequence[shapely.Geometry],
    census: Floats,
    is_municipality: Bools,
    owner: Ints,
    towns: Population,
) -> list[tuple[int, float]]:
    """The municipalities of which regions are only quarters, with the residents of those."""
    rows = np.flatnonzero(np.isfinite(census) & ~is_municipality)
    if not rows.size:
        return []
    own = np.array(shapes, dtype=object)[rows]
    pairs = shapely.STRtree(own).query(shapely.envelope(own).tolist(), "dwithin", _BORDER_DEG)
    touching = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(rows),) * 2)
    count, cluster = connected_components(touching, directed=False)
    tree, residents = KDTree(to_xyz(towns.lon, towns.lat)), np.zeros(len(owner))
    for members in (rows[cluster == n] for n in range(count)):
        inside = np.flatnonzero(np.isin(owner, members))
        if not inside.size:
            middle = shapely.get_coordinates(shapes[members[0]]).mean(axis=0, keepdims=True)
            inside = tree.query(to_xyz(*middle.T))[1]
        town = inside[0]
        if len(inside) == 1 and towns.canton[town] != ABROAD and owner[town] in (-1, *members):
            residents[town] += census[members].sum()
    return [(town, residents[town]) for town in np.flatnonzero(residents).tolist()]


def _region_of(lon: Floats, lat: Floats, shapes: Sequence[shapely.Geometry]) -> Ints:
    """-1 for a point in none."""
    region = np.full(len(lon), -1)
    inside, point = shapely.STRtree(shapely.points(lon, lat)).query(shapes, predicate="intersects")
    region[point] = inside
    return region


def _scaled_to_census(
    points: Floats, region: Ints, census: Floats, shapes: Sequence[shapely.Geometry]
) -> tuple[Floats, Ints]:
    """A region with people, but no point, gets one in its middle."""
    empty = np.flatnonzero((np.bincount(region, points[2], len(census)) == 0) & (census > 0))
    middles = shapely.get_coordinates(shapely.point_on_surface([shapes[n] for n in empty.tolist()]))
    points = np.hstack([points, np.vstack([middles.T, np.ones(len(empty))])])
    region = np.append(region, empty)
    points[2] *= (census / np.maximum(np.bincount(region, points[2], len(census)), 1e-9))[region]
    return points, region
