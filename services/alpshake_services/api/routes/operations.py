"""What operators do: correct an event, and leave stations out. Each gives a new map."""

from fastapi import APIRouter, Request
from starlette.concurrency import run_in_threadpool

from alpshake.errors import InputError
from alpshake.felt.joining import changes_in_words, felt_files
from alpshake.intake.event_data import NamedFile, read_rupture_for, read_uploads
from alpshake.limits import MAX_WAVEFORM_BYTES
from alpshake.source.readers.ruptures import MAX_RUPTURE_BYTES
from alpshake.store.views import AddedExclusion, StoredEvent
from alpshake_services.api.dependencies import Operator, ServiceDep, StoreDep
from alpshake_services.api.http.bodies import (
    FILE,
    JsonRoute,
    documented_body,
    read_body,
    read_files,
)
from alpshake_services.api.schemas.events import EventSummary, EventWithData, FeltFileList
from alpshake_services.api.schemas.stations import ExclusionList, NewExclusion
from alpshake_services.api.service import Service
from alpshake_services.api.summaries import event_summary

router = APIRouter(tags=["operations"], route_class=JsonRoute)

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


@router.post("/v1/events/{event_id}/reprocess", status_code=202, dependencies=[Operator])
def reprocess(event_id: str, service: ServiceDep, refetch: bool = False) -> EventSummary:
    """From the kept records or, with `refetch`, from records and responses fetched anew."""
    return _queued(service, service.store.operations.reprocess(event_id, refetch=refetch))


@router.post(
    "/v1/events/{event_id}/data",
    status_code=202,
    dependencies=[Operator],
    openapi_extra=documented_body(_DATA_BODY),
)
async def add_data(request: Request, event_id: str, service: ServiceDep) -> EventWithData:
    """Peaks, felt reports, records, inventories or a rupture: one file, or many in a form."""
    event = await service.maps.event(event_id)
    files = (await read_files(request, ("data",), MAX_WAVEFORM_BYTES))["data"]
    if not files:
        raise InputError("the form needs a field `data`")

    def attach() -> EventWithData:
        added = read_uploads(event.origin, files, service.settings.encoding)
        operations = service.store.operations
        held = operations.felt_reports(event.id) if added.felt_reports else ()
        summary = _queued(service, operations.attach(event.id, added))
        return EventWithData(**dict(summary), felt=changes_in_words(held, added.felt_reports))

    return await run_in_threadpool(attach)


@router.get("/v1/events/{event_id}/felt")
def list_felt_files(event_id: str, store: StoreDep) -> FeltFileList:
    """The files that an event's felt reports came from, oldest first."""
    return FeltFileList(items=felt_files(store.operations.felt_reports(event_id)))


@router.delete("/v1/events/{event_id}/felt", status_code=202, dependencies=[Operator])
def take_back_felt(event_id: str, file: str, service: ServiceDep) -> EventSummary:
    """Take a file's felt reports back. Those that it replaced count again."""
    return _queued(service, service.store.operations.take_back_felt(event_id, file))


@router.put(
    "/v1/events/{event_id}/rupture",
    status_code=202,
    dependencies=[Operator],
    openapi_extra=documented_body({"application/octet-stream": FILE}),
)
async def set_rupture(request: Request, event_id: str, service: ServiceDep) -> EventSummary:
    """A ShakeMap `rupture.json` or `*_fault.txt`."""
    event = await service.maps.event(event_id)
    file = NamedFile("the body", await read_body(request, MAX_RUPTURE_BYTES))

    def replace() -> EventSummary:
        rupture = read_rupture_for(event.origin, file)
        return _queued(service, service.store.operations.set_rupture(event.id, rupture))

    return await run_in_threadpool(replace)


@router.delete("/v1/events/{event_id}/rupture", status_code=202, dependencies=[Operator])
def remove_rupture(event_id: str, service: ServiceDep) -> EventSummary:
    """Go back to the hypocentre."""
    return _queued(service, service.store.operations.set_rupture(event_id, None))


@router.post("/v1/events/{event_id}/withdraw", dependencies=[Operator])
def withdraw(event_id: str, service: ServiceDep) -> EventSummary:
    """Stop its jobs and cancel its alerts, whatever the sources say later."""
    return _queued(service, service.store.events.withdraw(event_id))


@router.post("/v1/events/{event_id}/reinstate", status_code=202, dependencies=[Operator])
def reinstate(event_id: str, service: ServiceDep) -> EventSummary:
    """Undo a withdrawal."""
    return _queued(service, service.store.events.reinstate(event_id))


@router.post("/v1/events/{event_id}/maps/{version}/review", dependencies=[Operator])
def review(event_id: str, version: int, service: ServiceDep) -> EventSummary:
    """Mark a version as reviewed. It takes a number, since `latest` may not be what was seen."""
    return _queued(service, service.store.operations.review(event_id, version))


@router.delete("/v1/events/{event_id}/maps/{version}/review", dependencies=[Operator])
def undo_review(event_id: str, version: int, service: ServiceDep) -> EventSummary:
    return _queued(service, service.store.operations.review(event_id, version, reviewed=False))


@router.get("/v1/exclusions")
def list_exclusions(store: StoreDep, event_id: str | None = None) -> ExclusionList:
    """All that operators added, or those that apply to one event."""
    return ExclusionList(items=store.operations.exclusions(event_id))


@router.post("/v1/exclusions", status_code=201, dependencies=[Operator])
def add_exclusion(new: NewExclusion, service: ServiceDep) -> AddedExclusion:
    """Leave stations out of one event or, with no `event_id`, of all from the last day's on."""
    added = service.store.operations.exclude(new.pattern, reason=new.reason, event_id=new.event_id)
    service.dispatcher.send_due()
    return added


@router.delete("/v1/exclusions/{exclusion_id}", status_code=204, dependencies=[Operator])
def remove_exclusion(exclusion_id: int, service: ServiceDep) -> None:
    service.store.operations.remove_exclusion(exclusion_id)
    service.dispatcher.send_due()
