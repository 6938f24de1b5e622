"""Whether two origins are of one earthquake. Ids cannot tell, as each agency has its own."""

from alpshake.event import Event
from alpshake.geodesy import great_circle_km

# Two agencies' origins of one earthquake may differ by more than either, but seldom by both.
_SAME_SHOCK_S = 2.0
_SAME_SHOCK_MAGNITUDE = 1.0


def is_same_event(
    one: Event,
    other: Event,
    *,
    within_s: float = 30.0,
    within_km: float = 100.0,
    split_shocks: bool = False,
    or_replayed: bool = False,
) -> bool:
    """By origin time and epicentre.

    `split_shocks` keeps a main shock apart from a fore- or aftershock, though they share records.
    `or_replayed` also takes the very same hypocentre and magnitude at any other time.
    """
    apart_s = abs((one.time - other.time).total_seconds())
    if or_replayed and _timeless(one) == _timeless(other):
        return True
    differs_in_size = abs(one.magnitude - other.magnitude) > _SAME_SHOCK_MAGNITUDE
    if apart_s > within_s or (split_shocks and apart_s > _SAME_SHOCK_S and differs_in_size):
        return False
    return bool(great_circle_km(one.lon, one.lat, other.lon, other.lat) <= within_km)


def _timeless(event: Event) -> tuple[float, ...]:
    return event.lon, event.lat, event.depth_km, event.magnitude
