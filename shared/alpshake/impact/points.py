"""A table of places at which the shaking is wanted."""

import math
from dataclasses import dataclass
from pathlib import Path

from alpshake.errors import InputError
from alpshake.geodesy import wrap_longitude
from alpshake.maps.result import Places
from alpshake.places.account import Reading
from alpshake.places.coordinates import DEGREES
from alpshake.places.ground import GROUND_COLUMNS, GROUND_TYPE, STATION, VS30, read_ground
from alpshake.places.reader import PlaceList, read_places
from alpshake.text.decoding import read_bytes
from alpshake.text.numbers import readings
from alpshake.text.table import Row


@dataclass(frozen=True)
class Points:
    columns: Row
    rows: tuple[Row, ...]  # as written, but for the numbers that were read, which are made plain
    places: Places
    reading: Reading


def read_points(path: Path) -> Points:
    """A list of places with their ground. The other columns pass through."""
    listed = read_places(read_bytes(path), str(path), GROUND_COLUMNS)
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
    return Points(table.columns, table.rows_with(numbers), places, listing.reading(*ground.notices))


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
