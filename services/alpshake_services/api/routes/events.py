"""Listing events, and handing one in."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from alpshake.errors import InputError
from alpshake.intake.event_data import as_scenario, read_uploads
from alpshake.limits import MAX_EVENT_BYTES
from alpshake.store.events.association import Freshness
from alpshake_services.api.dependencies import ActDep, ServiceDep, StoreDep
from alpshake_services.api.http.bodies import FILE, documented_body, read_files
from alpshake_services.api.routes.event_query import EventQuery
from alpshake_services.api.schemas.events import (
    AcceptedEvent,
    EventPage,
    EventSummary,
    Revision,
    RevisionList,
)
from alpshake_services.api.summaries import event_summary
from alpshake_services.listener.deletions import read_report

router = APIRouter(tags=["events"])

_EVENT_BODY = {
    "application/json": {"$ref": "#/components/schemas/Event"},
    "application/xml": FILE,
    "multipart/form-data": {
        "type": "object",
        "required": ["event"],
        "properties": {"event": FILE, "data": {"type": "array", "items": FILE}},
    },
}


@router.get("/v1/events")
def list_events(
    request: Request, store: StoreDep, query: Annotated[EventQuery, Query()]
) -> EventPage:
    """Newest first, or as `orderby` says. The FDSN abbreviations, such as `minmag`, work too."""
    page = store.events.search(query.as_filter(), limit=query.limit, cursor=query.cursor)
    # The cursor already lies past the offset.
    following = request.url.remove_query_params("offset").include_query_params(cursor=page.next)
    return EventPage(
        items=[event_summary(store, event) for event in page.items],
        next=f"/v1/events?{following.query}" if page.next else None,
    )


@router.post(
    "/v1/events",
    status_code=202,
    response_model=AcceptedEvent,
    responses={204: {"description": "With `filter`: the event was left out."}},
    openapi_extra=documented_body(_EVENT_BODY),
)
async def submit_event(
    request: Request,
    service: ServiceDep,
    act: ActDep,
    event_id: Annotated[str | None, Query(description="Which one, of a catalogue.")] = None,
    fetch: Annotated[
        bool | None, Query(description="Fetch records. By default, unless some are sent.")
    ] = None,
    source: Annotated[
        Literal["api", "seiscomp", "archive"],
        Query(description="Its rank in `listener.preference`. `archive` raises no alert."),
    ] = "api",
    filtered: Annotated[
        bool, Query(alias="filter", description="Apply the listener's filters.")
    ] = False,
    current: Annotated[
        bool, Query(description="It stands, though a later origin was issued under its id.")
    ] = False,
    scenario: Annotated[
        bool, Query(description="A what-if calculation: it raises no real alert, and is marked so.")
    ] = False,
) -> Response:
    """QuakeML, a ShakeMap `event.xml` or JSON; in a form, with records, peaks or a rupture."""
    files = await read_files(request, ("event", "data"), MAX_EVENT_BYTES)
    if len(files["event"]) != 1:
        raise InputError("the form needs one field `event`")
    if scenario and fetch:
        raise InputError("a scenario has no records to fetch")

    def take() -> Response:
        event = read_report(service.store, files["event"][0], event_id)
        added = (
            read_uploads(event, files["data"], service.settings.encoding) if files["data"] else None
        )
        if scenario:
            event = as_scenario(event, has_data=bool(added and added.has_observations))
        fetch_records = not (added and added.has_observations) if fetch is None else fetch
        intake = service.intake.offer if filtered else service.intake.accept
        # SeisComP's scripts read the origin just before they send it.
        usual: Freshness = "relayed" if source == "seiscomp" else "dated"
        accepted = intake(event, source, added, fetch_records, "current" if current else usual, act)
        if accepted is None:
            return Response(status_code=204)
        summary = event_summary(service.store, accepted.event)
        answer = AcceptedEvent(**dict(summary), outcome=accepted.outcome)
        location = {"Location": f"/v1/events/{answer.id}"}
        return Response(answer.model_dump_json(), 202, location, "application/json")

    return await run_in_threadpool(take)


@router.get("/v1/events/{event_id}")
def get_event(event_id: str, store: StoreDep) -> EventSummary:
    """By its own id, or by the id that another source gave it."""
    return event_summary(store, store.events.get(event_id))


@router.get("/v1/events/{event_id}/revisions")
def list_revisions(event_id: str, store: StoreDep) -> RevisionList:
    """Every origin that arrived, oldest first."""
    reports = store.events.reports(event_id)
    return RevisionList(items=[Revision.model_validate(r, from_attributes=True) for r in reports])
