"""The places in a request: a table, a list in JSON, or GeoJSON points."""

from alpshake.text.decoding import decode_text
from alpshake.text.safe_json import items, members, parse_json
from alpshake.text.table_reader import read_table
from alpshake_services.api.http.parameters import validated
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.schemas.shaking import Place, PlaceList

_NAME = "the body"
_EXPECTED = 'expected {"points": [{"lon": 7.36, "lat": 46.23}]}, GeoJSON points or CSV'


def parse_places(body: bytes, limit: int) -> list[Place]:
    is_json = decode_text(body[:4096]).lstrip().startswith(("{", "["))
    points = _from_json(parse_json(body, _NAME)) if is_json else _from_table(body, limit)
    if len(points) > limit:
        raise Problem(413, f"more than the limit of {limit:,} points (api.max_points)")
    return validated(PlaceList, {"points": points}).points


def _from_table(body: bytes, limit: int) -> list[object]:
    table = read_table(body, name=_NAME, required=("lon", "lat"), max_rows=limit)
    names = table.texts("name") if table.has("name") else [None] * len(table.rows)
    lons, lats = table.numbers("lon", low=-180, high=360), table.numbers("lat", low=-90, high=90)
    return [
        {"lon": lon, "lat": lat, "name": name}
        for lon, lat, name in zip(lons, lats, names, strict=True)
    ]


def _from_json(document: object) -> list[object]:
    top = members(document)
    if isinstance(listed := top.get("points", document), list):
        return listed
    if isinstance(features := top.get("features"), list):
        return [_from_feature(feature) for feature in features]
    lons, lats = top.get("lon"), top.get("lat")
    if isinstance(lons, list) and isinstance(lats, list):
        if len(lons) != len(lats):
            raise Problem(422, f"{_NAME}: lon has {len(lons)} values, but lat has {len(lats)}")
        return [[lon, lat] for lon, lat in zip(lons, lats, strict=True)]
    if lons is None:
        raise Problem(422, f"{_NAME}: {_EXPECTED}")
    return [document]


def _from_feature(feature: object) -> object:
    geometry, properties = (members(members(feature).get(k)) for k in ("geometry", "properties"))
    if geometry.get("type") != "Point":
        raise Problem(422, f"{_NAME}: every feature must be a Point")
    place = dict(zip(("lon", "lat"), items(geometry.get("coordinates")), strict=False))
    return place | {"name": properties.get("name")}
