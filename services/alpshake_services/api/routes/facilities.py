"""The owner's page. Its address holds a key that opens one subscription, and needs no token."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from fastapi.responses import RedirectResponse
from starlette.concurrency import run_in_threadpool

from alpshake.alerts.subscription import Subscription
from alpshake.products.inspection_files import facilities_csv, facilities_json, ranking_on
from alpshake.products.registry import PRODUCTS
from alpshake.store.alerts.subscriptions import linked_row
from alpshake.store.errors import NotFoundError
from alpshake.store.store import Store
from alpshake.store.views import EventFilter
from alpshake.translatable import Language, speaking
from alpshake_services.api.dependencies import LanguageQuery, ServiceDep, StoreDep
from alpshake_services.api.maps.map_server import marks_of
from alpshake_services.api.service import Service

router = APIRouter(prefix="/facilities", tags=["alerts"], default_response_class=Response)

File = Literal["facilities.csv", "facilities.json", "facilities_report.html"]
_PAGE = "facilities.html"
_EARTHQUAKES = 30
_PRIVATE = {
    "Cache-Control": "private, no-store",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
    "Referrer-Policy": "no-referrer",
    "X-Robots-Tag": "noindex",
}


@router.get("/{key}", include_in_schema=False)
def to_earthquakes(key: str, store: StoreDep) -> Response:
    """Relative, as every link here is, so that it works below a proxy's prefix."""
    _subscription(store, key)
    return RedirectResponse(f"./{key}/")


@router.get("/{key}/")
def earthquakes_for_owner(key: str, store: StoreDep, lang: LanguageQuery = None) -> Response:
    """The newest earthquakes, each with a link to its page."""
    from alpshake.pictures.facilities.page import earthquake_list

    subscription = _subscription(store, key)
    wanted = EventFilter(
        kind=() if subscription.drills else ("real",), status=("partial", "complete")
    )
    events = store.events.search(wanted, limit=_EARTHQUAKES).items
    with speaking(
        lang or subscription.language or store.settings.language, store.settings.region.time_zone
    ):
        return _private(earthquake_list(subscription.name, events), _PAGE)


@router.get("/{key}/{event_id}")
async def page_for_owner(
    key: str,
    event_id: str,
    service: ServiceDep,
    page: Annotated[int, Query(ge=1, le=1000)] = 1,
    lang: LanguageQuery = None,
) -> Response:
    """A subscription's facilities on the latest map, the most urgent first."""
    return await _answer(service, key, event_id, _PAGE, lang, page)


@router.get("/{key}/{event_id}/{file}")
async def file_for_owner(
    key: str, event_id: str, file: File, service: ServiceDep, lang: LanguageQuery = None
) -> Response:
    """The same as a table, as JSON, or as one page to print."""
    return await _answer(service, key, event_id, file, lang)


async def _answer(
    service: Service, key: str, event_id: str, name: str, lang: Language | None, page: int = 1
) -> Response:
    subscription, settings = (
        await run_in_threadpool(_subscription, service.store, key),
        service.settings,
    )
    event, served = await service.maps.find(event_id, "latest")

    def content() -> bytes:
        from alpshake.pictures.facilities.page import Served, owner_page, printable_report

        published = served.published.marked(marks_of(event, served.version))
        ranking = ranking_on(published, subscription.sites, subscription.criteria)
        if name == "facilities.csv":
            return facilities_csv(ranking.inspections(), published.info)
        if name == "facilities.json":
            return facilities_json(ranking.inspections(), published.info, subscription.criteria)
        with speaking(
            lang or subscription.language or settings.language, settings.region.time_zone
        ):
            if name != _PAGE:
                return printable_report(published, ranking, subscription.name)
            where = Served(event.id, page, is_final=event.status not in ("pending", "partial"))
            return owner_page(published, ranking, subscription.name, where)

    response = _private(await run_in_threadpool(content), name)
    response.headers["Alpshake-Status"] = event.status
    return response


def _subscription(store: Store, key: str) -> Subscription:
    with store.read() as session:
        subscription = Subscription.model_validate(linked_row(session, key).definition)
    if not subscription.sites:
        raise NotFoundError("this subscription is for an area, and has no facilities")
    return subscription


def _private(content: bytes, name: str) -> Response:
    return Response(content, media_type=PRODUCTS[name].media_type, headers=_PRIVATE)
