"""The messages that were sent. Without the token, only public subscriptions' show their places."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Query, Request, Response

from alpshake.alerts.cap import FeedEntry, format_feed
from alpshake.settings import Settings
from alpshake.store.alerts.messages import cap_of, feed_rows, overall_state, with_deliveries
from alpshake.store.alerts.subscriptions import subscription_row
from alpshake.store.database.alert_tables import DeliveryRow, MessageRow
from alpshake.store.database.rows import event_row
from alpshake.translatable import N_
from alpshake_services.api.dependencies import IsOperator, StoreDep
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.http.responses import cacheable
from alpshake_services.api.schemas.alerts import DeliveryStatus, SentAlert, SentAlertList

_ATOM = "application/atom+xml"
_CAP = "application/cap+xml"
_FEED_PAGE = 100
_LISTED_MESSAGES = 1000
_NEVER = datetime(1970, 1, 1, tzinfo=UTC)
_PRIVATE_HEADLINES = {
    "alert": N_("Alert to a private subscriber"),
    "update": N_("Update to a private subscriber"),
    "cancel": N_("Cancellation to a private subscriber"),
    "final": N_("Confirmation to a private subscriber"),
    "below": N_("All-clear to a private subscriber"),
}

router = APIRouter(prefix="/v1", tags=["alerts"])


@router.get("/alerts.atom", response_class=Response, responses={200: {"content": {_ATOM: {}}}})
def alert_feed(
    request: Request,
    store: StoreDep,
    operator: IsOperator,
    drills: Annotated[bool, Query(description="Include exercises and tests.")] = False,
    subscription: Annotated[str | None, Query(description="Only this one's messages.")] = None,
    before: Annotated[str | None, Query(description="Only those before this message.")] = None,
) -> Response:
    """CAP 1.2 messages, newest first. The token adds those of private subscriptions."""
    if "authorization" in request.headers and not operator:
        # A reader with an outdated token must not be shown a feed that only looks quiet.
        raise Problem(401, "that is not the service's token", {"WWW-Authenticate": "Bearer"})
    with store.read() as session:
        rows = feed_rows(
            session,
            private=operator,
            drills=drills,
            subscription_id=subscription,
            before=before,
            limit=_FEED_PAGE + 1,
        )
        if operator and subscription is not None and not rows:
            subscription_row(session, subscription)  # nor must one with a mistyped id
    base, page = _base_url(request, store.settings), rows[:_FEED_PAGE]
    asked = {"drills": "true" if drills else None, "subscription": subscription}

    def address(before: str | None) -> str:
        query = urlencode({k: v for k, v in (asked | {"before": before}).items() if v is not None})
        return f"{base}/v1/alerts.atom?{query}".removesuffix("?")

    feed = format_feed(
        (
            FeedEntry(r.id, r.headline, r.created, f"{base}/v1/alerts/{r.id}.xml", r.cap)
            for r in page
        ),
        sender=store.settings.alerts.sender,
        updated=page[0].created if page else _NEVER,
        url=address(before),
        next_url=address(page[-1].id) if len(rows) > len(page) else None,
    )
    return _for_this_reader(cacheable(request, feed, _ATOM))


@router.get(
    "/alerts/{message_id}.xml", response_class=Response, responses={200: {"content": {_CAP: {}}}}
)
def cap_message(
    message_id: str, request: Request, store: StoreDep, operator: IsOperator
) -> Response:
    """One CAP 1.2 message."""
    with store.read() as session:
        cap = cap_of(session, message_id, private=operator)
    if cap is None:
        raise Problem(404, "no such message, or it is private and needs the token")
    document = f'<?xml version="1.0" encoding="UTF-8"?>\n{cap}'
    return _for_this_reader(cacheable(request, document.encode(), _CAP))


@router.get("/events/{event_id}/alerts")
def event_alerts(event_id: str, store: StoreDep, operator: IsOperator) -> SentAlertList:
    """The last 1,000 messages about an event, oldest first."""
    with store.read() as session:
        about_it = MessageRow.event_id == event_row(session, event_id).id
        found = with_deliveries(session, about_it, _LISTED_MESSAGES)
    return SentAlertList(items=[sent_alert(*each, operator=operator) for each in found])


def sent_alert(row: MessageRow, deliveries: Sequence[DeliveryRow], *, operator: bool) -> SentAlert:
    is_shown = operator or row.public
    state = overall_state({delivery.state for delivery in deliveries})
    times = [delivery.delivered for delivery in deliveries if delivery.delivered]
    statuses = [DeliveryStatus.model_validate(d, from_attributes=True) for d in deliveries]
    return SentAlert(
        id=row.id,
        event_id=row.event_id,
        created=row.created,
        type=row.type,
        exercise=row.exercise,
        map_version=row.map_version,
        headline=row.headline if is_shown else _PRIVATE_HEADLINES[row.type],
        subscription=row.subscription_name if is_shown else None,
        state=state,
        attempts=max((delivery.attempts for delivery in deliveries), default=0),
        delivered=max(times) if state == "delivered" else None,
        deliveries=statuses if operator else [],
    )


def _base_url(request: Request, settings: Settings) -> str:
    return (settings.url or str(request.base_url)).rstrip("/")


def _for_this_reader(response: Response) -> Response:
    """A proxy's cache must not hand the token's feed to others."""
    response.headers["Vary"] = "Authorization, Cookie"
    return response
