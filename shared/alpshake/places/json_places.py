"""Places in JSON: GeoJSON points and polygons, or plain records."""

import re
from collections.abc import Mapping, Sequence

from alpshake.errors import InputError
from alpshake.limits import MAX_COLUMNS
from alpshake.places.coordinates import position_in_degrees
from alpshake.text.decoding import decode_text
from alpshake.text.numbers import to_number
from alpshake.text.safe_json import items, members
from alpshake.text.table import Table
from alpshake.text.table_reader import column_key
from alpshake.text.workbooks import is_workbook

Polygon = list[list[tuple[float, float]]]  # the outline, then any holes

_MAX_CELLS = 10_000_000
_LOOKS_LIKE_JSON = re.compile(r'\A\s*(\{|\[\s*[{\[\]])|"coordinates"\s*:')


def is_json(content: bytes) -> bool:
    return not is_workbook(content) and bool(_LOOKS_LIKE_JSON.search(decode_text(content[: 2**16])))


def read_features(document: object, name: str, max_rows: int) -> tuple[Table, list[Polygon]]:
    """The points as a table of their properties, and the polygons in degrees."""
    top = members(document)
    features = items(document) or (items(top["features"]) if "features" in top else [document])
    records: list[dict[str, object]] = []
    numbers: list[int] = []
    polygons: list[Polygon] = []
    for number, feature in enumerate(map(members, features), start=1):
        where = f"{name}, feature {number}"
        geometry = members(feature.get("geometry", feature))
        kind, coordinates = str(geometry.get("type")).strip().lower(), geometry.get("coordinates")
        parts = items(coordinates) if kind.startswith("multi") else [coordinates]
        if kind in ("point", "multipoint") and parts:
            if len(records) + len(parts) > max_rows:
                raise InputError(f"{name}: more than the limit of {max_rows:,} places")
            records += [_record(feature, _pair(position, where)) for position in parts]
            numbers += [number] * len(parts)
        elif kind in ("polygon", "multipolygon") and parts:
            polygons += [
                [
                    [position_in_degrees(*_pair(corner, where), where) for corner in items(ring)]
                    for ring in items(polygon)
                ]
                for polygon in parts
            ]
        else:
            raise InputError(f"{where}: not a GeoJSON point or polygon")
    return table_of(records, name, "feature", numbers), polygons


def table_of(
    records: Sequence[Mapping[str, object]], name: str, row_word: str, numbers: Sequence[int]
) -> Table:
    """A column for each key, whatever its letter case."""
    headings: dict[str, str] = {} if records else {"lon": "lon", "lat": "lat"}
    for key in dict.fromkeys(key for record in records for key in record):
        headings.setdefault(key.strip().lower(), key.strip().encode(errors="replace").decode())
    if len(headings) > MAX_COLUMNS or len(headings) * len(records) > _MAX_CELLS:
        raise InputError(
            f"{name}: more than the limit of {MAX_COLUMNS:,} properties, or {_MAX_CELLS:,} values"
        )
    rows = tuple(
        tuple(_cell(cells.get(key)) for key in headings) for cells in map(members, records)
    )
    columns = tuple(headings.values())
    keys = tuple(map(column_key, columns))
    return Table(name, columns, rows, tuple(numbers), keys, row_word=row_word, sure_marks=".,")


def _cell(value: object) -> str:
    return "" if value is None else str(value).encode(errors="replace").decode()


def _record(feature: dict[str, object], position: tuple[float, float]) -> dict[str, object]:
    """The geometry comes first, as lon and lat, whatever the properties say."""
    record: dict[str, object] = {"lon": position[0], "lat": position[1]}
    if feature.get("id") is not None:
        record["id"] = feature["id"]
    properties = feature.get("properties")
    for key, value in properties.items() if isinstance(properties, dict) else ():
        record[f"input_{key}" if key.strip().lower() in ("lon", "lat") else key] = value
    return record


def _pair(position: object, where: str) -> tuple[float, float]:
    x, y = map(to_number, [*items(position)[:2], None, None][:2])
    if x is None or y is None:
        raise InputError(f"{where}: a position must be two numbers, longitude and latitude")
    return x, y
