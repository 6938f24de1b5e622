"""Alert rules. Even reading them needs the token: they hold private sites and passwords."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fastapi import APIRouter, Response
from pydantic import ValidationError
from sqlalchemy.orm import Session

from alpshake.alerts.delivery.targets import target_refusal
from alpshake.alerts.delivery.webhook import new_secret
from alpshake.alerts.facilities import parse_facilities
from alpshake.alerts.message import Rule, trial
from alpshake.alerts.subscription import Area, Subscription
from alpshake.fdsn.client import is_loopback
from alpshake.impact.facility_list import doubtful_levels, unjudged_notices
from alpshake.measures import Measure
from alpshake.places.account import ColumnAccount, Reading
from alpshake.settings import Settings
from alpshake.store import regions
from alpshake.store.alerts import subscriptions as stored
from alpshake.store.alerts.messages import enqueue, message_row, with_deliveries
from alpshake.store.audit import Act, Action, audited
from alpshake.store.database.alert_tables import MessageRow, SubscriptionRow
from alpshake.store.database.tables import utc_now
from alpshake.store.store import Store
from alpshake_services.api.dependencies import ActDep, Operator, StoreDep
from alpshake_services.api.http.bodies import JsonRoute
from alpshake_services.api.http.problems import Problem
from alpshake_services.api.routes.alert_feed import sent_alert
from alpshake_services.api.schemas.alerts import (
    NewSubscription,
    SentAlert,
    SentAlertList,
    SubscriptionDetail,
    SubscriptionList,
    SubscriptionRequest,
    SubscriptionSummary,
)

_LISTED_MESSAGES = 500

router = APIRouter(
    prefix="/v1/subscriptions", tags=["alerts"], dependencies=[Operator], route_class=JsonRoute
)


@router.post("", status_code=201)
def subscribe(
    request: SubscriptionRequest, store: StoreDep, act: ActDep, response: Response
) -> NewSubscription:
    """Ask for a message when shaking at some sites, or in an area, probably passed a threshold."""
    subscription, reading = _accepted(request, store)
    with audited(store.database, act) as audit:
        row = stored.add_subscription(audit.session, subscription, new_secret())
        audit.log("subscribe", subscription_id=row.id, name=subscription.name)
    response.headers["Location"] = f"{router.prefix}/{row.id}"
    return NewSubscription(**_fields(row, store.settings, reading), secret=row.secret)


@router.get("")
def list_subscriptions(store: StoreDep) -> SubscriptionList:
    with store.read() as session:
        rows = stored.subscription_rows(session)
    return SubscriptionList(items=[SubscriptionSummary(**_summary(row)) for row in rows])


@router.get("/{subscription_id}")
def show_subscription(subscription_id: str, store: StoreDep) -> SubscriptionDetail:
    with store.read() as session:
        row = stored.subscription_row(session, subscription_id)
        return SubscriptionDetail(**_fields(row, store.settings))


@router.put("/{subscription_id}")
def replace_subscription(
    subscription_id: str, request: SubscriptionRequest, store: StoreDep, act: ActDep
) -> SubscriptionDetail:
    """Change a subscription. It keeps its id, its secret and what it has been told."""
    subscription, reading = _accepted(request, store)
    with _changing(store, act, "replace_subscription", subscription_id) as (session, row):
        stored.replace_subscription(session, row, subscription)
    return SubscriptionDetail(**_fields(row, store.settings, reading))


@router.delete("/{subscription_id}", status_code=204)
def unsubscribe(subscription_id: str, store: StoreDep, act: ActDep) -> None:
    with _changing(store, act, "unsubscribe", subscription_id) as (session, row):
        stored.delete_subscription(session, row)


@router.post("/{subscription_id}/link")
def renew_link(subscription_id: str, store: StoreDep, act: ActDep) -> SubscriptionDetail:
    """Give the owner's page a new address. The earlier one stops working."""
    with _changing(store, act, "renew_link", subscription_id) as (_, row):
        stored.renew_link(row)
        return SubscriptionDetail(**_fields(row, store.settings))


@router.delete("/{subscription_id}/link", status_code=204)
def revoke_link(subscription_id: str, store: StoreDep, act: ActDep) -> None:
    with _changing(store, act, "revoke_link", subscription_id) as (_, row):
        row.link_key = None


@router.post("/{subscription_id}/test", status_code=202)
def send_test(subscription_id: str, store: StoreDep, act: ActDep) -> SentAlert:
    """Queue a message that is marked as a test, for every channel of the subscription."""
    with store.read() as session:
        row = stored.subscription_row(session, subscription_id)
        rule = Rule.of(row.id, Subscription.model_validate(row.definition), store.settings)
    if row.ended:
        raise Problem(409, f"the subscription has ended: {row.problem}")
    private = rule.model_copy(update={"public": False})
    message = message_row(trial(private, store.settings.alerts.sender, utc_now()))
    with _changing(store, act, "send_test", subscription_id) as (session, _):
        enqueue(session, [message])
        (queued,) = with_deliveries(session, MessageRow.id == message.id, 1)
    return sent_alert(*queued, operator=True)


@router.get("/{subscription_id}/alerts")
def subscription_alerts(subscription_id: str, store: StoreDep) -> SentAlertList:
    """Its last 500 messages, oldest first, and how each delivery went."""
    with store.read() as session:
        its_own = MessageRow.subscription_id == stored.subscription_row(session, subscription_id).id
        found = with_deliveries(session, its_own, _LISTED_MESSAGES)
    return SentAlertList(items=[sent_alert(*each, operator=True) for each in found])


@contextmanager
def _changing(
    store: Store, act: Act, action: Action, subscription_id: str
) -> Iterator[tuple[Session, SubscriptionRow]]:
    with audited(store.database, act) as audit:
        row = stored.subscription_row(audit.session, subscription_id)
        audit.log(action, subscription_id=row.id, name=row.definition.get("name"))
        yield audit.session, row


def _accepted(request: SubscriptionRequest, store: Store) -> tuple[Subscription, Reading | None]:
    fields, reading = dict(request), None
    if request.threshold is None:
        raise Problem(422, "threshold: give one, or levels")
    if (region := fields.pop("region")) is not None:
        if request.sites or request.area or request.facilities:
            raise Problem(422, "give one of sites, area, region and facilities")
        fields["area"], reading = _area_named(region, store)
    if (facilities := fields.pop("facilities")) is not None:
        if request.sites or request.area:
            raise Problem(422, "give one of sites, area and facilities")
        text = facilities if isinstance(facilities, str) else json.dumps(facilities)
        measure = Measure.parse(request.measure)
        found = parse_facilities(text.encode(errors="replace"), "facilities", measure)
        fields, reading = fields | {"sites": found.sites, "area": found.area}, found.reading
    try:
        subscription = Subscription(**fields)
    except ValidationError as error:
        raise Problem(422, error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    for channel, url in subscription.targets.items():
        if refusal := target_refusal(channel, url, store.settings.alerts):
            raise Problem(422, f"{channel}: {refusal}")
    return subscription, reading


def _area_named(name: str, store: Store) -> tuple[Area, Reading | None]:
    import shapely

    from alpshake.impact.regions.areas import area_named

    installed = regions.installed(store.files)
    shape, is_rough = area_named(name, installed.outlines() if installed else None)
    polygons = [part for part in shapely.get_parts(shape) if part.geom_type == "Polygon"]
    area = Area.model_validate(shapely.MultiPolygon(polygons).__geo_interface__)
    rough = (
        "its outline is drawn around where people live, and may be kilometres off; "
        "install outlines with `alpshake regions`, and subscribe again"
    )
    return area, Reading(name, ColumnAccount(used=(), ignored=()), (rough,)) if is_rough else None


def _summary(row: SubscriptionRow) -> dict[str, Any]:
    return row.definition | {
        "id": row.id,
        "unit": Measure.parse(row.definition["measure"]).unit,
        "site_count": len(row.definition["sites"]),
        "channels": list(row.targets),
        "created": row.created,
        "active": row.ended is None,
        "problem": row.problem,
    }


def _link_warnings(subscription: Subscription, settings: Settings) -> Iterator[str]:
    if (subscription.sites or settings.url) and is_loopback(settings.service_url):
        yield (
            f"the links in its messages begin with {settings.service_url}, which opens on the "
            "service's own machine only; give the service the setting `url`"
        )


def _fields(
    row: SubscriptionRow, settings: Settings, reading: Reading | None = None
) -> dict[str, Any]:
    subscription = Subscription.model_validate(row.definition)
    warnings = [
        *subscription.notices(settings.listener.region or settings.region),
        *_link_warnings(subscription, settings),
        *doubtful_levels(subscription.sites, subscription.criteria),
    ]
    fields = _summary(row) | {"also": subscription.extras, "link": stored.link_of(row, settings)}
    if reading is None:
        return fields | {"warnings": [*unjudged_notices(subscription.sites), *warnings]}
    return fields | {"warnings": [*reading.notices, *warnings], "columns": reading.columns}
