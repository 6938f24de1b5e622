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
    measure: str | None = None  # messages of the first release lack it


class LevelChange(Value):
    name: str
    before: str
    after: str
    is_higher: bool


def large_changes(before: Outcome, after: Outcome, measure: str) -> tuple[Change, ...]:
    """Of the places that pass in both, up or down: the rises first, and the largest first."""

    def steps(change: Change) -> float:
        if (change.measure or measure) == INTENSITY.name:
            return (change.after - change.before) / _INTENSITY_DEGREES
        return math.log(change.after / change.before, _FACTOR)

    large = [change for change in _paired(before, after) if abs(steps(change)) > 1 - _ROUNDING]
    return tuple(sorted(large, key=lambda change: (steps(change) < 0, -abs(steps(change)))))


def level_changes(before: Outcome, after: Outcome) -> tuple[LevelChange, ...]:
    """Of the places that pass in both, the rises first."""
    changes = (
        LevelChange(
            name=new.name,
            before=old.level,
            after=new.level,
            is_higher=new.level_rank > old.level_rank,
        )
        for old, new in _in_both(before, after)
        if old.level_rank != new.level_rank
    )
    return tuple(sorted(changes, key=lambda change: not change.is_higher))


def without_relief(before: Outcome, after: Outcome) -> Outcome:
    """`after`, but for each place that it shows at a lower level, or with less shaking."""

    def urgency(place: Shaking) -> tuple[int, float]:
        return place.level_rank, place.median

    if before.outline:
        is_worse = after.outline and _extent(after) >= _extent(before)
        return after if is_worse else before
    places = {place.site: place for place in before.places}
    for place in after.places:
        places[place.site] = max(place, places.get(place.site, place), key=urgency)
    ordered = sorted(places.values(), key=lambda place: (-place.level_rank, -place.probability))
    return after.model_copy(update={"places": tuple(ordered)})


def _extent(outcome: Outcome) -> tuple[int, float]:
    return outcome.places[0].level_rank, outcome.area_max_median or 0


def _in_both(before: Outcome, after: Outcome) -> list[tuple[Shaking, Shaking]]:
    if before.outline and after.outline:
        return [(before.places[0], after.places[0])]
    told = {place.site: place for place in before.places}
    return [(told[place.site], place) for place in after.places if place.site in told]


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
    # An area's likeliest cell may jump to a station's, where sigma is small, with nothing changed.
    if before.area_max_median and after.area_max_median:
        return [_change(after.places[0], before.area_max_median, after.area_max_median)]
    alike = (pair for pair in _in_both(before, after) if pair[0].measure in (None, pair[1].measure))
    return [_change(new, old.median, new.median) for old, new in alike]


def _change(place: Shaking, before: float, after: float) -> Change:
    return Change(
        name=place.name,
        lon=place.lon,
        lat=place.lat,
        before=before,
        after=after,
        measure=place.measure,
    )
