"""What is doubtful about a hypocentre or a rupture."""

import math
from collections.abc import Iterator

from alpshake.event import Event
from alpshake.notices import Notice, NoticeKind

_CRUST_KM = 35.0
_HIGH_KM = 3.0  # above sea level: only the highest mountains hold such a hypocentre
# A depth in km that was read as metres. Large earthquakes can be deep, and are never this shallow.
_SHALLOW_KM, _SHALLOW_LARGE_KM, _LARGE_MW = 0.1, 0.8, 5.5
_OFF_RUPTURE_KM = 10.0
_SIZE_MISMATCH_MW = 1.0  # four standard deviations of the relation below


def depth_notices(event: Event, mw: float) -> Iterator[Notice]:
    depth_km = event.depth_km
    if depth_km > _CRUST_KM:
        yield Notice(NoticeKind.DEPTH_BELOW_CRUST, depth_km=depth_km)
    elif depth_km <= -_HIGH_KM:
        yield Notice(NoticeKind.DEPTH_ABOVE_SEA, depth_km=depth_km)
    elif 0 < abs(depth_km) <= (_SHALLOW_LARGE_KM if mw >= _LARGE_MW else _SHALLOW_KM):
        yield Notice(NoticeKind.DEPTH_TOO_SHALLOW, depth_m=depth_km * 1000)


def rupture_notices(offset_km: float, area_km2: float, mw: float) -> Iterator[Notice]:
    """For a given rupture that the map uses, `offset_km` from the hypocentre."""
    if offset_km > _OFF_RUPTURE_KM:
        yield Notice(NoticeKind.HYPOCENTRE_OFF_RUPTURE, distance_km=offset_km)
    # Wells & Coppersmith (1994), Table 2A, all styles of faulting.
    size_mw = 4.07 + 0.98 * math.log10(max(area_km2, 0.01))
    if abs(size_mw - mw) > _SIZE_MISMATCH_MW:
        yield Notice(NoticeKind.RUPTURE_SIZE_MISMATCH, area_km2=area_km2, size_mw=size_mw, mw=mw)
