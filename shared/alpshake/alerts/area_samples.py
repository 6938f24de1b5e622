"""An area as points of a map: the cells that it touches, and a bounded sample beyond the grid."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from alpshake.alerts.subscription import Area
from alpshake.arrays import Floats
from alpshake.geodesy import KM_PER_DEGREE, wrap_longitude
from alpshake.maps.result import Places, Values
from alpshake.measures import MAP_MEASURES, Measure
from alpshake.products.published import PublishedMap

if TYPE_CHECKING:
    from shapely.geometry.base import BaseGeometry

_INSIDE, _ON_THE_EDGE = 5000, 1000  # about how many points are estimated beyond the grid
_CANDIDATES = 250_000  # in the bounds of that part


class AreaSamples(NamedTuple):
    lon: Floats  # near the grid's, so that they may run past 180°
    lat: Floats
    km2: Floats  # how much of the area each stands for
    step_deg: float  # of the grid
    estimates: Values


def sample_area(area: Area, published: PublishedMap, measures: Sequence[Measure]) -> AreaSamples:
    import shapely
    from rasterio.features import geometry_mask
    from rasterio.transform import Affine
    from shapely.affinity import translate

    grid, event = published.info.grid, published.info.event
    if grid is None:
        raise ValueError("the map has no grid")
    centre, step = (grid.west + grid.east) / 2, grid.spacing_deg
    polygons = [
        translate(polygon, 360 * round((centre - polygon.centroid.x) / 360))
        for polygon in area.shape().geoms
    ]
    west, north = grid.west - step / 2, grid.north + step / 2
    # Not only those whose centre is inside: a plant or a railway may be narrower than a cell.
    corner = Affine(step, 0, west, 0, -step, north)
    touched = geometry_mask(polygons, grid.shape, corner, all_touched=True, invert=True)
    rows, columns = np.nonzero(touched)
    lon, lat, square_deg = grid.lons[columns], grid.lats[rows], np.full(len(rows), step**2)
    values = [
        np.array([band[rows, columns] for band in published.layer(one)], float)
        if one in MAP_MEASURES
        else np.array(published.estimate(Places(wrap_longitude(lon), lat), [one]).values[one])
        for one in measures
    ]

    cells = shapely.box(west, grid.south - step / 2, grid.east + step / 2, north)
    if not (beyond := shapely.union_all(shapely.difference(polygons, cells))).is_empty:
        epicentre = shapely.Point(float(wrap_longitude(event.lon, centre)), event.lat)
        x, y, share = _points_of(beyond, epicentre, step)
        estimated = published.estimate(Places(wrap_longitude(x), y), measures).values
        values = [np.hstack([own, estimated[m]]) for m, own in zip(measures, values, strict=True)]
        lon, lat, square_deg = np.hstack([(lon, lat, square_deg), (x, y, share)])
    km2 = square_deg * KM_PER_DEGREE**2 * np.cos(np.radians(lat))
    estimates = {m: (median, sigma) for m, (median, sigma) in zip(measures, values, strict=True)}
    return AreaSamples(lon, lat, km2, step, published.unclipped(estimates, lon, lat))


def _points_of(
    part: "BaseGeometry", epicentre: "BaseGeometry", finest_deg: float
) -> tuple[Floats, Floats, Floats]:
    """A lattice, the edge and the point nearest to the epicentre, with their square degrees."""
    import shapely

    west, south, east, north = part.bounds
    bounded = (east - west) * (north - south) / _CANDIDATES
    step = max(finest_deg, math.sqrt(max(part.area / _INSIDE, bounded)))
    x, y = np.mgrid[west + step / 2 : east : step, south + step / 2 : north : step].reshape(2, -1)
    inside = np.column_stack([x, y])[shapely.contains_xy(part, x, y)]
    edge = shapely.get_coordinates(shapely.segmentize(part, step))
    edge = edge[:: math.ceil(len(edge) / _ON_THE_EDGE)]
    nearest = shapely.get_coordinates(shapely.shortest_line(part, epicentre))[:1]
    points = np.vstack([inside, edge, nearest])
    share = np.zeros(len(points))
    sharing = len(inside) or len(points)
    share[:sharing] = part.area / sharing
    return points[:, 0], points[:, 1], share
