"""The places in a request: a table, a list in JSON, or GeoJSON points."""

import math

from alpshake.settings.sites import VS30_RANGE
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
    known = table.numbers("vs30", low=VS30_RANGE[0], high=VS30_RANGE[1], optional=True)
    vs30 = [None if math.isnan(value) else value for value in known]
    rows = zip(lons, lats, names, vs30, table.texts("station"), strict=True)
    return [dict(zip(("lon", "lat", "name", "vs30", "station"), row, strict=True)) for row in rows]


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
        own: dict[str, list[object]] = {
            key: items(top[key]) for key in ("vs30", "station") if key in top
        }
        if any(len(values) != len(lons) for values in own.values()):
            raise Problem(422, f"{_NAME}: vs30 and station need as many values as lon")
        columns = {"lon": lons, "lat": lats, **own}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if lons is None:
        raise Problem(422, f"{_NAME}: {_EXPECTED}")
    return [document]


def _from_feature(feature: object) -> object:
    geometry, properties = (members(members(feature).get(k)) for k in ("geometry", "properties"))
    if geometry.get("type") != "Point":
        raise Problem(422, f"{_NAME}: every feature must be a Point")
    place = dict(zip(("lon", "lat"), items(geometry.get("coordinates")), strict=False))
    return place | {key: properties.get(key) for key in ("name", "vs30", "station")}
