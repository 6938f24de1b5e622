"""Where on a map a subscription's threshold was probably passed."""

from collections.abc import Sequence

import numpy as np
import numpy.typing as npt

from alpshake.alerts.subscription import Area, Subscription
from alpshake.arrays import Bools, Floats
from alpshake.geodesy import KM_PER_DEGREE, wrap_longitude
from alpshake.maps.grid import Grid
from alpshake.maps.result import Places
from alpshake.measures import INTENSITY, PGV, Measure
from alpshake.products.layers import unclipped_intensity
from alpshake.products.published import PublishedMap
from alpshake.values import Value


class Shaking(Value):
    """The map at one place, in the subscription's measure."""

    name: str
    lon: float
    lat: float
    threshold: float
    median: float
    sigma: float  # in natural-log units; intensity's in its own
    probability: float  # of shaking over the threshold

    @property
    def site(self) -> tuple[str, float, float]:
        """What makes it the same site from one map to the next."""
        return self.name, self.lon, self.lat


class Outcome(Value):
    """The sites that passed, likeliest first. For an area that passed, its likeliest cell."""

    places: tuple[Shaking, ...] = ()
    sites_off_map: int = 0  # nothing is known of these
    sites_ground_ignored: int = 0  # their station or Vs30 could not be applied
    area_km2: float | None = None  # how much of an area passed
    area_max_median: float | None = None  # in that part; messages of the first release lack it
    outline: tuple[tuple[float, float], ...] = ()  # lon, lat: a convex ring around that part


def layers_for(subscription: Subscription) -> tuple[Measure, ...]:
    """The layers that decide. Intensity's is cut off at 1 and 10, and PGV's continues it."""
    measure = Measure.parse(subscription.measure)
    return (measure, PGV) if measure == INTENSITY else (measure,)


def probability_over(threshold: npt.ArrayLike, median: Floats, ln_sigma: Floats) -> Floats:
    """The chance that log-normal shaking was over a threshold.

    >>> probability_over(2.0, np.array([2.0, 2.0 / np.e]), np.array([0.5, 1.0])).round(4).tolist()
    [0.5, 0.1587]
    """
    from scipy.special import ndtr

    return np.asarray(ndtr(np.log(median / np.asarray(threshold)) / np.maximum(ln_sigma, 1e-9)))


def assess(subscription: Subscription, published: PublishedMap) -> Outcome:
    if subscription.area is None:
        return _at_sites(subscription, published)
    return _in_area(subscription, subscription.area, published)


def _at_sites(subscription: Subscription, published: PublishedMap) -> Outcome:
    sites = subscription.sites
    thresholds = np.array([site.threshold or subscription.threshold for site in sites])
    estimated = published.estimate(Places.of(sites), layers_for(subscription))
    layers = list(estimated.values.values())
    (median, sigma), probability = layers[0], _probability(subscription, thresholds, layers)
    places = tuple(
        Shaking(
            name=sites[i].name,
            lon=sites[i].lon,
            lat=sites[i].lat,
            threshold=thresholds[i],
            **_figures(median[i], sigma[i], probability[i]),
        )
        for i in np.argsort(-probability, kind="stable")
        if probability[i] > subscription.probability
    )
    return Outcome(
        places=places,
        sites_off_map=int(np.isnan(median).sum()),
        sites_ground_ignored=int((estimated.ground_ignored & np.isfinite(median)).sum()),
    )


def _in_area(subscription: Subscription, area: Area, published: PublishedMap) -> Outcome:
    grid = published.info.grid
    if grid is None:
        raise ValueError("the map has no grid")
    rows, columns = np.nonzero(_cells_touched(area, grid))
    layers = [
        (layer.median[rows, columns].astype(float), layer.sigma[rows, columns].astype(float))
        for layer in map(published.layer, layers_for(subscription))
    ]
    median, sigma = layers[0]
    probability = _probability(subscription, np.array(subscription.threshold), layers)
    passed = probability > subscription.probability
    if not passed.any():
        return Outcome(area_km2=0)
    lon, lat = grid.lons[columns], grid.lats[rows]
    top = np.lexsort((layers[-1][0], probability))[-1]  # near the source many cells are certain
    likeliest = Shaking(
        name=subscription.name,
        lon=round(float(wrap_longitude(lon[top])), 4),
        lat=round(lat[top], 4),
        threshold=subscription.threshold,
        **_figures(median[top], sigma[top], probability[top]),
    )
    cells_km2 = (grid.spacing_deg * KM_PER_DEGREE) ** 2 * np.cos(np.radians(lat[passed]))
    return Outcome(
        places=(likeliest,),
        area_km2=round(cells_km2.sum(), 1),
        area_max_median=_five_digits(median[passed].max()),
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


def _probability(
    subscription: Subscription, thresholds: Floats, layers: Sequence[tuple[Floats, Floats]]
) -> Floats:
    """`layers` holds the median and sigma of each of `layers_for`."""
    median, sigma = layers[0]
    if subscription.measure != INTENSITY.name:
        return probability_over(thresholds, median, sigma)
    centre = unclipped_intensity(median, layers[1][0])
    return probability_over(np.exp(thresholds), np.exp(centre), sigma)  # intensity is normal


def _figures(median: float, sigma: float, probability: float) -> dict[str, float]:
    figures = {"median": median, "sigma": sigma, "probability": probability}
    return {name: _five_digits(figure) for name, figure in figures.items()}


def _five_digits(figure: float) -> float:
    return float(f"{figure:.5g}")
