"""Where on a map a subscription's threshold was probably passed."""

import numpy as np

from alpshake.alerts.subscription import Area, Subscription
from alpshake.arrays import Bools, Floats, rounded
from alpshake.geodesy import KM_PER_DEGREE, wrap_longitude
from alpshake.impact.facility import ONLY_LEVEL
from alpshake.impact.inspection import chances_over, estimate_of, levels_reached, measures_needed
from alpshake.maps.grid import Grid
from alpshake.maps.result import Places
from alpshake.measures import FELT_FROM, INTENSITY, PGV, Measure
from alpshake.products.published import PublishedMap
from alpshake.values import Value


class Shaking(Value):
    """The map at one place, in its own measure or the subscription's."""

    name: str
    lon: float
    lat: float
    threshold: float
    median: float
    sigma: float  # in natural-log units; intensity's in its own
    probability: float  # of shaking over the threshold
    measure: str | None = None  # messages of the first release lack it
    level: str = ONLY_LEVEL  # the highest that it has reached, whose threshold that is
    level_rank: int = 1

    @property
    def site(self) -> tuple[str, float, float]:
        """What makes it the same site from one map to the next."""
        return self.name, self.lon, self.lat


class Outcome(Value):
    """The sites that passed, the most urgent first. For an area that passed, its likeliest cell."""

    places: tuple[Shaking, ...] = ()
    sites_off_map: int = 0  # nothing is known of these
    sites_ground_ignored: int = 0  # their station or Vs30 could not be applied
    area_km2: float | None = None  # how much of an area passed
    area_max_median: float | None = None  # in that part; messages of the first release lack it
    outline: tuple[tuple[float, float], ...] = ()  # lon, lat: a convex ring around that part


def layers_for(subscription: Subscription) -> tuple[Measure, ...]:
    """The layers that decide."""
    criteria = subscription.criteria
    own = [criteria.measure_of(one) for one in subscription.sites if one.measure or one.period_s]
    return measures_needed([Measure.parse(subscription.measure), *own])


def assess(subscription: Subscription, published: PublishedMap) -> Outcome:
    if subscription.area is None:
        return _at_sites(subscription, published)
    return _in_area(subscription, subscription.area, published)


def was_felt(subscription: Subscription, published: PublishedMap) -> bool:
    """At any of its sites, or anywhere in its area."""
    if subscription.area and published.info.grid:
        touched = _cells_touched(subscription.area, published.info.grid)
        intensity: Floats = published.layer(INTENSITY).median[touched].astype(float)
    else:
        intensity = published.estimate(Places.of(subscription.sites), [INTENSITY]).values[
            INTENSITY
        ][0]
    return bool((intensity >= FELT_FROM).any())


def _at_sites(subscription: Subscription, published: PublishedMap) -> Outcome:
    sites = subscription.sites
    estimated = published.estimate(Places.of(sites), layers_for(subscription))
    reached = levels_reached(sites, subscription.criteria, estimated.values)
    figures = rounded([reached.median, reached.sigma, reached.chance], 5).T.tolist()
    count, rank = reached.count.tolist(), reached.rank.tolist()
    places = tuple(
        Shaking(
            name=sites[i].name,
            lon=sites[i].lon,
            lat=sites[i].lat,
            threshold=level.threshold,
            median=figures[i][0],
            sigma=figures[i][1],
            probability=figures[i][2],
            measure=str(reached.measures[i]),
            level=level.name,
            level_rank=rank[i],
        )
        for i in np.lexsort((-reached.chance, -reached.rank)).tolist()
        if count[i] and (level := reached.levels[i][count[i] - 1])
    )
    is_on_map = np.isfinite(reached.median)
    return Outcome(
        places=places,
        sites_off_map=int((~is_on_map).sum()),
        sites_ground_ignored=int((estimated.ground_ignored & is_on_map).sum()),
    )


def _in_area(subscription: Subscription, area: Area, published: PublishedMap) -> Outcome:
    """Its extent is that of the lowest level, and its level the highest of any cell."""
    grid, measure = published.info.grid, Measure.parse(subscription.measure)
    if grid is None:
        raise ValueError("the map has no grid")
    rows, columns = np.nonzero(_cells_touched(area, grid))
    estimates = {
        own: (layer.median[rows, columns].astype(float), layer.sigma[rows, columns].astype(float))
        for own in layers_for(subscription)
        for layer in [published.layer(own)]
    }
    median, sigma = estimate_of(measure, estimates, slice(None))
    levels = subscription.criteria.levels
    thresholds = np.array([[level.threshold for level in levels]])
    chances = chances_over(thresholds, measure, estimates, slice(None))
    is_over = chances > subscription.probability
    if not (passed := is_over[:, 0]).any():
        return Outcome(area_km2=0)
    lon, lat = grid.lons[columns], grid.lats[rows]
    count = int(is_over.any(axis=0).sum())
    strength = estimates[PGV][0] if measure == INTENSITY else median
    top = np.lexsort((strength, chances[:, count - 1]))[-1]  # near the source many are certain
    figures = rounded([median[top], sigma[top], chances[top, count - 1], median[passed].max()], 5)
    likeliest = Shaking(
        name=subscription.name,
        lon=round(float(wrap_longitude(lon[top])), 4),
        lat=round(lat[top], 4),
        threshold=levels[count - 1].threshold,
        median=figures[0],
        sigma=figures[1],
        probability=figures[2],
        measure=measure.name,
        level=levels[count - 1].name,
        level_rank=count,
    )
    cells_km2 = (grid.spacing_deg * KM_PER_DEGREE) ** 2 * np.cos(np.radians(lat[passed]))
    return Outcome(
        places=(likeliest,),
        area_km2=round(cells_km2.sum(), 1),
        area_max_median=figures[3],
        outline=_around(lon[passed], lat[passed], grid.spacing_deg),
    )


def _cells_touched(area: Area, grid: Grid) -> Bools:
    """Not only those whose centre is inside: a plant or a railway may be narrower than a cell."""
    from rasterio.features import geometry_mask
    from rasterio.transform import Affine
    from shapely.affinity import translate

    centre, step = (grid.west + grid.east) / 2, grid.spacing_deg
    polygons = [
        translate(polygon, 360 * round((centre - polygon.bounds[0]) / 360))
        for polygon in area.shape().geoms
    ]
    corner = Affine(step, 0, grid.west - step / 2, 0, -step, grid.north + step / 2)
    return np.asarray(geometry_mask(polygons, grid.shape, corner, all_touched=True, invert=True))


def _around(lon: Floats, lat: Floats, spacing_deg: float) -> tuple[tuple[float, float], ...]:
    import shapely

    hull = shapely.multipoints(np.column_stack([lon, lat])).convex_hull
    ring = hull.buffer(spacing_deg / 2, cap_style="square", join_style="mitre").exterior.coords
    return tuple((round(float(wrap_longitude(x)), 4), round(y, 4)) for x, y in ring)
