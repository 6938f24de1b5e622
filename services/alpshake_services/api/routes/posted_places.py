"""The places in a request: any list of places, or one of the plain forms in JSON."""

from dataclasses import dataclass

from alpshake.places.account import Reading
from alpshake.places.columns import NAME
from alpshake.places.ground import GROUND_COLUMNS, read_ground
from alpshake.places.json_places import is_json, read_features, table_of
from alpshake.places.oscillators import OSCILLATOR_COLUMNS, read_oscillators
from alpshake.places.reader import PlaceList, places_in, read_places
from alpshake.text.safe_json import items, members, parse_json
from alpshake_services.api.http.parameters import validated
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.schemas.shaking import Place, PostedPoints, Question

PLACES_BODY = {
    "application/json": {
        "type": "object",
        "required": ["points"],
        "properties": {"points": {"type": "array", "items": Place.model_json_schema()}},
    },
    "text/csv": {"type": "string", "examples": ["name,lon,lat\nSion,7.36,46.23\n"]},
}
_NAME = "the body"
_EXPECTED = 'expected {"points": [{"lon": 7.36, "lat": 46.23}]}, GeoJSON points, CSV or a workbook'
_COLUMNS = (NAME, *GROUND_COLUMNS, *OSCILLATOR_COLUMNS)
_OWN_KEYS = ("vs30", "station", "period", "period_s", "damping", "component")
_SHORT_KEYS = {"longitude": "lon", "latitude": "lat"}


@dataclass(frozen=True)
class PostedPlaces:
    places: list[Place]
    reading: Reading
    question: dict[str, object]  # what JSON may give beside its places, in place of parameters


def parse_places(body: bytes, limit: int, encoding: str) -> PostedPlaces:
    question = {}
    if is_json(body):
        top = members(document := parse_json(body, _NAME))
        listed, is_by_column = _from_json(document, limit), isinstance(top.get("lon"), list)
        question = {
            key: top[key]
            for key in top.keys() & Question.model_fields
            if not (is_by_column and key in _OWN_KEYS and isinstance(top[key], list))
        }
    else:
        listed = read_places(body, _NAME, _COLUMNS, max_rows=limit, encoding=encoding)
    listing = listed.listing
    blank = "" if listing.has(NAME) and listing.table.row_word == "line" else None
    ground, oscillators = read_ground(listing), read_oscillators(listing)
    rows = zip(listed.lon.tolist(), listed.lat.tolist(), listing.texts(NAME), strict=True)
    points = [
        {"lon": lon, "lat": lat, "name": name or blank, **own, **oscillator}
        for (lon, lat, name), own, oscillator in zip(
            rows, ground.by_place(), oscillators.by_place(), strict=True
        )
    ]
    places = validated(PostedPoints, {"points": points}).points
    return PostedPlaces(places, listing.reading(*ground.notices, *oscillators.notices), question)


def _from_json(document: object, limit: int) -> PlaceList:
    top = members(document)
    features = items(top.get("features")) if "points" not in top else []
    points = features or _points(document)
    if len(points) > limit:
        raise Problem(413, f"more than the limit of {limit:,} points (api.max_points)")
    if features:
        table, polygons = read_features(features, _NAME, limit)
        if polygons or len(table.rows) != len(features):
            raise Problem(422, f"{_NAME}: every feature must be a Point")
    else:
        table = table_of(list(map(_record, points)), _NAME, "point", range(1, len(points) + 1))
    return places_in(table, _COLUMNS)


def _points(document: object) -> list[object]:
    top = members(document)
    if isinstance(listed := top.get("points", top.get("features", document)), list):
        return listed
    lons, lats = top.get("lon"), top.get("lat")
    if isinstance(lons, list) and isinstance(lats, list):
        if len(lons) != len(lats):
            raise Problem(422, f"{_NAME}: lon has {len(lons)} values, but lat has {len(lats)}")
        own: dict[str, list[object]] = {
            key: items(top[key])
            for key in _OWN_KEYS
            if key in top and (isinstance(top[key], list) or key not in Question.model_fields)
        }
        if any(len(values) != len(lons) for values in own.values()):
            raise Problem(422, f"{_NAME}: {' and '.join(own)} need as many values as lon")
        columns = {"lon": lons, "lat": lats, **own}
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    if lons is None:
        raise Problem(422, f"{_NAME}: {_EXPECTED}")
    return [document]


def _record(point: object) -> dict[str, object]:
    if isinstance(point, list) and len(point) == 2:
        return {"lon": point[0], "lat": point[1]}
    if not isinstance(point, dict):
        raise Problem(422, f"{_NAME}: {_EXPECTED}")
    return {_SHORT_KEYS.get(str(key), str(key)): value for key, value in point.items()} | {
        key: point[key] for key in ("lon", "lat") if key in point
    }
