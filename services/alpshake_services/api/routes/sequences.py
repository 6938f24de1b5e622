"""The greatest shaking that places have had in a sequence, and from which earthquake."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from alpshake.arrays import Floats, Ints
from alpshake.errors import InputError
from alpshake.event import Text, UtcTime
from alpshake.maps.grid import shaken_area
from alpshake.maps.result import GivenPlace, Places
from alpshake.measures import INTENSITY, PGA, PGV, Measure
from alpshake.places.towns import towns_within
from alpshake.products.published import PublishedMap
from alpshake.settings.sites import Vs30
from alpshake.store.maps.sequence import MapState, Member
from alpshake_services.api.dependencies import ServiceDep
from alpshake_services.api.http.bodies import documented_body
from alpshake_services.api.http.parameters import documented_parameters, validated
from alpshake_services.api.http.responses import cacheable
from alpshake_services.api.maps.greatest import NONE, Asked
from alpshake_services.api.routes.posted_places import PLACES_BODY, parse_places
from alpshake_services.api.schemas.sequences import (
    EarthquakeSequence,
    SequenceEarthquake,
    SequenceShaking,
    SequenceTowns,
)
from alpshake_services.api.schemas.shaking import Place, Question
from alpshake_services.api.service import Service
from alpshake_services.api.summaries import place_of

_USUAL = f"{INTENSITY},{PGA},{PGV}"
_MAX_MEASURES, _MAX_TOWNS = 16, 10_000
_PARAMETERS = ("starttime", *Question.model_fields, *GivenPlace.model_fields)
_QUESTION = documented_parameters(Question, "query")
Answer = dict[str, Any]  # of a schema, whose model would cost ten times as much

router = APIRouter(prefix="/v1/events/{event_id}/sequence", tags=["events"])


async def _members(
    request: Request,
    event_id: str,
    service: ServiceDep,
    starttime: Annotated[UtcTime | None, Query(description="As of the last inspection.")] = None,
) -> list[Member]:
    for name in request.query_params.keys() - _PARAMETERS:
        raise InputError(f"a sequence takes no {name[:40]!r}, but {', '.join(_PARAMETERS)}")
    found = await service.sequences.members(event_id)
    return [one for one in found if not starttime or one.event.origin.time >= starttime]


async def _measures(request: Request) -> tuple[Measure, ...]:
    given = {name: request.query_params.getlist(name) for name in ("measures", "periods")}
    question = validated(Question, dict(request.query_params) | given)
    question = question.model_copy(update={"measures": question.measures or _USUAL})
    asked = question.standard_measures()
    if len(asked) > _MAX_MEASURES:
        raise InputError(f"more than the limit of {_MAX_MEASURES} measures, with two a period")
    return tuple(one.variant(question.damping, question.component) for one in asked)


Members = Annotated[list[Member], Depends(_members)]
Measures = Annotated[tuple[Measure, ...], Depends(_measures)]


@router.get("")
async def get_sequence(members: Members) -> EarthquakeSequence:
    """This earthquake's main shock, foreshocks and aftershocks, less the withdrawn ones."""
    states = [one.map_state for one in members]
    return EarthquakeSequence(earthquakes=await run_in_threadpool(_listed, members, states))


@router.get("/shaking", response_model=SequenceShaking, openapi_extra=_QUESTION)
async def greatest_at_point(
    members: Members,
    measures: Measures,
    service: ServiceDep,
    lon: Annotated[float, Query(ge=-180, le=360)],
    lat: Annotated[float, Query(ge=-90, le=90)],
    vs30: Annotated[Vs30 | None, Query()] = None,
    station: Annotated[Text | None, Query()] = None,
) -> Response:
    """The greatest median of each measure at a place, and the earthquake that gave it."""
    places = Places.of([Place(lon=lon, lat=lat, vs30=vs30, station=station)])
    answer = await _greatest(service, members, places, [{"name": None}], measures)
    return Response(to_json(answer), media_type="application/json")


@router.post(
    "/shaking",
    response_model=SequenceShaking,
    openapi_extra=documented_body(PLACES_BODY) | _QUESTION,
)
async def greatest_at_points(
    request: Request, members: Members, measures: Measures, service: ServiceDep
) -> Response:
    """The same for a list of places. It needs no token."""
    limits = service.settings.api.max_points, service.settings.encoding
    posted = await run_in_threadpool(parse_places, await request.body(), *limits)
    if posted.question or any(p.period_s or p.damping or p.component for p in posted.places):
        raise InputError("the body: give a sequence's periods, damping and component in the query")
    names = [{"name": place.name} for place in posted.places]
    answer = await _greatest(service, members, Places.of(posted.places), names, measures)
    answer["warnings"] = posted.reading.notices
    return Response(await run_in_threadpool(to_json, answer), media_type="application/json")


@router.get("/towns", response_model=SequenceTowns, openapi_extra=_QUESTION)
async def greatest_in_towns(
    request: Request, event_id: str, members: Members, measures: Measures, service: ServiceDep
) -> Response:
    """The same for the towns around the main shock, ordered by the first measure."""
    main = [one.event for one in (await service.sequences.members(event_id))[:1]]
    area = shaken_area(main[0].origin, (), main[0].mw) if main else None

    async def answer() -> bytes:
        towns = (await run_in_threadpool(towns_within, *area, 0))[:_MAX_TOWNS] if area else ()
        places = Places(np.array([t.lon for t in towns]), np.array([t.lat for t in towns]))
        named = [
            {key: getattr(town, key) for key in ("name", "country", "canton", "other_names")}
            | {"population": town.residents}
            for town in towns
        ]
        found = await _greatest(service, members, places, named, measures)
        first = measures[0].standard.name
        found["items"].sort(key=lambda t: -t["measures"][first]["median"] if t["measures"] else 0)
        return await run_in_threadpool(to_json, found)

    state = [(one.event.id, one.event.updated) for one in members]
    content = await service.sequences.tables.get((area, measures, *state), answer)
    return cacheable(request, content, "application/json")


async def _greatest(
    service: Service,
    members: Sequence[Member],
    places: Places,
    names: Sequence[Answer],
    measures: tuple[Measure, ...],
) -> Answer:
    def figures(published: PublishedMap, rows: Ints) -> Floats:
        own = places.take(rows)
        values, is_ignored = published.estimate(own, measures)
        found = np.array([(*values[measure], is_ignored) for measure in measures], float)
        return np.where(published.reaches(own.lon, own.lat), found, np.nan)

    ground = None if places.vs30 is None else places.vs30.tobytes(), places.station
    asked = Asked(places, figures, (len(measures), 3), (measures, ground))
    found = await service.sequences.greatest(members, asked)

    def by_measure(own: list[list[float]], winners: list[int]) -> Answer | None:
        return {
            measure.standard.name: {
                "median": median,
                "sigma": sigma,
                "unit": measure.unit,
                "event_id": members[winner].event.id,
                "version": members[winner].event.latest_version,
                "ground_ignored": bool(is_ignored),
            }
            for measure, (median, sigma, is_ignored), winner in zip(
                measures, own, winners, strict=True
            )
            if winner != NONE
        } or None

    def answer() -> Answer:
        by_place = found.not_assessed, found.figures.transpose(2, 0, 1), found.member.T
        columns = places.lon, places.lat, *by_place
        items = [
            named
            | {"lon": lon, "lat": lat, "complete": bool(members) and not unknown}
            | {"earthquakes_not_assessed": unknown, "measures": by_measure(own, winners)}
            for named, lon, lat, unknown, own, winners in zip(
                names, *(column.tolist() for column in columns), strict=True
            )
        ]
        return {"earthquakes": _listed(members, found.map_states), "items": items}

    return await run_in_threadpool(answer)


def _listed(members: Sequence[Member], states: Sequence[MapState]) -> list[SequenceEarthquake]:
    return [
        SequenceEarthquake(
            **one.event.origin.model_dump(include={"time", "magnitude", "magnitude_type", "kind"}),
            id=one.event.id,
            mw=one.event.mw,
            place=place_of(one.event.origin),
            status=one.event.status,
            map=state,
            version=one.event.latest_version,
            model_only=one.version.model_only if one.version else None,
            stations_provisional=one.event.stations_provisional,
            max_intensity=one.event.max_intensity,
            intensity_scale=one.event.intensity_scale,
        )
        for one, state in zip(members, states, strict=True)
    ]
