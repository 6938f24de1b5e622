"""Which stations a map may use, before their values are compared."""

from collections.abc import Iterable, Sequence

import numpy as np

from alpshake.arrays import Floats
from alpshake.maps.stations.twins import twin_reasons
from alpshake.measures import BASE_MEASURES
from alpshake.observations import StationObservation
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.source.description import Source

_SHORT_FILTER_S = 5.0


def is_short_filtered(station: StationObservation) -> bool:
    """Whether its high-pass took away part of the long-period motion."""
    return station.highpass_s is not None and station.highpass_s < _SHORT_FILTER_S


def nearest_first(
    stations: Iterable[StationObservation], source: Source
) -> tuple[list[StationObservation], list[StationObservation]]:
    """Those with a place and those without, in an order that does not depend on the one given."""
    ordered = sorted(stations, key=lambda s: (s.id, s.reason, s.sensor, sorted(s.values.items())))
    placed = [station for station in ordered if _has_place(station)]
    rrup_km = source.distances(*coordinates(placed)).rrup_km
    return (
        [placed[row] for row in np.argsort(rrup_km.round(6), kind="stable")],
        [station for station in ordered if not _has_place(station)],
    )


def coordinates(stations: Sequence[StationObservation]) -> tuple[Floats, Floats]:
    lon, lat = [station.lon for station in stations], [station.lat for station in stations]
    return np.array(lon, dtype=float), np.array(lat, dtype=float)


def ln_observed(stations: Sequence[StationObservation]) -> Floats:
    """By station and base measure; NaN where there is no usable value."""
    names = [measure.name for measure in BASE_MEASURES]
    values = np.array([[s.values.get(name, 0.0) for name in names] for s in stations], dtype=float)
    return np.log(np.where(values > 0, values, np.nan)).reshape(len(stations), len(names))


def reasons_to_leave_out(
    stations: Sequence[StationObservation], rjb_km: Floats, mw: float, settings: Settings
) -> list[Rejection]:
    """One for each station, given nearest first; empty if it may be merged."""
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
            reason = Rejection(RejectionKind.NO_DATA, "no usable value of any map measure")
        elif station.id.upper() in taken:
            reason = Rejection(
                RejectionKind.DUPLICATE, "another observation of this station is used"
            )
        else:
            reason = NOT_REJECTED
            taken.add(station.id.upper())
        reasons.append(reason)
    for row, reason in twin_reasons(stations, reasons).items():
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
