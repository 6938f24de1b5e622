"""Where a map knows less than it seems to."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from alpshake.maps.covariance.correlation import NO_SITE, Sites
from alpshake.maps.extent import distance_to_km
from alpshake.maps.grid import Grid
from alpshake.maps.result import MappedStation, MeasureFit
from alpshake.measures import PGV
from alpshake.notices import Notice, NoticeKind
from alpshake.rejections import RejectionKind
from alpshake.source.description import Source

_FEW_STATIONS = 2  # so few cannot outvote a faulty one
_NEAR_KM = 30.0
_SUSPECT_FACTOR = 10.0  # about one unit of magnitude
_NAMES_SHOWN = 5


def source_notices(source: Source, grid: Grid) -> Iterator[Notice]:
    yield from source.notices
    if (outside_km := distance_to_km(source, grid)) >= 0.5:
        yield Notice(NoticeKind.EPICENTRE_OFF_GRID, distance_km=outside_km)


def station_notices(
    stations: Sequence[MappedStation], fit: Mapping[str, MeasureFit]
) -> Iterator[Notice]:
    used = [station for station in stations if station.used]
    if not used:
        return
    if twins := [s.observation.id for s in stations if s.reason.kind is RejectionKind.TWIN]:
        yield Notice.naming(twins, NoticeKind.TWINS, NoticeKind.MANY_TWINS, _NAMES_SHOWN)
    if len(used) == 1:
        yield Notice(NoticeKind.ONE_STATION)
    elif len(used) <= _FEW_STATIONS:
        yield Notice(NoticeKind.FEW_STATIONS, count=len(used))
    if (nearest_km := min(station.rjb_km or 0 for station in used)) > _NEAR_KM:
        yield Notice(NoticeKind.NO_NEAR_STATION, distance_km=nearest_km)
    if abs(level := fit[PGV.name].event_term) > math.log(_SUSPECT_FACTOR):
        kind = NoticeKind.FAR_ABOVE_PRIOR if level > 0 else NoticeKind.FAR_BELOW_PRIOR
        yield Notice(kind, factor=float(f"{math.exp(abs(level)):.2g}"))


def unmatched_notices(known: Sites, named: Sites) -> Iterator[Notice]:
    """Points that name a station, and are treated as if they did not."""
    names = {station.upper() for station in known.ids}
    rows = np.flatnonzero(known.find(named) == NO_SITE)
    unmatched = dict.fromkeys(filter(None, (named.ids[row].strip() for row in rows)))
    for is_known, few, many in (
        (True, NoticeKind.POINTS_MOVED, NoticeKind.MANY_POINTS_MOVED),
        (False, NoticeKind.POINTS_UNKNOWN, NoticeKind.MANY_POINTS_UNKNOWN),
    ):
        if found := [repr(name[:20]) for name in unmatched if (name.upper() in names) == is_known]:
            yield Notice.naming(found, few, many, _NAMES_SHOWN)
