"""Shaking at places."""

from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import Field
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from alpshake.maps import result
from alpshake.measures import (
    MAP_MEASURES,
    STANDARD_OSCILLATOR,
    Component,
)
from alpshake.places.account import FAR_KM, far_notices
from alpshake.places.coordinates import position_in_degrees
from alpshake.store.views import StoredEvent
from alpshake.text.numbers import to_number
from alpshake_services.api.dependencies import VERSION_PATTERN, service_of
from alpshake_services.api.http.bodies import documented_body
from alpshake_services.api.http.parameters import documented_parameters, validated
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.maps.estimates import add_own_periods, estimates_at
from alpshake_services.api.maps.map_server import ServedMap
from alpshake_services.api.routes.posted_places import PLACES_BODY, parse_places
from alpshake_services.api.schemas.shaking import ManyPointsShaking, PointShaking, Question

router = APIRouter(tags=["maps"])

_MAPPED = frozenset(MAP_MEASURES)
_LEAST_SWISS_EAST_M = 4e5
_VALUES_A_POINT = 32  # so many measures may be asked of `api.max_points` places


class MapQuery(Question):
    version: str = Field("latest", pattern=VERSION_PATTERN, description="A number, or `latest`.")


class PointQuery(MapQuery, result.GivenPlace):
    lon: float = Field(ge=-180, le=360)
    lat: float = Field(ge=-90, le=90)


@router.get(
    "/v1/events/{event_id}/shaking",
    response_model=PointShaking,
    openapi_extra=documented_parameters(PointQuery, "query", path=("event_id",)),
)
async def shaking_at_point(request: Request) -> Response:
    """Every measure with its sigma, as `alpshake run --points` gives it."""
    query = validated(PointQuery, _in_degrees(_parameters(request)))
    measures, oscillator = query.standard_measures(), (query.damping, query.component)
    event, served = await _loaded_map(request, request.path_params["event_id"], query.version)
    if oscillator == STANDARD_OSCILLATOR and _MAPPED.issuperset(measures):
        estimated = await served.points.at(query)
    else:
        asked = served.published, [query], measures, [oscillator]
        (estimated,) = await run_in_threadpool(estimates_at, *asked)
    if (found := estimated["measures"]) is None:
        raise Problem(422, _outside(served, query.lon, query.lat))
    chosen = {one.name: found[one.name] for one in measures if one.name in found}
    answer = _identity(event, served, query) | estimated | {"measures": chosen}
    return Response(to_json(answer), media_type="application/json")


@router.post(
    "/v1/events/{event_id}/shaking",
    response_model=ManyPointsShaking,
    openapi_extra=documented_body(PLACES_BODY)
    | documented_parameters(MapQuery, "query", path=("event_id",)),
)
async def shaking_at_points(request: Request) -> Response:
    """The same for many places, as JSON, GeoJSON, CSV or a workbook. It needs no token."""
    parameters = _parameters(request)
    version = validated(MapQuery, parameters).version
    event, served = await _loaded_map(request, request.path_params["event_id"], version)
    body = await request.body()

    def answer() -> bytes:
        settings = service_of(request).settings
        posted = parse_places(body, settings.api.max_points, settings.encoding)
        places, question = posted.places, validated(Question, parameters | posted.question)
        measures, limit = question.standard_measures(), _VALUES_A_POINT * settings.api.max_points
        if len(places) * len(measures) > limit:
            raise Problem(413, f"more than the limit of {limit:,} points times measures")
        own = [(p.damping or question.damping, p.component or question.component) for p in places]
        estimates = estimates_at(served.published, places, measures, own)
        add_own_periods(served.published, places, own, estimates)
        items = [
            {"name": place.name} | _oscillator(served, *oscillator) | estimated
            for place, oscillator, estimated in zip(places, own, estimates, strict=True)
        ]
        origin = served.published.info.event
        asked = result.Places.of(places)
        far = far_notices(asked.lon, asked.lat, (origin.lon, origin.lat))
        told = {"columns": posted.reading.columns, "warnings": [*posted.reading.notices, *far]}
        return to_json(_identity(event, served, question) | {"items": items} | told)

    return Response(await run_in_threadpool(answer), media_type="application/json")


def _parameters(request: Request) -> dict[str, Any]:
    """A list may also be given by repeating its parameter, in the plural or the singular."""
    given = request.query_params
    lists = {
        name: given.getlist(name) + given.getlist(name[:-1]) for name in ("measures", "periods")
    }
    return dict(given) | lists


def _in_degrees(query: dict[str, Any]) -> dict[str, Any]:
    """Swiss metres may stand for lon and lat. Any other fault is left for `PointQuery` to name."""
    first, second = to_number(query.get("lon")), to_number(query.get("lat"))
    if first is None or second is None or max(first, second) < _LEAST_SWISS_EAST_M:
        return query
    lon, lat = position_in_degrees(first, second, "lon and lat")
    return query | {"lon": lon, "lat": lat}


async def _loaded_map(
    request: Request, event_id: str, version: str
) -> tuple[StoredEvent, ServedMap]:
    maps = service_of(request).maps
    event, served = await maps.find(event_id, version)
    await maps.load_layers(served)
    return event, served


def _identity(event: StoredEvent, served: ServedMap, question: Question) -> dict[str, Any]:
    info = served.published.info
    return {
        "event_id": event.id,
        "version": served.version,
        "kind": info.kind,
        "model_only": info.model_only,
        "withdrawn": event.status == "withdrawn",
        "intensity_scale": info.intensity_scale,
    } | _oscillator(served, question.damping, question.component)


def _oscillator(served: ServedMap, damping: float, component: Component) -> dict[str, Any]:
    of_map = served.published.info.component
    return {"damping": damping, "component": of_map if component == "horizontal" else component}


def _outside(served: ServedMap, lon: float, lat: float) -> str:
    grid = served.published.info.grid
    assert grid is not None  # or sampling would have refused
    is_saved = served.published.info.has_saved_map
    around = f", and {FAR_KM} km around the epicentre" if is_saved else ""
    return (
        f"lon {lon:g}, lat {lat:g} lies outside the map, which covers lon {grid.west:.2f} to "
        f"{grid.east:.2f} and lat {grid.south:.2f} to {grid.north:.2f}{around}"
    )
