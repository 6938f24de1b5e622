"""The dashboard's page, its files, and the data that only it needs.

Routes under `/v1/_dashboard` change with the dashboard, and are no part of the public API. They
are under `/v1` so that closing the API to readers closes them too.
"""

import gzip
from functools import lru_cache
from typing import Literal

import numpy as np
from fastapi import APIRouter, Request, Response

from alpshake.arrays import Floats32
from alpshake.maps.grid import Grid
from alpshake.measures import MAP_MEASURES, calibrated_like
from alpshake.pictures.scales import brightness
from alpshake_services.api.dependencies import MapDep, SettingsDep
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.http.responses import cacheable
from alpshake_services.dashboard import assets
from alpshake_services.dashboard.geography import geography_json
from alpshake_services.dashboard.overview import Overview, overview_of
from alpshake_services.dashboard.vocabulary import Setup, setup_of

_MAP = "/v1/_dashboard/events/{event_id}/maps/{version}"
_MEASURES = {measure.name: measure for measure in MAP_MEASURES}

router = APIRouter(include_in_schema=False)


@router.get("/")
@router.get("/events/{_:path}")
@router.get("/network")
@router.get("/network/{_:path}")
def page(request: Request, settings: SettingsDep) -> Response:
    response = _file(request, "index.html")
    response.headers["Content-Security-Policy"] = assets.content_policy(settings.dashboard)
    return response


@router.get("/static/{name:path}")
def static_file(request: Request, name: str) -> Response:
    if name == "index.html" or name not in assets.files():
        raise Problem(404, "the dashboard has no such file")
    return _file(request, name)


@router.get("/v1/_dashboard/setup")
def setup(settings: SettingsDep) -> Setup:
    return setup_of(settings.dashboard)


@router.get(_MAP + "/overview")
def overview(served: MapDep) -> Overview:
    return overview_of(served.published, _grid(served))


@router.get(_MAP + "/geography")
def geography(request: Request, served: MapDep) -> Response:
    return _text(request, geography_json(_grid(served)), "application/json")


@router.get(_MAP + "/cells/{measure}/{band}")
def cells(
    request: Request,
    served: MapDep,
    measure: str,
    band: Literal["median", "sigma", "amplification"],
) -> Response:
    if measure not in _MEASURES:
        raise Problem(404, f"maps hold these measures: {', '.join(_MEASURES)}")
    if band != "amplification":
        return _floats(request, getattr(served.published.layer(_MEASURES[measure]), band))
    if not (factors := served.published.amplification):
        raise Problem(404, "this map was stored without its amplification")
    return _floats(request, factors[calibrated_like(_MEASURES[measure].base)])


@router.get(_MAP + "/brightness")
def cell_brightness(request: Request, served: MapDep) -> Response:
    relief = served.published.relief
    level = np.ones(_grid(served).shape, dtype=np.float32)
    return _floats(request, level if relief is None else brightness(relief))


def _floats(request: Request, cells: Floats32) -> Response:
    """Little-endian float32, rows from north to south."""
    return cacheable(request, cells.astype("<f4").tobytes(), "application/octet-stream")


def _grid(served: MapDep) -> Grid:
    if (grid := served.published.info.grid) is None:
        raise Problem(404, "this map has no grid")
    return grid


def _file(request: Request, name: str) -> Response:
    path = assets.files()[name]
    return _text(request, path.read_bytes(), assets.MEDIA_TYPES[path.suffix])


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
