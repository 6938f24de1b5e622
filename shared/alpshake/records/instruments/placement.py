"""Where a sensor stands."""

import re
from collections.abc import Sequence
from dataclasses import replace

from alpshake.event import Event
from alpshake.geodesy import great_circle_km
from alpshake.records.instruments.metadata import Epoch, StationMetadata
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind

MAX_APART_KM = 1.0
_FARTHEST_RECORD_KM = 1000.0
_MAX_HEIGHT_M = 3.0
_ARRAY_RADIUS_KM = 0.15
_IN_STRUCTURE = re.compile(
    r"\b(roof|crest|deck|penthouse|(?:[2-9]|\d\d)(?:st|nd|rd|th) floor|floor (?:[2-9]|\d\d))\b",
    re.IGNORECASE,
)


def with_one_place(station: StationMetadata, event: Event | None) -> StationMetadata:
    """A channel far from its station contradicts it. The station is believed where it can be."""

    def is_possible(place: StationMetadata | Epoch) -> bool:
        away_km = great_circle_km(event.lon, event.lat, place.lon, place.lat) if event else 0
        return bool((place.lon or place.lat) and away_km < _FARTHEST_RECORD_KM)

    far = [epoch for epoch in station.epochs if apart_km(station, epoch) > MAX_APART_KM]
    if not far:
        return station
    moved = None if is_possible(station) else next(filter(is_possible, far), None)
    place, owner = (moved, "channel") if moved else (station, "station")

    def settled(epoch: Epoch) -> Epoch:
        if (distance_km := apart_km(station, epoch)) <= MAX_APART_KM and not moved:
            return epoch
        note = f"the metadata put the channel {distance_km:.1f} km from its station"
        notes = (*epoch.notes, f"{note}: the {owner}'s place is used")
        return replace(epoch, lon=place.lon, lat=place.lat, notes=notes)

    return replace(station, lon=place.lon, lat=place.lat, epochs=list(map(settled, station.epochs)))


def apart_km(one: StationMetadata | Epoch, other: Epoch) -> float:
    if (one.lon, one.lat) == (other.lon, other.lat):
        return 0.0
    return float(great_circle_km(one.lon, one.lat, other.lon, other.lat))


def depth_m(epoch: Epoch, neighbours: Sequence[Epoch], ground_m: float | None) -> float:
    """Metres below the ground; negative above it.

    Vertical arrays often state every depth as zero, and differ only in elevation. One that rises
    from the station's own elevation is in a building. Any other goes down from its top.
    """
    if epoch.depth_m or not epoch.elevation_m:
        return epoch.depth_m
    levels = [
        other.elevation_m
        for other in neighbours
        if other.elevation_m
        and not other.depth_m
        and other.code.instrument == epoch.code.instrument
        and other.code.location != epoch.code.location
        and great_circle_km(other.lon, other.lat, epoch.lon, epoch.lat) < _ARRAY_RADIUS_KM
    ]
    levels.append(epoch.elevation_m)
    downhole = epoch.code.location.startswith(("D", "B"))
    rises = ground_m is not None and abs(min(levels) - ground_m) < _MAX_HEIGHT_M and not downhole
    return (min(levels) if rises else max(levels)) - epoch.elevation_m


def placement_fault(epoch: Epoch, depth: float, max_depth_m: float) -> Rejection:
    if depth > max_depth_m:
        return Rejection(RejectionKind.BOREHOLE, f"{depth:.0f} m below the surface")
    if depth < -_MAX_HEIGHT_M:
        return Rejection(RejectionKind.STRUCTURE, f"{-depth:.0f} m above the ground")
    if found := _IN_STRUCTURE.search(epoch.description):
        return Rejection(RejectionKind.STRUCTURE, f"its description says {found[0]!r}")
    return NOT_REJECTED
