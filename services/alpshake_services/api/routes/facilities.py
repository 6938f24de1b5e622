"""The owner's page. Its address holds a key that opens one subscription, and needs no token."""

from collections.abc import Callable, Coroutine
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import RedirectResponse
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool

from alpshake.alerts.state import AlertState
from alpshake.alerts.subscription import Subscription
from alpshake.alerts.told_inspections import Checked, told_inspections, withdrawn
from alpshake.products.inspection_files import facilities_csv, facilities_json
from alpshake.products.registry import PRODUCTS
from alpshake.store.alerts.states import delivery_of, events_under_alert, states_of
from alpshake.store.alerts.subscriptions import definitions_for, linked_row
from alpshake.store.database.alert_tables import SubscriptionRow
from alpshake.store.database.rows import event_row, stored_event
from alpshake.store.database.tables import VersionRow
from alpshake.store.errors import NotFoundError
from alpshake.store.maps.sequence import sequence_ids
from alpshake.store.store import Store
from alpshake.store.views import EventFilter, StoredEvent
from alpshake.translatable import LANGUAGES, Language, _, speaking
from alpshake_services.api.dependencies import LanguageQuery, ServiceDep, StoreDep, service_of
from alpshake_services.api.http.problems import MEDIA_TYPE
from alpshake_services.api.maps.map_server import marks_of
from alpshake_services.api.service import Service

File = Literal["facilities.csv", "facilities.json", "facilities_report.html"]
_PAGE = "facilities.html"
_EARTHQUAKES = 30
_ALERTS_AHEAD = timedelta(days=90)  # so that aftershocks do not push a main shock off the page
_PRIVATE = {
    "Cache-Control": "private, no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    "Referrer-Policy": "no-referrer",
    "X-Robots-Tag": "noindex",
}


@dataclass(frozen=True)
class _Told:
    """One consistent reading of a subscription and an event."""

    row: SubscriptionRow
    event: StoredEvent
    state: AlertState | None
    delivery: str
    earthquakes: int  # in its sequence
    version: int  # the last that was held against the subscription, or else the latest
    subscriptions: dict[int, Subscription]  # as it was for that map, and those of its message
    current: Subscription


class _PageRoute(APIRoute):
    """A browser that finds nothing here gets a page in words, and no problem document."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def in_words(request: Request) -> Response:
            try:
                return await handle(request)
            except NotFoundError:
                is_data = request.url.path.endswith((".csv", ".json"))
                if is_data and "text/html" not in request.headers.get("accept", ""):
                    raise
                return _nothing_here(request)

        return in_words


def owners_router() -> APIRouter:
    return APIRouter(
        prefix="/facilities",
        tags=["alerts"],
        default_response_class=Response,
        route_class=_PageRoute,
        responses={
            404: {"description": "No such page", "content": {"text/html": {}, MEDIA_TYPE: {}}}
        },
    )


router = owners_router()


@router.get("/{key}", include_in_schema=False)
def to_earthquakes(key: str, store: StoreDep) -> Response:
    """Relative, as every link here is, so that it works below a proxy's prefix."""
    linked(store, key)
    return RedirectResponse(f"./{key}/")


@router.get("/{key}/")
def earthquakes_for_owner(
    key: str,
    store: StoreDep,
    before: Annotated[str | None, Query(description="From the link to earlier ones.")] = None,
    lang: LanguageQuery = None,
) -> Response:
    """The earthquakes in which a facility reached a level, and then the newest of the others."""
    from alpshake.pictures.facilities.page import ListedEarthquake, earthquake_list

    row = linked(store, key)
    wanted = EventFilter(kind=() if row.definition["drills"] else ("real",))
    found = store.events.search(wanted, limit=_EARTHQUAKES, cursor=before)
    times = [event.origin.time for event in found.items]
    start = times[-1] - _ALERTS_AHEAD if found.next else None
    with store.read() as session:
        listed = events_under_alert(session, row.id, start, times[0] if before and times else None)
    under_alert = {
        one.event.id: ListedEarthquake(
            one.event.id, one.event.origin, False, one.level, one.level_rank
        )
        for one in listed
    }
    others = [
        ListedEarthquake(event.id, event.origin, event.status == "withdrawn")
        for event in found.items
        if event.latest_version and event.id not in under_alert
    ]
    with speaking_to(row, store, lang):
        name = row.definition["name"]
        return private(earthquake_list(name, [*under_alert.values()], others, found.next), _PAGE)


@router.get("/{key}/{event_id}")
async def page_for_owner(
    key: str,
    event_id: str,
    service: ServiceDep,
    page: Annotated[int, Query(ge=1, le=1000)] = 1,
    lang: LanguageQuery = None,
) -> Response:
    """A subscription's facilities as its owner was told of them, the most urgent first."""
    return await _answer(service, key, event_id, _PAGE, lang, page)


@router.get("/{key}/{event_id}/{file}")
async def file_for_owner(
    key: str, event_id: str, file: File, service: ServiceDep, lang: LanguageQuery = None
) -> Response:
    """The same as a table, as JSON, or as a report to print."""
    return await _answer(service, key, event_id, file, lang)


async def _answer(
    service: Service, key: str, event_id: str, name: str, lang: Language | None, page: int = 1
) -> Response:
    told = await run_in_threadpool(_told, service.store, key, event_id)
    versions = {
        version: ((await service.maps.find(told.event.id, str(version)))[1].published, listed)
        for version, listed in told.subscriptions.items()
    }

    def content() -> bytes:
        with speaking_to(told.row, service.store, lang):
            return _content(told, versions, name, page)

    response = private(await run_in_threadpool(content), name)
    response.headers["Alpshake-Status"] = told.event.status
    return response


def _told(store: Store, key: str, event_id: str) -> _Told:
    with store.read() as session:
        row, event = linked_row(session, key), stored_event(event_row(session, event_id))
        if event.latest_version is None:
            raise NotFoundError(f"event {event.id} has no map yet")
        stored = states_of(session, event.id, row.id).get(row.id)
        state = AlertState.model_validate(stored) if stored else None

        def has_files(version: int) -> bool:
            return bool(session.get_one(VersionRow, (event.id, version)).files)

        checked = state.map_version if state else None
        version = checked if checked and has_files(checked) else event.latest_version
        earlier = {place.map_version for place in state.message.outcome.places} if state else ()
        definitions = {
            one: definitions_for(session, [row], event, one)[row.id]
            for one in {version, *filter(has_files, earlier)}
        }
        delivery = delivery_of(session, row, state.message.id) if state else ""
        earthquakes = len(sequence_ids(session, event.id))
    current = Subscription.model_validate(row.definition)
    subscriptions = {
        one: current if own == row.definition else Subscription.model_validate(own)
        for one, own in definitions.items()
    }
    return _Told(row, event, state, delivery, earthquakes, version, subscriptions, current)


def _content(told: _Told, versions: dict[int, Checked], name: str, page: int) -> bytes:
    from alpshake.pictures.facilities.page import Served, owner_page, printable_report

    event, state = told.event, told.state
    published, subscription = versions[told.version]
    if not (inspections := told_inspections(state, versions[told.version], versions)):
        raise NotFoundError("this subscription is for an area, and has no facilities")
    marks = marks_of(event, told.version)
    # An earthquake that is reinstated stays withdrawn for its owner until its next map.
    if marks.withdrawn or (state and state.map_version is None):
        inspections, marks = withdrawn(inspections), replace(marks, withdrawn=True)
    published = published.marked(marks)
    if name == "facilities.csv":
        return facilities_csv(inspections, published.info)
    if name == "facilities.json":
        return facilities_json(inspections, published.info, subscription.criteria)
    served = Served(
        event.id,
        page,
        is_final=event.status not in ("pending", "partial"),
        is_behind=told.version != event.latest_version and not marks.withdrawn,
        has_former_list=subscription != told.current,
        sent=state.message.created if state else None,
        delivery=told.delivery,
        earthquakes=told.earthquakes,
    )
    write = owner_page if name == _PAGE else printable_report
    return write(published, inspections, subscription.name, served)


def linked(store: Store, key: str) -> SubscriptionRow:
    with store.read() as session:
        return linked_row(session, key)


def speaking_to(
    row: SubscriptionRow, store: Store, asked: Language | None
) -> AbstractContextManager[None]:
    language = asked or row.definition.get("language") or store.settings.language
    return speaking(language, store.settings.region.time_zone)


def _nothing_here(request: Request) -> Response:
    """Its subscription may not be known, so the browser's language stands in for the owner's."""
    from alpshake.pictures.facilities.page import notice_page

    asked = request.query_params.get("lang") or request.headers.get("accept-language", "")[:2]
    settings = service_of(request).settings
    language = next((one for one in LANGUAGES if one == asked), settings.language)
    with speaking(language, settings.region.time_zone):
        page = notice_page(
            _("This link opens no page"),
            _(
                "It was revoked or replaced, or its earthquake has no map here. This is no "
                "all-clear. Ask the operator of the service for your current link."
            ),
        )
    return private(page, _PAGE, 404)


def private(content: bytes, name: str, status: int = 200) -> Response:
    return Response(content, status, _PRIVATE, PRODUCTS[name].media_type)
