"""The places of a subscription, from CSV or GeoJSON, in degrees or Swiss LV95 metres."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

from pydantic import ValidationError

from alpshake.alerts.subscription import MAX_SITES, Area, Site
from alpshake.errors import InputError
from alpshake.limits import check_size
from alpshake.text.decoding import decode_text
from alpshake.text.numbers import is_missing, to_number
from alpshake.text.safe_json import items, members, parse_json
from alpshake.text.table_reader import Table, read_table

if TYPE_CHECKING:
    from pyproj import Transformer

MAX_FACILITY_BYTES = 8 * 2**20

_NAME_KEYS = ("name", "facility", "facility_name", "site", "title", "label", "nom", "nome", "id")
_LOOKS_LIKE_JSON = re.compile(r'\A\s*(\{|\[\s*[{\]])|"coordinates"\s*:')
_PLANE_COLUMNS = {"east": ("e", "easting", "x"), "north": ("n", "northing", "y")}
_LV95_EAST_M = (2.3e6, 3.0e6)
_LV95_NORTH_M = (0.9e6, 1.5e6)


@dataclass(frozen=True)
class Facilities:
    """Either sites or an area."""

    sites: tuple[Site, ...] = ()
    area: Area | None = None


def parse_facilities(content: bytes, name: str) -> Facilities:
    """Rows and points become sites; polygons become one area."""
    check_size(len(content), MAX_FACILITY_BYTES, name)
    if _LOOKS_LIKE_JSON.search(decode_text(content)):
        facilities = _from_geojson(parse_json(content, name), name)
    else:
        facilities = Facilities(sites=tuple(_from_table(content, name)))
    if not facilities.sites and facilities.area is None:
        raise InputError(f"{name}: there is no site and no area in it")
    return facilities


def _from_table(content: bytes, name: str) -> Iterator[Site]:
    table, axes = _table(content, name)
    names = table.texts(next(filter(table.has, _NAME_KEYS), "name"))
    thresholds = table.numbers(_threshold_column(table), optional=True)
    vs30, stations = table.numbers("vs30", optional=True), table.texts("station")
    for row, (x, y) in enumerate(zip(*map(table.numbers, axes), strict=True)):
        numbers = {"threshold": thresholds[row], "vs30": vs30[row]}
        own = {key: number for key, number in numbers.items() if not math.isnan(number)}
        where = f"{name}, line {table.lines[row]}"
        yield _site(names[row], [x, y], {**own, "station": stations[row] or None}, where)


def _table(content: bytes, name: str) -> tuple[Table, tuple[str, str]]:
    degrees, plane = ("lon", "lat"), ("east", "north")
    try:
        return read_table(content, name=name, required=degrees, max_rows=MAX_SITES), degrees
    except InputError as error:
        if "no column named" not in str(error):
            raise
        without_degrees = error
    try:
        table = read_table(
            content, name=name, required=plane, aliases=_PLANE_COLUMNS, max_rows=MAX_SITES
        )
    except InputError as error:
        raise (without_degrees if "no column named" in str(error) else error) from None
    return table, plane


def _threshold_column(table: Table) -> str:
    """`Threshold (g)` must be neither taken for cm/s² nor passed over."""
    for column, key in zip(table.columns, table.keys, strict=True):
        if key.startswith("threshold") and key != "threshold":
            raise InputError(
                f"{table.name}: name the column {column!r} just threshold, "
                "and give it in the measure's unit"
            )
    return "threshold"


def _from_geojson(document: object, name: str) -> Facilities:
    top = members(document)
    features = items(document) or (items(top["features"]) if "features" in top else [document])
    sites: list[Site] = []
    polygons: list[object] = []
    for number, feature in enumerate(map(members, features), start=1):
        where = f"{name}, feature {number}"
        geometry = members(feature.get("geometry", feature))
        kind, coordinates = str(geometry.get("type")).strip().lower(), geometry.get("coordinates")
        parts = items(coordinates) if kind.startswith("multi") else [coordinates]
        if kind in ("point", "multipoint") and parts:
            if len(sites) + len(parts) > MAX_SITES:
                raise InputError(f"{name}: more than the limit of {MAX_SITES:,} sites")
            sites += [_point(feature, position, where) for position in parts]
        elif kind in ("polygon", "multipolygon") and parts:
            polygons += [
                [[_degrees(corner, where) for corner in items(ring)] for ring in items(polygon)]
                for polygon in parts
            ]
        else:
            raise InputError(f"{where}: not a GeoJSON point or polygon")
    if sites and polygons:
        raise InputError(f"{name}: it has both points and polygons; subscribe to each apart")
    try:
        return Facilities(tuple(sites), Area(coordinates=polygons) if polygons else None)
    except ValidationError as error:
        raise InputError(f"{name}: {_cause(error)}") from None


def _point(feature: dict[str, object], position: object, where: str) -> Site:
    properties = {"id": feature.get("id")} | members(feature.get("properties"))
    label = next((properties[key] for key in _NAME_KEYS if properties.get(key) is not None), "")
    own = {"station": properties.get("station") or None}
    for key in ("threshold", "vs30"):
        written = str(properties.get(key))
        own[key] = to_number(written)
        if own[key] is None and not is_missing(written):
            raise InputError(f"{where}: {key} is not a number: {written[:40]!r}")
    return _site(str(label), position, own, where)


def _site(label: str, position: object, own: Mapping[str, object], where: str) -> Site:
    lon, lat = _degrees(position, where)
    try:
        name = label.strip() or f"{lon:.4f}, {lat:.4f}"
        return Site.model_validate({"name": name, "lon": lon, "lat": lat, **own})
    except ValidationError as error:
        raise InputError(f"{where}: {_cause(error)}") from None


def _degrees(position: object, where: str) -> tuple[float, float]:
    x, y = map(to_number, [*items(position)[:2], None, None][:2])
    if x is None or y is None:
        raise InputError(f"{where}: a position must be two numbers, longitude and latitude")
    if abs(x) <= 180 and abs(y) <= 90:
        return x, y
    east, north = max(x, y), min(x, y)  # Swiss surveyors call north x; the ranges tell them apart
    if _LV95_EAST_M[0] < east < _LV95_EAST_M[1] and _LV95_NORTH_M[0] < north < _LV95_NORTH_M[1]:
        lon, lat = _from_lv95().transform(east, north)
        return round(lon, 6), round(lat, 6)
    raise InputError(
        f"{where}: {x:.10g}, {y:.10g} is neither longitude and latitude in degrees nor LV95 metres"
    )


@cache
def _from_lv95() -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:2056", "EPSG:4326", always_xy=True)


def _cause(error: ValidationError) -> str:
    first = error.errors()[0]
    key = f"{first['loc'][0]}: " if first["loc"] else ""
    return key + first["msg"].removeprefix("Value error, ")
