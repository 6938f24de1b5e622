"""Which of a map's notices concern an owner, in words for someone who is no seismologist."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from alpshake.geodesy import great_circle_km
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.notices import Notice, NoticeKind
from alpshake.products.info import MapInfo

# These say how the map was made, and nothing of how far it can be trusted.
_FOR_OPERATORS = {
    NoticeKind.MODEL_LACKS_MEASURES,
    NoticeKind.MODEL_NOT_TRUSTED,
    NoticeKind.MODEL_FOR_ROCK,
    NoticeKind.MODEL_TAKES_VS30,
    NoticeKind.MODEL_BETWEEN_PERIODS,
    NoticeKind.TWINS,
    NoticeKind.MANY_TWINS,
    NoticeKind.RUPTURE_OF_SMALL_EARTHQUAKE,
    NoticeKind.FELT_REPORTS_UNUSED,
}
_MAGNITUDES = {NoticeKind.MODEL_OUTSIDE_MAGNITUDES, NoticeKind.MODEL_FAR_OUTSIDE_MAGNITUDES}
_DISTANCES = {NoticeKind.MODEL_TOO_NEAR, NoticeKind.MODEL_TOO_FAR}


def caveats_for(
    info: MapInfo, measures: Collection[Measure], places: Sequence[tuple[float, float]]
) -> tuple[Notice, ...]:
    """Those that bear on these measures at these longitudes and latitudes."""
    lon, lat = np.reshape(places, (-1, 2)).T
    distances_km = great_circle_km(info.event.lon, info.event.lat, lon, lat).tolist()
    bases = {base for measure in measures for base in _bases(measure.standard.base)}
    return tuple(dict.fromkeys(_caveats(info, bases, distances_km)))


def _bases(measure: Measure) -> list[Measure]:
    """Itself, or the base measures on either side of its period."""
    if measure in BASE_MEASURES:
        return [measure]
    spectrum = [one for one in BASE_MEASURES if one.kind != "pgv"]
    above = sum(one.period_s < measure.period_s for one in spectrum)
    return spectrum[above - 1 : above + 1]


def _caveats(info: MapInfo, bases: set[Measure], distances_km: list[float]) -> Iterator[Notice]:
    models = [branch.model for base in bases for branch in info.method.prior.get(base.name, ())]
    too_far = [one for one in info.method.warnings if one.kind is NoticeKind.MODEL_TOO_FAR]
    for notice in (*(one for one in info.notices if one not in too_far), *too_far):
        if notice.kind in _MAGNITUDES | _DISTANCES:
            if any(name.startswith(str(notice.details["model"])) for name in models):
                yield from _out_of_range(notice, distances_km)
        elif notice.kind is NoticeKind.SHORT_HIGHPASS:
            if any(base.period_s >= float(notice.details["period_s"]) / 2 for base in bases):
                yield notice
        elif notice.kind not in _FOR_OPERATORS:
            yield notice


def _out_of_range(notice: Notice, distances_km: list[float]) -> Iterator[Notice]:
    if notice.kind in _MAGNITUDES:
        yield Notice(NoticeKind.UNUSUAL_SIZE)
        return
    limit_km = float(notice.details["limit_km"])
    if notice.kind is NoticeKind.MODEL_TOO_FAR and any(km > limit_km for km in distances_km):
        yield Notice(NoticeKind.PLACES_FAR, limit_km=limit_km)
    if notice.kind is NoticeKind.MODEL_TOO_NEAR and any(km < limit_km for km in distances_km):
        yield Notice(NoticeKind.PLACES_NEAR, limit_km=limit_km)
