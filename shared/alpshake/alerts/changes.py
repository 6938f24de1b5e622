"""How two outcomes differ, where that is enough for another message to be sent."""

import math

from alpshake.alerts.exceedance import AREA, Exceedance, Outcome
from alpshake.impact.facility import WithMeasure
from alpshake.measures import INTENSITY
from alpshake.values import Value

_FACTOR = 2.0
_INTENSITY_DEGREES = 1.0
_ROUNDING = 1e-3  # messages hold five digits, and an exact doubling must count


class Change(WithMeasure):
    """A site's median in the last message and now. For an area, its greatest median."""

    id: str
    name: str
    lon: float
    lat: float
    before: float
    after: float

    @property
    def steps(self) -> float:
        """In doublings, or in degrees of intensity."""
        if self.measure == INTENSITY.name:
            return (self.after - self.before) / _INTENSITY_DEGREES
        return math.log(self.after / self.before, _FACTOR)


class LevelChange(Value):
    id: str
    name: str
    before: str
    after: str
    is_higher: bool


def large_changes(before: Outcome, after: Outcome) -> tuple[Change, ...]:
    """Of the places that pass in both, up or down: the rises first, and the largest first."""
    changes = (
        Change(
            **new.model_dump(include={"id", "name", "lon", "lat", *WithMeasure.model_fields}),
            before=_median(old, before),
            after=_median(new, after),
        )
        for old, new in _in_both(before, after)
        if old.variant == new.variant
    )
    large = [change for change in changes if abs(change.steps) > 1 - _ROUNDING]
    return tuple(sorted(large, key=lambda change: (change.steps < 0, -abs(change.steps))))


def level_changes(before: Outcome, after: Outcome) -> tuple[LevelChange, ...]:
    """Of the places that pass in both, the rises first.

    A level that a changed list has only renamed, or given another threshold, is the same level.
    """
    changes = (
        LevelChange(
            id=new.id,
            name=new.name,
            before=old.level,
            after=new.level,
            is_higher=_height(new) > _height(old),
        )
        for old, new in _in_both(before, after)
        if old.level != new.level and _height(old) != _height(new)
    )
    return tuple(sorted(changes, key=lambda change: not change.is_higher))


def only_in(one: Outcome, other: Outcome) -> list[Exceedance]:
    """The places that pass in one outcome and not in the other."""
    theirs = {place.id for place in other.places}
    return [place for place in one.places if place.id not in theirs]


def has_moved(before: Outcome, after: Outcome) -> bool:
    """Whether the part of an area that passes lies wholly outside the part that did."""
    import shapely

    if not (before.outline and after.outline):
        return False
    old, new = (shapely.MultiPoint(each.outline).convex_hull for each in (before, after))
    return bool(old.disjoint(new))


def _in_both(before: Outcome, after: Outcome) -> list[tuple[Exceedance, Exceedance]]:
    told = {place.id: place for place in before.places}
    return [(told[place.id], place) for place in after.places if place.id in told]


def _height(place: Exceedance) -> tuple[int, float]:
    return place.level_rank, place.threshold


def _median(place: Exceedance, outcome: Outcome) -> float:
    # An area's likeliest cell may jump to a station's, where sigma is small, with nothing changed.
    return (place.id == AREA and outcome.area_max_median) or place.median
