"""Where on one map a subscription's thresholds were probably passed."""

from dataclasses import dataclass

import numpy as np

from alpshake.alerts.area_samples import sample_area
from alpshake.alerts.subscription import Area, Subscription
from alpshake.arrays import Floats, rounded
from alpshake.geodesy import wrap_longitude
from alpshake.impact.facility import WithMeasure, measure_fields
from alpshake.impact.inspection import Gap, Hold, held_against, levels_reached, urgency
from alpshake.maps.result import Places
from alpshake.measures import FELT_FROM, INTENSITY, PGV, Measure
from alpshake.products.inspection_files import estimate_at
from alpshake.products.published import PublishedMap
from alpshake.values import Value

AREA = "area"  # the id of an area, among those of sites


class Exceedance(WithMeasure):
    """A site that has reached a level, or the likeliest point of an area that has."""

    id: str  # the same in every message, whatever is corrected in the list
    name: str
    lon: float
    lat: float
    level: str  # the highest that it has reached
    level_rank: int
    threshold: float  # of that level
    median: float
    sigma: float  # in natural-log units; intensity's in its own
    probability: float  # of shaking over the threshold
    map_version: int  # which these figures are from
    held: Hold | None = None  # why it keeps a level that the message's map does not give it

    @property
    def urgency(self) -> tuple[int, float, float]:
        return urgency(self.level_rank, self.probability, self.median / self.threshold)


class NotAssessed(Value):
    id: str
    name: str
    reason: Gap


class Outcome(Value):
    """What has reached a level, the most urgent first, and what could not be assessed."""

    places: tuple[Exceedance, ...] = ()
    not_assessed: tuple[NotAssessed, ...] = ()
    sites_off_map: int = 0
    sites_ground_ignored: int = 0  # their station or Vs30 could not be applied
    area_km2: float | None = None  # how much of an area passed
    area_max_median: float | None = None  # in that part
    outline: tuple[tuple[float, float], ...] = ()  # lon, lat: a convex ring around that part


@dataclass(frozen=True)
class Assessment:
    outcome: Outcome
    listed: frozenset[str]  # the ids of all its sites, or of its area
    ground_ignored: frozenset[str] = frozenset()  # of those that lack their station or Vs30


def measures_for(subscription: Subscription) -> list[Measure]:
    """Those that decide in an area. Intensity is cut off at 1 and 10, and PGV continues it."""
    return [INTENSITY, PGV] if subscription.variant == INTENSITY else [subscription.variant]


def assess(subscription: Subscription, published: PublishedMap) -> Assessment:
    if subscription.area is None:
        return _at_sites(subscription, published)
    return Assessment(_in_area(subscription, subscription.area, published), frozenset({AREA}))


def was_felt(subscription: Subscription, published: PublishedMap) -> bool:
    """At any of its sites, or anywhere in its area."""
    if subscription.area:
        estimates = sample_area(subscription.area, published, [INTENSITY]).estimates
    else:
        estimates = published.estimate(Places.of(subscription.sites), [INTENSITY]).values
    return bool((estimates[INTENSITY][0] >= FELT_FROM).any())


def _at_sites(subscription: Subscription, published: PublishedMap) -> Assessment:
    sites, ids = subscription.sites, list(subscription.sites_by_id)
    criteria = subscription.criteria
    measures = [criteria.measure_of(one) for one in sites]
    own, ground_ignored = estimate_at(published, Places.of(sites), measures)
    reached = levels_reached(sites, criteria, own)
    figures = rounded([reached.median, own.sigma, reached.chance], 5).T.tolist()
    rank = reached.rank.tolist()
    places = (
        Exceedance(
            id=ids[i],
            name=sites[i].name,
            lon=sites[i].lon,
            lat=sites[i].lat,
            **measure_fields(measure),
            level=level.name,
            level_rank=rank[i],
            threshold=level.threshold,
            median=figures[i][0],
            sigma=figures[i][1],
            probability=figures[i][2],
            map_version=published.info.version,
        )
        for i, count in enumerate(reached.count.tolist())
        if count and (measure := measures[i]) and (level := reached.levels[i][count - 1])
    )
    ignored = np.flatnonzero(ground_ignored & np.isfinite(reached.median)).tolist()
    outcome = Outcome(
        places=tuple(sorted(places, key=lambda place: place.urgency)),
        not_assessed=tuple(
            NotAssessed(id=key, name=site.name, reason=gap)
            for key, site, gap in zip(ids, sites, reached.gaps, strict=True)
            if gap
        ),
        sites_off_map=reached.gaps.count("off the map"),
        sites_ground_ignored=len(ignored),
    )
    return Assessment(outcome, frozenset(ids), frozenset(ids[row] for row in ignored))


def _in_area(subscription: Subscription, area: Area, published: PublishedMap) -> Outcome:
    """Its extent is that of the lowest level, and its level the highest of any point."""
    measure, levels = subscription.variant, subscription.criteria.levels
    lon, lat, km2, step_deg, estimates = sample_area(area, published, measures_for(subscription))
    (strength, sigma), thresholds = estimates[measure], np.array([one.threshold for one in levels])
    median, chances = held_against(thresholds, measure == INTENSITY, strength, sigma)
    gap = NotAssessed(id=AREA, name=subscription.name, reason="off the map")
    not_assessed = (gap,) if np.isnan(median).any() else ()
    chances = np.nan_to_num(chances)
    is_over = chances > subscription.probability
    if not (passed := is_over[:, 0]).any():
        return Outcome(area_km2=0, not_assessed=not_assessed)
    count = int(is_over.any(axis=0).sum())
    top = np.lexsort((strength, chances[:, count - 1]))[-1]  # near the source many are certain
    figures = rounded([median[top], sigma[top], chances[top, count - 1], median[passed].max()], 5)
    likeliest = Exceedance(
        id=AREA,
        name=subscription.name,
        lon=round(float(wrap_longitude(lon[top])), 4),
        lat=round(lat[top], 4),
        **measure_fields(measure),
        level=levels[count - 1].name,
        level_rank=count,
        threshold=levels[count - 1].threshold,
        median=figures[0],
        sigma=figures[1],
        probability=figures[2],
        map_version=published.info.version,
    )
    return Outcome(
        places=(likeliest,),
        not_assessed=not_assessed,
        area_km2=round(km2[passed].sum(), 1),
        area_max_median=figures[3],
        outline=_around(lon[passed], lat[passed], step_deg),
    )


def _around(lon: Floats, lat: Floats, step_deg: float) -> tuple[tuple[float, float], ...]:
    import shapely

    hull = shapely.multipoints(np.column_stack([lon, lat])).convex_hull
    ring = hull.buffer(step_deg / 2, cap_style="square", join_style="mitre").exterior.coords
    return tuple((round(float(wrap_longitude(x)), 4), round(y, 4)) for x, y in ring)
