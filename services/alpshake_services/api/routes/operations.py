"""What operators do: correct an event, and leave stations out; and the log of that."""

from dataclasses import replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from starlette.concurrency import run_in_threadpool

from alpshake.errors import InputError
from alpshake.felt.joining import changes_in_words, felt_files
from alpshake.intake.event_data import NamedFile, read_rupture_for, read_uploads
from alpshake.limits import MAX_WAVEFORM_BYTES
from alpshake.source.readers.ruptures import MAX_RUPTURE_BYTES
from alpshake.store.audit import read_log
from alpshake.store.views import AddedExclusion, StoredEvent
from alpshake_services.api.dependencies import ActDep, IsOperator, Operator, ServiceDep, StoreDep
from alpshake_services.api.http.bodies import (
    FILE,
    JsonRoute,
    documented_body,
    read_body,
    read_files,
)
from alpshake_services.api.schemas.events import (
    EventSummary,
    EventWithData,
    FeltFileList,
    Log,
    OriginCorrection,
)
from alpshake_services.api.schemas.stations import ExclusionList, NewExclusion
from alpshake_services.api.service import Service
from alpshake_services.api.summaries import event_summary

router = APIRouter(tags=["operations"], route_class=JsonRoute)

_Limit = Annotated[int, Query(ge=1, le=1000)]
_Before = Annotated[int | None, Query(ge=0, lt=2**31, description="The `id` of an entry.")]
_DATA_BODY = {
    "application/octet-stream": FILE,
    "multipart/form-data": {
        "type": "object",
        "required": ["data"],
        "properties": {"data": {"type": "array", "items": FILE}},
    },
}


def _queued(service: Service, event: StoredEvent) -> EventSummary:
    service.dispatcher.send_due()
    return event_summary(service.store, event)


@router.patch("/v1/events/{event_id}/origin", status_code=202)
def correct_origin(
    event_id: str, correction: OriginCorrection, service: ServiceDep, act: ActDep
) -> EventSummary:
    """It stands until its agency issues a later origin."""
    changes = correction.model_dump(mode="json", exclude_none=True)
    return _queued(service, service.store.events.correct(event_id, changes, act))


@router.post("/v1/events/{event_id}/reprocess", status_code=202)
def reprocess(
    event_id: str, service: ServiceDep, act: ActDep, refetch: bool = False
) -> EventSummary:
    """From the kept records or, with `refetch`, from records and responses fetched anew."""
    return _queued(service, service.store.operations.reprocess(event_id, refetch=refetch, act=act))


@router.post(
    "/v1/events/{event_id}/data",
    status_code=202,
    openapi_extra=documented_body(_DATA_BODY),
)
async def add_data(
    request: Request, event_id: str, service: ServiceDep, act: ActDep
) -> EventWithData:
    """Peaks, felt reports, records, inventories or a rupture: one file, or many in a form."""
    event = await service.maps.event(event_id)
    files = (await read_files(request, ("data",), MAX_WAVEFORM_BYTES))["data"]
    if not files:
        raise InputError("the form needs a field `data`")

    def attach() -> EventWithData:
        added = read_uploads(event.origin, files, service.settings.encoding)
        operations = service.store.operations
        held = operations.felt_reports(event.id) if added.felt_reports else ()
        summary = _queued(service, operations.attach(event.id, added, act))
        return EventWithData(**dict(summary), felt=changes_in_words(held, added.felt_reports))

    return await run_in_threadpool(attach)


@router.get("/v1/events/{event_id}/felt")
def list_felt_files(event_id: str, store: StoreDep) -> FeltFileList:
    """The files that an event's felt reports came from, oldest first."""
    return FeltFileList(items=felt_files(store.operations.felt_reports(event_id)))


@router.delete("/v1/events/{event_id}/felt", status_code=202)
def take_back_felt(event_id: str, file: str, service: ServiceDep, act: ActDep) -> EventSummary:
    """Take a file's felt reports back. Those that it replaced count again."""
    return _queued(service, service.store.operations.take_back_felt(event_id, file, act))


@router.put(
    "/v1/events/{event_id}/rupture",
    status_code=202,
    openapi_extra=documented_body({"application/octet-stream": FILE}),
)
async def set_rupture(
    request: Request, event_id: str, service: ServiceDep, act: ActDep
) -> EventSummary:
    """A ShakeMap `rupture.json` or `*_fault.txt`."""
    event = await service.maps.event(event_id)
    file = NamedFile("the body", await read_body(request, MAX_RUPTURE_BYTES))

    def store_it() -> EventSummary:
        rupture = read_rupture_for(event.origin, file)
        return _queued(service, service.store.operations.set_rupture(event.id, rupture, act))

    return await run_in_threadpool(store_it)


@router.delete("/v1/events/{event_id}/rupture", status_code=202)
def remove_rupture(event_id: str, service: ServiceDep, act: ActDep) -> EventSummary:
    """Go back to the hypocentre."""
    return _queued(service, service.store.operations.set_rupture(event_id, None, act))


@router.post("/v1/events/{event_id}/withdraw")
def withdraw(event_id: str, service: ServiceDep, act: ActDep) -> EventSummary:
    """Stop its jobs and cancel its alerts, whatever the sources say later."""
    return _queued(service, service.store.events.withdraw(event_id, act))


@router.post("/v1/events/{event_id}/reinstate", status_code=202)
def reinstate(event_id: str, service: ServiceDep, act: ActDep) -> EventSummary:
    """Undo a withdrawal."""
    return _queued(service, service.store.events.reinstate(event_id, act))


@router.post("/v1/events/{event_id}/maps/{version}/review")
def review(event_id: str, version: int, service: ServiceDep, act: ActDep) -> EventSummary:
    """Mark a version as reviewed. It takes a number, since `latest` may not be what was seen."""
    return _queued(service, service.store.operations.review(event_id, version, act=act))


@router.delete("/v1/events/{event_id}/maps/{version}/review")
def undo_review(event_id: str, version: int, service: ServiceDep, act: ActDep) -> EventSummary:
    return _queued(
        service, service.store.operations.review(event_id, version, reviewed=False, act=act)
    )


@router.get("/v1/exclusions")
def list_exclusions(store: StoreDep, event_id: str | None = None) -> ExclusionList:
    """All that operators added, or those that apply to one event."""
    return ExclusionList(items=store.operations.exclusions(event_id))


@router.post("/v1/exclusions", status_code=201)
def add_exclusion(new: NewExclusion, service: ServiceDep, act: ActDep) -> AddedExclusion:
    """Leave stations out of one event or, with no `event_id`, of all from the last day's on."""
    reason = "; ".join(dict.fromkeys(filter(None, (new.reason, act.reason))))
    added = service.store.operations.exclude(
        new.pattern, reason=reason, event_id=new.event_id, act=replace(act, reason=reason)
    )
    service.dispatcher.send_due()
    return added


@router.delete("/v1/exclusions/{exclusion_id}", status_code=204)
def remove_exclusion(exclusion_id: int, service: ServiceDep, act: ActDep) -> None:
    service.store.operations.remove_exclusion(exclusion_id, act)
    service.dispatcher.send_due()


@router.get("/v1/events/{event_id}/log")
def event_log(
    event_id: str,
    store: StoreDep,
    is_operator: IsOperator,
    response: Response,
    limit: _Limit = 1000,
    before: _Before = None,
) -> Log:
    """What operators have done to an event. Only with a token does it say who."""
    response.headers["Cache-Control"] = "no-store"
    with store.read() as session:
        entries = read_log(session, event_id, limit, before)
    hidden = {} if is_operator else {"operator": None}
    return Log(items=[entry.model_copy(update=hidden) for entry in entries])


@router.get("/v1/log", dependencies=[Operator])
def whole_log(store: StoreDep, limit: _Limit = 1000, before: _Before = None) -> Log:
    """Every change, also to subscriptions, operators and what is installed on the server."""
    with store.read() as session:
        return Log(items=read_log(session, None, limit, before))
