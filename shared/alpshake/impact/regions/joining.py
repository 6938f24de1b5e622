"""Putting people into regions, so that nobody is lost or counted twice."""

from collections.abc import Sequence

import numpy as np
import shapely
from scipy.spatial import KDTree

from alpshake.arrays import Floats, Ints
from alpshake.errors import InputError
from alpshake.geodesy import to_xyz
from alpshake.impact.regions.outline_files import RegionOutlines
from alpshake.impact.regions.population import (
    OUTSIDE,
    Basis,
    Population,
    Region,
    columns_of,
    regions_of,
)
from alpshake.places.cantons import canton_named
from alpshake.places.towns import Town, name_key, towns_within

_BORDER_DEG = 0.01  # a cell that straddles the outer border still belongs inside
_ONE_COUNTRY = 0.9
_AROUND_SWITZERLAND = (5.5, 45.4, 11.0, 48.2)


def population_of(outlines: RegionOutlines | None, raster: Floats | None) -> Population:
    """A raster, or else the towns, say where a region's people live. Its census says how many."""
    if outlines is None:
        assert raster is not None
        return _by_nearest_town(raster)
    regions = list(outlines.regions)
    has_census = any(region.census is not None for region in regions)
    points = columns_of(_towns_around(outlines.shapes)) if raster is None else raster
    region = _region_of(points, outlines.shapes, 0 if raster is None else _BORDER_DEG)
    is_inside = region >= 0
    if raster is None or is_inside.all():
        points, region = points[:, is_inside], region[is_inside]
    else:
        region = np.where(is_inside, region, len(regions))
        regions.append(Region(name=OUTSIDE))
    if has_census:
        points, region = _scaled_to_census(points, region, regions, outlines.shapes)
    basis: Basis = "outlines" if has_census else "towns" if raster is None else "raster"
    return Population(regions, basis, points[0], points[1], points[2], region)


def area_named(name: str, outlines: RegionOutlines | None) -> tuple[shapely.Geometry, bool]:
    """A canton or an installed region, and whether its outline is only approximate.

    A canton comes before a municipality of its name, which is then written as "Bern BE".
    """
    canton, key = canton_named(name), name_key(name)
    pairs = list(zip(outlines.regions, outlines.shapes, strict=True)) if outlines else []
    if canton:
        parts = [
            s
            for one, s in pairs
            if (one.canton or getattr(canton_named(one.name), "code", "")) == canton.code
        ]
        return (_joined(parts), False) if parts else (_around_towns(canton.code), True)
    named = [
        (one, shape)
        for one, shape in pairs
        for own in [{one.name, *one.name.split("/"), one.name.partition(" (")[0]}]
        if key in {name_key(part + suffix) for part in own for suffix in ("", f" {one.canton}")}
    ]
    if len(named) == 1:
        return named[0][1], False
    if named:
        choices = ", ".join(
            f"{one.name.partition(' (')[0]} {one.canton}".strip() for one, _ in named
        )
        raise InputError(f"several regions are called {name[:60]!r}: {choices[:300]}")
    raise InputError(f"{name[:60]!r} is no canton, and no region that `alpshake regions` installed")


def _joined(parts: Sequence[shapely.Geometry]) -> shapely.Geometry:
    """Neighbours that were simplified one by one leave slivers between them."""
    return shapely.union_all(shapely.buffer(parts, 5e-4, quad_segs=1)).simplify(5e-4)


def _around_towns(code: str) -> shapely.Geometry:
    """Every place whose nearest town lies in the canton."""
    towns = list({(t.lon, t.lat): t for t in towns_within(*_AROUND_SWITZERLAND, 0)}.values())
    squeeze = np.array([np.cos(np.radians(46.8)), 1])
    cells = shapely.voronoi_polygons(
        shapely.multipoints(columns_of(towns)[:2].T * squeeze), ordered=True
    )
    own = [cell for town, cell in zip(towns, cells.geoms, strict=True) if town.canton == code]
    return shapely.make_valid(shapely.transform(shapely.union_all(own), lambda xy: xy / squeeze))


def _towns_around(shapes: Sequence[shapely.Geometry]) -> tuple[Town, ...]:
    west, south, east, north = shapely.total_bounds(shapes).tolist()
    return towns_within(west, south, east, north, 1)


def _region_of(points: Floats, shapes: Sequence[shapely.Geometry], reach_deg: float) -> Ints:
    """-1 for a point in none."""
    places, region = shapely.points(*points[:2]), np.full(points.shape[1], -1)
    inside, point = shapely.STRtree(places).query(shapes, predicate="intersects")
    region[point] = inside
    if reach_deg and (left := np.flatnonzero(region < 0)).size:
        point, near = shapely.STRtree(shapes).query_nearest(
            places[left], reach_deg, all_matches=False
        )
        region[left[point]] = near
    return region


def _scaled_to_census(
    points: Floats, region: Ints, regions: Sequence[Region], shapes: Sequence[shapely.Geometry]
) -> tuple[Floats, Ints]:
    """A region with people, but no point, gets one in its middle."""
    census = np.array([np.nan if one.census is None else one.census for one in regions])
    empty = np.flatnonzero((np.bincount(region, points[2], len(regions)) == 0) & (census > 0))
    middles = shapely.get_coordinates(shapely.point_on_surface([shapes[n] for n in empty.tolist()]))
    points = np.hstack([points, np.vstack([middles.T, np.ones(len(empty))])])
    region = np.append(region, empty)
    found = np.maximum(np.bincount(region, points[2], len(regions)), 1e-9)
    points[2] *= np.where(np.isnan(census), 1, census / found)[region]
    return points, region


def _by_nearest_town(raster: Floats) -> Population:
    lon, lat, people = raster
    towns = towns_within(lon.min() - 1, lat.min() - 1, lon.max() + 1, lat.max() + 1, 0)
    if not towns:
        raise InputError("no town lies near the raster, so it needs outlines: install those first")

    def nearest(among: Sequence[Town]) -> Ints:
        return np.asarray(KDTree(to_xyz(*columns_of(among)[:2])).query(to_xyz(lon, lat))[1])

    codes, country = np.unique([town.country for town in towns], return_inverse=True)
    by_country = np.bincount(country[nearest(towns)], people)
    if by_country.max() > _ONE_COUNTRY * people.sum():  # its border cells are not its neighbours'
        towns = tuple(town for town in towns if town.country == codes[by_country.argmax()])
    regions, region = regions_of(towns)
    return Population(regions, "raster", lon, lat, people, region[nearest(towns)])
