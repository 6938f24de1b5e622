"""The dashboard's page, its files, and the data that only it needs.

Routes under `/v1/_dashboard` change with the dashboard, and are no part of the public API. They
are under `/v1` so that closing the API to readers closes them too.
"""

import gzip
import json
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
import orjson
from fastapi import APIRouter, Depends, Query, Request, Response

from alpshake.arrays import Floats32
from alpshake.maps.grid import Grid
from alpshake.measures import MAP_MEASURES, Measure, calibrated_like
from alpshake.pictures.scales import brightness
from alpshake.places.towns import towns_within
from alpshake.translatable import Language, catalogue, speaking
from alpshake_services.api.dependencies import MapDep, ServiceDep, SettingsDep, VersionPath
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.http.responses import cacheable
from alpshake_services.api.maps.map_server import ServedMap
from alpshake_services.dashboard import assets
from alpshake_services.dashboard.change import Change, change_cells, change_of
from alpshake_services.dashboard.overview import Overview, overview_of
from alpshake_services.dashboard.people import exposure_rows, felt_rows
from alpshake_services.dashboard.vocabulary import Setup, setup_of

_MAP = "/v1/_dashboard/events/{event_id}/maps/{version}"
_MEASURES = {measure.name: measure for measure in MAP_MEASURES}
_SAME_PLACE_DEG = 1e-4

router = APIRouter(include_in_schema=False)


@router.get("/")
@router.get("/events/{_:path}")
@router.get("/network")
@router.get("/network/{_:path}")
def page(request: Request, settings: SettingsDep) -> Response:
    # Its links are relative, so that it works below any prefix that a proxy gives it.
    root = "../" * (request.scope["raw_path"].count(b"/") - 1) or "./"
    content = assets.files()["index.html"].read_text().format(root=root, lang=settings.language)
    response = _text(request, content.encode(), "text/html")
    response.headers["Content-Security-Policy"] = assets.content_policy(settings.dashboard)
    return response


@router.get("/static/translations/{lang}.json")
def translations(request: Request, lang: Language) -> Response:
    return _text(request, json.dumps(catalogue(lang)).encode(), "application/json")


@router.get("/static/{name:path}")
def static_file(request: Request, name: str) -> Response:
    if name == "index.html" or name not in assets.files():
        raise Problem(404, "the dashboard has no such file")
    path = assets.files()[name]
    return _text(request, path.read_bytes(), assets.MEDIA_TYPES[path.suffix])


@router.get("/v1/_dashboard/setup")
def setup(settings: SettingsDep, lang: Language = "en") -> Setup:
    with speaking(lang, settings.region.time_zone):
        return setup_of(settings)


@router.get("/v1/_dashboard/town")
def town_name(
    lon: Annotated[float, Query(ge=-180, le=180)], lat: Annotated[float, Query(ge=-90, le=90)]
) -> str | None:
    reach = _SAME_PLACE_DEG
    found = towns_within(lon - reach, lat - reach, lon + reach, lat + reach, min_population=0)
    return found[0].name if found else None


@router.get(_MAP + "/overview")
def overview(served: MapDep, settings: SettingsDep, lang: Language = "en") -> Overview:
    with speaking(lang, settings.region.time_zone):
        return overview_of(served.published, _grid(served))


@router.get(_MAP + "/exposure")
def exposure(
    request: Request, served: MapDep, settings: SettingsDep, lang: Language = "en"
) -> Response:
    if (found := served.published.exposure) is None:
        raise Problem(404, "this map was stored without its exposure")
    with speaking(lang, settings.region.time_zone):
        return _text(request, orjson.dumps(exposure_rows(found)), "application/json")


@router.get(_MAP + "/felt")
def felt(request: Request, served: MapDep) -> Response:
    return _text(request, orjson.dumps(felt_rows(served.published)), "application/json")


@router.get(_MAP + "/geography")
def geography(request: Request, served: MapDep) -> Response:
    from alpshake_services.dashboard.geography import geography_json

    return _text(request, geography_json(_grid(served)), "application/json")


@router.get(_MAP + "/cells/{measure}/{band}")
def cells(
    request: Request,
    served: MapDep,
    measure: str,
    band: Literal["median", "sigma", "amplification"],
) -> Response:
    if band != "amplification":
        return _floats(request, getattr(served.published.layer(_measure(measure)), band))
    if not (factors := served.published.amplification):
        raise Problem(404, "this map was stored without its amplification")
    return _floats(request, factors[calibrated_like(_measure(measure).base)])


async def _other_map(service: ServiceDep, event_id: str, since: VersionPath) -> ServedMap:
    return (await service.maps.find(event_id, since))[1]


OtherMap = Annotated[ServedMap, Depends(_other_map)]


@router.get(_MAP + "/since/{since}/{measure}")
def change(
    served: MapDep, other: OtherMap, measure: str, settings: SettingsDep, lang: Language = "en"
) -> Change:
    with speaking(lang, settings.region.time_zone):
        found = change_cells(served.published, other.published, _measure(measure), _grid(served))
        return change_of(found, _measure(measure), other.version)


@router.get(_MAP + "/since/{since}/{measure}/cells")
def changed_cells(request: Request, served: MapDep, other: OtherMap, measure: str) -> Response:
    found = change_cells(served.published, other.published, _measure(measure), _grid(served))
    return _floats(request, found)


@router.get(_MAP + "/brightness")
def cell_brightness(request: Request, served: MapDep) -> Response:
    relief = served.published.relief
    level = np.ones(_grid(served).shape, dtype=np.float32)
    return _floats(request, level if relief is None else brightness(relief))


def _floats(request: Request, cells: Floats32) -> Response:
    """Little-endian float32, rows from north to south."""
    return cacheable(request, cells.astype("<f4").tobytes(), "application/octet-stream")


def _measure(name: str) -> Measure:
    if name not in _MEASURES:
        raise Problem(404, f"maps hold these measures: {', '.join(_MEASURES)}")
    return _MEASURES[name]


def _grid(served: MapDep) -> Grid:
    if (grid := served.published.info.grid) is None:
        raise Problem(404, "this map has no grid")
    return grid


def _text(request: Request, content: bytes, media_type: str) -> Response:
    compress = "gzip" in request.headers.get("accept-encoding", "")
    response = cacheable(request, _gzipped(content) if compress else content, media_type)
    response.headers["Vary"] = "Accept-Encoding"
    if compress:
        response.headers["Content-Encoding"] = "gzip"
    return response


@lru_cache(maxsize=64)
def _gzipped(content: bytes) -> bytes:
    return gzip.compress(content, compresslevel=5, mtime=0)
