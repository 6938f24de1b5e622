"""What is doubtful about a hypocentre or a rupture, in words for a map's reader."""

import math
from collections.abc import Iterator

from alpshake.event import Event

_CRUST_KM = 35.0
_HIGH_KM = 3.0  # above sea level: only the highest mountains hold such a hypocentre
# A depth in km that was read as metres. Large earthquakes can be deep, and are never this shallow.
_SHALLOW_KM, _SHALLOW_LARGE_KM, _LARGE_MW = 0.1, 0.8, 5.5
_OFF_RUPTURE_KM = 10.0
_SIZE_MISMATCH_MW = 1.0  # four standard deviations of the relation below


def depth_cautions(event: Event, mw: float) -> Iterator[str]:
    depth_km = event.depth_km
    if depth_km > _CRUST_KM:
        yield (
            f"The hypocentre is {depth_km:.0f} km deep; the default models and the uncertainty "
            "are those of earthquakes in the crust. Check that the depth was not given in metres."
        )
    elif depth_km <= -_HIGH_KM:
        yield (
            f"The depth of {depth_km:g} km puts the hypocentre high above sea level, and the map "
            "takes it at the surface. Check its sign: depths are positive downward."
        )
    elif 0 < abs(depth_km) <= (_SHALLOW_LARGE_KM if mw >= _LARGE_MW else _SHALLOW_KM):
        yield (
            f"The depth is only {depth_km * 1000:g} m, and may have been given in km where metres "
            f"are expected. If it is {depth_km * 1000:g} km, this map is wrong near the epicentre."
        )


def rupture_cautions(offset_km: float, area_km2: float, mw: float) -> Iterator[str]:
    """For a given rupture that the map uses, `offset_km` from the hypocentre."""
    if offset_km > _OFF_RUPTURE_KM:
        yield (
            f"The hypocentre lies {offset_km:.0f} km off the rupture: "
            "check the place and the depths of both."
        )
    # Wells & Coppersmith (1994), Table 2A, all styles of faulting.
    size_mw = 4.07 + 0.98 * math.log10(max(area_km2, 0.01))
    if abs(size_mw - mw) > _SIZE_MISMATCH_MW:
        yield (
            f"The rupture's area of {area_km2:,.0f} km² suits Mw {size_mw:.1f}, not Mw {mw:.1f}: "
            "check the magnitude, and that the rupture's depths are in km."
        )
