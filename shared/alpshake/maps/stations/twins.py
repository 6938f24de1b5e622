"""One instrument under two names, whose copies would vouch for each other and count twice.

Two instruments at one place are common, and both count. What tells a copy is that its peaks
agree more closely than two instruments' do, or that it has the same station code as well.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from alpshake.geodesy import to_xyz
from alpshake.observations import Amplitudes, StationObservation
from alpshake.peaks.files import overrules, preference
from alpshake.rejections import Rejection, RejectionKind

_SAME_SITE_KM = 1.0  # agencies round coordinates, some to two decimals
_SAME_PLACE_KM = 0.1
_NEIGHBOURS = 50
# The greatest difference in ln units, of any measure that is compared.
_COPIED = 1e-6
_ROUNDED = 0.02  # the closest two instruments of the Norcia 2016 earthquake differ by 0.04
_REPROCESSED = 0.03
_REPROCESSED_SAME_CODE = 0.15
_UNFILTERED = ("pga", "psa_0.3")  # what two agencies' filters leave alike


def twin_reasons(
    stations: Sequence[StationObservation], reasons: Sequence[Rejection]
) -> dict[int, Rejection]:
    """By row, for the stations without a reason that repeat a better one."""
    found: dict[int, Rejection] = {}
    for row, other, apart_km in _neighbours(stations):
        station, twin = stations[row], stations[other]
        if reasons[row] or row in found or not _is_same_instrument(station, twin, apart_km):
            continue
        if not reasons[other] and preference(twin) < preference(station):
            found[row] = Rejection(RejectionKind.TWIN, twin.id)
        elif overrules(twin, station.model_copy(update={"sensor": twin.sensor})):
            found[row] = twin.reason.adding(f" (under the name {twin.id})")
    return found


def _neighbours(stations: Sequence[StationObservation]) -> Iterator[tuple[int, int, float]]:
    """Each pair within reach of one another, both ways round, and its distance in km."""
    lon, lat = np.array([(s.lon, s.lat) for s in stations], dtype=float).reshape(-1, 2).T
    xyz = to_xyz(lon, lat)
    # Sorted along a slanted line, so that no row of a regular network shares a position.
    along = xyz @ np.array([0.48, 0.6, -0.64])
    order = np.argsort(along, kind="stable")
    for step in range(1, min(len(order), _NEIGHBOURS)):
        first, second = order[:-step], order[step:]
        apart_km = np.linalg.norm(xyz[first] - xyz[second], axis=1)
        for pair in np.flatnonzero(apart_km <= _SAME_SITE_KM):
            yield int(first[pair]), int(second[pair]), float(apart_km[pair])
            yield int(second[pair]), int(first[pair]), float(apart_km[pair])


def _is_same_instrument(
    one: StationObservation, other: StationObservation, apart_km: float
) -> bool:
    peaks, others = one.values or one.unusable, other.values or other.unusable
    differences = _differences(peaks, others)
    if not differences:
        return False
    overall = max(differences.values())
    if overall <= _COPIED and len(differences) > 1:
        return True
    unfiltered = max((differences[m] for m in _UNFILTERED if m in differences), default=overall)
    if len({_sensor_kind(one), _sensor_kind(other)} - {""}) > 1:
        return False
    if _code(one) == _code(other):
        return unfiltered <= _REPROCESSED_SAME_CODE
    if apart_km > _SAME_PLACE_KM:
        return False
    is_processed_alike = (one.basis, one.provider) == (other.basis, other.provider)
    return overall <= _ROUNDED if is_processed_alike else unfiltered <= _REPROCESSED


def _differences(one: Amplitudes, other: Amplitudes) -> Amplitudes:
    return {m: abs(math.log(v / other[m])) for m, v in one.items() if min(v, other.get(m, 0)) > 0}


def _code(station: StationObservation) -> str:
    """Peak files may repeat a network in the code."""
    return station.station.rpartition(".")[2].upper()


def _sensor_kind(station: StationObservation) -> str:
    letter = station.sensor.rpartition(".")[2][1:2]
    return {"N": "accelerometer", "G": "accelerometer", "H": "seismometer"}.get(letter, "")
