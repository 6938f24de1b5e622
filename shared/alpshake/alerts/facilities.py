"""The places of a subscription, from a list of places or from GeoJSON polygons."""

from dataclasses import dataclass

from pydantic import ValidationError

from alpshake.alerts.subscription import Area
from alpshake.errors import InputError
from alpshake.impact.facility import MAX_FACILITIES, Facility
from alpshake.impact.facility_list import FACILITY_COLUMNS, facilities_in, first_cause
from alpshake.limits import check_size
from alpshake.measures import Measure
from alpshake.places.account import Reading
from alpshake.places.reader import read_places
from alpshake.text.decoding import WESTERN

MAX_FACILITY_BYTES = 8 * 2**20


@dataclass(frozen=True)
class Facilities:
    """Either sites, with the account of their columns, or an area."""

    sites: tuple[Facility, ...] = ()
    area: Area | None = None
    reading: Reading | None = None


def parse_facilities(
    content: bytes, name: str, measure: Measure, encoding: str = WESTERN
) -> Facilities:
    """Rows and points become sites, with thresholds in their measure's unit; polygons one area."""
    check_size(len(content), MAX_FACILITY_BYTES, name)
    listed = read_places(
        content,
        name,
        FACILITY_COLUMNS,
        max_rows=MAX_FACILITIES,
        with_polygons=True,
        encoding=encoding,
    )
    if listed.polygons and listed.lon.size:
        raise InputError(f"{name}: it has both points and polygons; subscribe to each apart")
    if listed.polygons:
        try:
            return Facilities(area=Area(coordinates=listed.polygons))
        except ValidationError as error:
            raise InputError(f"{name}: {first_cause(error)}") from None
    if not listed.lon.size:
        raise InputError(f"{name}: there is no site and no area in it")
    found = facilities_in(listed, measure)
    return Facilities(found.facilities, reading=found.reading)
