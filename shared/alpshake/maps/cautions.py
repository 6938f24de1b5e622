"""Where a map knows less than it seems to, in words for its reader."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from alpshake.maps.covariance.correlation import NO_SITE, Sites
from alpshake.maps.extent import distance_to_km
from alpshake.maps.grid import Grid
from alpshake.maps.result import MappedStation, MeasureFit
from alpshake.measures import PGV
from alpshake.rejections import RejectionKind
from alpshake.source.description import Source

_FEW_STATIONS = 2  # so few cannot outvote a faulty one
_NEAR_KM = 30.0
_SUSPECT_FACTOR = 10.0  # about one unit of magnitude
_NAMES_SHOWN = 5


def source_cautions(source: Source, grid: Grid) -> Iterator[str]:
    yield from source.notices
    if (outside_km := distance_to_km(source, grid)) >= 0.5:
        yield (
            f"The epicentre lies {outside_km:.0f} km outside the grid, "
            "so the strongest shaking may not be on this map."
        )


def station_cautions(
    stations: Sequence[MappedStation], fit: Mapping[str, MeasureFit]
) -> Iterator[str]:
    used = [station for station in stations if station.used]
    if not used:
        return
    if twins := [s.observation.id for s in stations if s.reason.kind is RejectionKind.TWIN]:
        yield f"Left out as second names of other stations: {_some_of(twins)}."
    if len(used) <= _FEW_STATIONS:
        yield (
            f"The map rests on {'one station' if len(used) == 1 else f'{len(used)} stations'}: "
            "a faulty record would go unnoticed."
        )
    if (nearest_km := min(station.rjb_km or 0 for station in used)) > _NEAR_KM:
        yield (
            f"The nearest station is {nearest_km:.0f} km from the source, "
            "so the strongest shaking was not measured."
        )
    if abs(level := fit[PGV.name].event_term) > math.log(_SUSPECT_FACTOR):
        factor = float(f"{math.exp(abs(level)):.2g}")
        yield (
            f"PGV is about {factor:g} times {'above' if level > 0 else 'below'} the models': "
            "check the magnitude, and that the records are of this earthquake."
        )


def unmatched_cautions(known: Sites, named: Sites) -> Iterator[str]:
    """Points that name a station, and are treated as if they did not."""
    names = {station.upper() for station in known.ids}
    rows = np.flatnonzero(known.find(named) == NO_SITE)
    unmatched = dict.fromkeys(filter(None, (named.ids[row].strip() for row in rows)))
    for is_known, cause in ((True, "over 250 m from where it stood"), (False, "no record of it")):
        if found := [name for name in unmatched if (name.upper() in names) == is_known]:
            shown = _some_of([repr(name[:20]) for name in found])
            yield f"points get no station term ({cause}): {shown}"


def _some_of(names: Sequence[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
