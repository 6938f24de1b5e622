"""A table of places at which the shaking is wanted."""

from dataclasses import dataclass
from pathlib import Path

from alpshake.errors import InputError
from alpshake.geodesy import wrap_longitude
from alpshake.maps.result import Places
from alpshake.settings.sites import VS30_RANGE
from alpshake.text.table_reader import Row, read_table


@dataclass(frozen=True)
class Points:
    columns: Row
    rows: tuple[Row, ...]  # as written, but for the numbers that were read, which are made plain
    places: Places


def read_points(path: Path) -> Points:
    """Columns lon and lat, and optionally vs30 and station. The others pass through."""
    table = read_table(path, required=("lon", "lat"))
    if not table.rows:
        raise InputError(f"{path}: there are no points under the header")
    numbers = {
        "lon": table.numbers("lon", low=-180, high=360),
        "lat": table.numbers("lat", low=-90, high=90),
    }
    if table.has("vs30"):
        low, high = VS30_RANGE
        numbers["vs30"] = table.numbers("vs30", low=low, high=high, optional=True)
    stations = tuple(code.upper() for code in table.texts("station"))
    places = Places(
        lon=wrap_longitude(numbers["lon"]),
        lat=numbers["lat"],
        vs30=numbers.get("vs30"),
        station=stations if table.has("station") else None,
    )
    return Points(table.columns, table.rows_with(numbers), places)
