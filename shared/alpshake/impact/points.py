"""A table of places at which the shaking is wanted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from alpshake.errors import InputError
from alpshake.geodesy import wrap_longitude
from alpshake.impact.facility import MAX_FACILITIES, Criteria, Facility, measure_named
from alpshake.impact.facility_list import (
    FACILITY_COLUMNS,
    asks_for_ranking,
    doubtful_levels,
    facilities_in,
)
from alpshake.maps.result import Places
from alpshake.measures import STANDARD_OSCILLATOR, Oscillator
from alpshake.places.account import Reading
from alpshake.places.coordinates import DEGREES
from alpshake.places.ground import GROUND_COLUMNS, GROUND_TYPE, STATION, VS30, read_ground
from alpshake.places.listing import Listing
from alpshake.places.oscillators import OSCILLATOR_COLUMNS, read_oscillators
from alpshake.places.reader import PlaceList, read_places
from alpshake.text.decoding import WESTERN, read_bytes
from alpshake.text.numbers import readings
from alpshake.text.table import Row

_NAMED_AT_MOST = 20


@dataclass(frozen=True)
class Points:
    columns: Row
    rows: tuple[Row, ...]  # as written, but for the numbers that were read, which are made plain
    places: Places
    reading: Reading
    # Each one's own period, damping and component, if any has one of them.
    periods_s: Sequence[float | None] = ()
    oscillators: Sequence[Oscillator] = ()
    facilities: tuple[Facility, ...] = ()  # the same places, if the list asks for a ranking


def read_points(path: Path, criteria: Criteria | None = None, encoding: str = WESTERN) -> Points:
    """A list of places with their ground. The other columns pass through.

    With `criteria`, the places may have their own period, damping and component. They are then
    also facilities, if they or the criteria have levels or a code.
    """
    columns = GROUND_COLUMNS + OSCILLATOR_COLUMNS if criteria else GROUND_COLUMNS
    listed = read_places(read_bytes(path), str(path), columns, encoding=encoding)
    listing, table = listed.listing, listed.listing.table
    if not table.rows:
        raise InputError(f"{path}: there are no points under the header")
    ground = read_ground(listing)
    places = Places(
        lon=wrap_longitude(listed.lon),
        lat=listed.lat,
        vs30=ground.vs30 if listing.has(VS30) or listing.has(GROUND_TYPE) else None,
        station=ground.station if listing.has(STATION) else None,
    )
    numbers = _coordinates_as_numbers(listed)
    if listing.has(VS30) and listing.written_unit(VS30) in ("", VS30.unit):
        numbers[listing.index(VS30)] = ground.given_vs30.tolist()
    points = Points(
        table.columns, table.rows_with(numbers), places, listing.reading(*ground.notices)
    )
    if criteria is None:
        return points
    return _as_facilities(_with_oscillators(points, listing, criteria), listed, criteria)


def _with_oscillators(points: Points, listing: Listing, criteria: Criteria) -> Points:
    own = read_oscillators(listing)
    oscillators = [
        (damping or criteria.damping, component or criteria.component)
        for damping, component in zip(own.damping, own.component, strict=True)
    ]
    return replace(
        points,
        periods_s=own.period_s if any(own.period_s) else (),
        oscillators=oscillators if set(oscillators) != {STANDARD_OSCILLATOR} else (),
        reading=replace(points.reading, notices=(*points.reading.notices, *own.notices)),
    )


def _as_facilities(points: Points, listed: PlaceList, criteria: Criteria) -> Points:
    """Unless a ranking was asked for, a column that only looks like a level refuses nothing."""
    listed = replace(listed, listing=replace(listed.listing, columns=FACILITY_COLUMNS))
    name = listed.listing.table.name
    if not (criteria.measure or asks_for_ranking(listed.listing)):
        return points
    try:
        if len(points.rows) > MAX_FACILITIES:
            raise InputError(f"{name}: more than the limit of {MAX_FACILITIES:,} facilities")
        found = facilities_in(listed, measure_named(criteria.measure) if criteria.measure else None)
        criteria.check(found.facilities)
    except (InputError, ValueError) as error:
        if criteria.measure:
            raise InputError(str(error)) from None
        notices = (
            *points.reading.notices,
            f"{error}; so the places are not ranked (see --measure)",
        )
        return replace(points, reading=replace(points.reading, notices=notices))
    notices = (
        *found.reading.notices,
        *_without_threshold(name, found.facilities, criteria),
        *doubtful_levels(found.facilities, criteria),
    )
    return replace(
        points, facilities=found.facilities, reading=replace(found.reading, notices=notices)
    )


def _without_threshold(name: str, facilities: Sequence[Facility], criteria: Criteria) -> list[str]:
    lacking = [one.name for one in facilities if not criteria.levels_of(one)]
    more = len(lacking) - _NAMED_AT_MOST
    names = ", ".join(lacking[:_NAMED_AT_MOST]) + (f" and {more} more" if more > 0 else "")
    count = f"{len(lacking)} of {len(facilities)}"
    return [f"{name}: no threshold, and so no level, for {count} places: {names}"] * bool(lacking)


def _coordinates_as_numbers(listed: PlaceList) -> dict[int, list[float]]:
    """Each in the system that it was given in. A column that holds both stays as it is."""
    numbers = {}
    for index, used in listed.listing.coordinates:
        if used.unit == DEGREES and used.meaning in ("lon", "lat"):
            numbers[index] = (listed.lon if used.meaning == "lon" else listed.lat).tolist()
        elif used.meaning in ("east", "north"):
            cells = (readings(row[index]) for row in listed.listing.table.rows)
            numbers[index] = [found[0] if found else math.nan for found in cells]
    return numbers
