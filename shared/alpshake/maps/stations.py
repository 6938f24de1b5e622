"""Which stations a map may use, before their values are compared."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from alpshake.arrays import Floats
from alpshake.geodesy import to_xyz
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.observations import Amplitudes, StationObservation
from alpshake.peaks.files import overrules, preference
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.source.description import Source

_SHORT_FILTER_S = 5.0
_SAME_SITE_KM = 1.0  # agencies round coordinates, some to two decimals
_SAME_PLACE_KM = 0.1
_NEIGHBOURS = 50
# The greatest difference in ln units, of any measure that is compared.
_COPIED = 1e-6
_ROUNDED = 0.02  # the closest two instruments of the Norcia 2016 earthquake differ by 0.04
_REPROCESSED = 0.03
_REPROCESSED_SAME_CODE = 0.15
_UNFILTERED = ("pga", "psa_0.3")  # what two agencies' filters leave alike


class Selection(NamedTuple):
    placed: list[StationObservation]  # nearest first, in an order that the given one has no part in
    reasons: list[Rejection]  # one for each of those; empty if it may be merged
    unplaced: list[StationObservation]

    @property
    def usable(self) -> list[StationObservation]:
        return [one for one, reason in zip(self.placed, self.reasons, strict=True) if not reason]


def select(stations: Iterable[StationObservation], source: Source, settings: Settings) -> Selection:
    ordered = sorted(stations, key=lambda s: (s.id, s.reason, s.sensor, sorted(s.values.items())))
    placed = [station for station in ordered if _has_place(station)]
    places = places_of(placed)
    distances = source.distances(places.lon, places.lat)
    order = np.argsort(distances.rrup_km.round(6), kind="stable")
    placed = [placed[row] for row in order]
    reasons = _reasons_to_leave_out(placed, distances.rjb_km[order], source.mw, settings)
    return Selection(placed, reasons, [station for station in ordered if not _has_place(station)])


def places_of(stations: Sequence[StationObservation]) -> Places:
    lon, lat = np.array([(s.lon, s.lat) for s in stations], dtype=float).reshape(-1, 2).T
    return Places(lon, lat, station=tuple(station.id for station in stations))


def is_short_filtered(station: StationObservation) -> bool:
    """Whether its high-pass took away part of the long-period motion."""
    return station.highpass_s is not None and station.highpass_s < _SHORT_FILTER_S


def ln_observed(
    stations: Sequence[StationObservation], measures: Sequence[Measure] = BASE_MEASURES
) -> Floats:
    """By station and measure; NaN where there is no usable value."""
    names = [measure.name for measure in measures]
    values = np.array([[s.values.get(name, 0.0) for name in names] for s in stations], dtype=float)
    return np.log(np.where(values > 0, values, np.nan)).reshape(len(stations), len(names))


def _reasons_to_leave_out(
    stations: Sequence[StationObservation], rjb_km: Floats, mw: float, settings: Settings
) -> list[Rejection]:
    reach_km, limit = settings.stations.reach_km(mw), settings.maps.max_stations
    has_value = [bool(row.any()) for row in np.isfinite(ln_observed(stations))]
    taken: set[str] = set()
    reasons = []
    for station, distance_km, has_any in zip(stations, rjb_km, has_value, strict=True):
        if pattern := _excluding_pattern(station, settings):
            reason = Rejection(RejectionKind.EXCLUDED, f"matches {pattern}")
        elif station.reason:
            reason = station.reason
        elif distance_km > reach_km:
            reason = Rejection(
                RejectionKind.TOO_FAR,
                f"{distance_km:.0f} km, and stations count out to {reach_km:g} km",
            )
        elif not has_any:
            reason = Rejection(
                RejectionKind.NO_DATA, "no usable value of PGA, PGV, 0.3 s or 1, 2 … 10 s"
            )
        elif station.id.upper() in taken:
            reason = Rejection(
                RejectionKind.DUPLICATE, "another observation of this station is used"
            )
        else:
            reason = NOT_REJECTED
            taken.add(station.id.upper())
        reasons.append(reason)
    for row, reason in _twin_reasons(stations, reasons).items():
        reasons[row] = reason
    for row in [row for row, reason in enumerate(reasons) if not reason][limit:]:
        reasons[row] = Rejection(
            RejectionKind.TOO_MANY, f"a map takes the nearest {limit} stations"
        )
    return reasons


def _has_place(station: StationObservation) -> bool:
    return station.lon is not None and station.lat is not None and abs(station.lat) <= 90


def _excluding_pattern(station: StationObservation, settings: Settings) -> str | None:
    """A pattern for the whole station, or patterns for every horizontal of its sensor."""
    matching = settings.stations.excluding_pattern
    if not settings.stations.exclude:
        return None
    location, _, instrument = station.sensor.rpartition(".")
    channels = [
        f"{station.id}.{location}.{channel.channel}"
        for channel in station.channels
        if channel.horizontal
        and not channel.reason
        and channel.location == location
        and channel.channel.startswith(instrument)
        and channel.channel != instrument  # a larger horizontal stands for both
    ] or [f"{station.id}.{location}.{instrument}{component}" for component in "EN"]
    patterns = [matching(channel) for channel in channels]
    return matching(station.id) or (patterns[0] if all(patterns) else None)


def _twin_reasons(
    stations: Sequence[StationObservation], reasons: Sequence[Rejection]
) -> dict[int, Rejection]:
    """By row, for the stations that repeat a better one under another name.

    Copies would vouch for each other, and count twice. Two instruments at one place are common,
    and both count. What tells a copy is that its peaks agree more closely than two instruments'
    do, or that it has the same station code as well.
    """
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
    places = places_of(stations)
    xyz = to_xyz(places.lon, places.lat)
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
