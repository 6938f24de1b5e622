"""Where the shaking under alert differs enough from the last message for another to be sent."""

import math

from alpshake.alerts.exceedance import Outcome, Shaking
from alpshake.measures import INTENSITY
from alpshake.values import Value

_FACTOR = 2.0
_INTENSITY_DEGREES = 1.0
_ROUNDING = 1e-3  # messages hold five digits, and an exact doubling must count


class Change(Value):
    """A site's median in the last message and now. For an area, its greatest median."""

    name: str
    lon: float
    lat: float
    before: float
    after: float


def large_changes(before: Outcome, after: Outcome, measure: str) -> tuple[Change, ...]:
    """Of the places that pass in both, up or down: the rises first, and the largest first."""

    def steps(change: Change) -> float:
        if measure == INTENSITY.name:
            return (change.after - change.before) / _INTENSITY_DEGREES
        return math.log(change.after / change.before, _FACTOR)

    large = [change for change in _paired(before, after) if abs(steps(change)) > 1 - _ROUNDING]
    return tuple(sorted(large, key=lambda change: (steps(change) < 0, -abs(steps(change)))))


def names_only_in(one: Outcome, other: Outcome) -> tuple[str, ...]:
    """The places that pass in one outcome and not in the other."""
    if one.outline and other.outline:
        return ()
    theirs = {place.site for place in other.places}
    return tuple(place.name for place in one.places if place.site not in theirs)


def has_moved(before: Outcome, after: Outcome) -> bool:
    """Whether the part of an area that passes lies wholly outside the part that did."""
    import shapely

    if not (before.outline and after.outline):
        return False
    old, new = (shapely.MultiPoint(each.outline).convex_hull for each in (before, after))
    return bool(old.disjoint(new))


def _paired(before: Outcome, after: Outcome) -> list[Change]:
    if before.outline and after.outline:
        # The likeliest cell may jump to a station's, where sigma is small, while nothing changes.
        if before.area_max_median and after.area_max_median:
            return [_change(after.places[0], before.area_max_median, after.area_max_median)]
        return [_change(after.places[0], before.places[0].median, after.places[0].median)]
    told = {place.site: place.median for place in before.places}
    return [_change(p, told[p.site], p.median) for p in after.places if p.site in told]


def _change(place: Shaking, before: float, after: float) -> Change:
    return Change(name=place.name, lon=place.lon, lat=place.lat, before=before, after=after)
