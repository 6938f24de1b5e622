"""Making, reading, changing and ending subscriptions."""

import secrets
from collections.abc import Collection, Iterator, Sequence

from pydantic import ValidationError
from sqlalchemy import func, select, update
from sqlalchemy.orm import Session, undefer

from alpshake.alerts.identity import carried_ids
from alpshake.alerts.subscription import FORMAT_VERSION, MAX_SUBSCRIPTIONS, WATCHLIST, Subscription
from alpshake.alerts.timeliness import STILL_NEWS
from alpshake.errors import InputError
from alpshake.impact.facility import Facility
from alpshake.settings import Settings
from alpshake.store.alerts.messages import ENDED
from alpshake.store.alerts.redelivery import send_again
from alpshake.store.database.alert_tables import (
    DeliveryRow,
    FormerWatchlistRow,
    MessageRow,
    SubscriptionRow,
)
from alpshake.store.database.tables import Json, VersionRow, utc_now
from alpshake.store.errors import NotFoundError
from alpshake.store.views import StoredEvent

_LISTS_REMEMBERED = 5  # a facility that is taken off the list and put back is the same one


def add_subscription(session: Session, subscription: Subscription, secret: str) -> SubscriptionRow:
    if session.execute(select(func.count(SubscriptionRow.id))).scalar_one() >= MAX_SUBSCRIPTIONS:
        raise InputError(f"there are {MAX_SUBSCRIPTIONS:,} subscriptions, which is the limit")
    row = SubscriptionRow(id=f"sub_{secrets.token_hex(8)}", secret=secret, created=utc_now())
    _define(row, subscription)
    renew_link(row)
    session.add(row)
    return row


def subscription_row(session: Session, subscription_id: str) -> SubscriptionRow:
    row = session.get(SubscriptionRow, subscription_id)
    if row is None:
        raise NotFoundError(f"no subscription {subscription_id[:100]!r}")
    return row


def renew_link(row: SubscriptionRow) -> None:
    """The earlier address stops working."""
    row.link_key = secrets.token_urlsafe(24)


def linked_row(session: Session, link_key: str) -> SubscriptionRow:
    whole = select(SubscriptionRow).options(undefer(SubscriptionRow.definition))
    if row := session.scalar(whole.where(SubscriptionRow.link_key == link_key)):
        return row
    raise NotFoundError("this link is not valid, or was revoked")


def link_of(row: SubscriptionRow, settings: Settings) -> str | None:
    """The address of the owner's page. An area has none."""
    has_page = row.link_key and row.definition.get("sites")
    return f"{settings.service_url}/facilities/{row.link_key}" if has_page else None


def subscription_rows(session: Session) -> list[SubscriptionRow]:
    """Oldest first, with their definitions."""
    whole = select(SubscriptionRow).options(undefer(SubscriptionRow.definition))
    return list(session.scalars(whole.order_by(SubscriptionRow.created, SubscriptionRow.id)))


def definitions_for(
    session: Session, rows: Sequence[SubscriptionRow], event: StoredEvent, version: int
) -> dict[str, Json]:
    """By id, each subscription with the places and levels that it had when this map was made.

    So a changed list rewrites no earlier map, nor any of an earthquake that was no longer news.
    """
    made = session.get_one(VersionRow, (event.id, version)).created
    firsts = (
        select(func.min(FormerWatchlistRow.id))
        .where(FormerWatchlistRow.replaced > min(made, event.received + STILL_NEWS))
        .where(FormerWatchlistRow.subscription_id.in_([row.id for row in rows]))
        .group_by(FormerWatchlistRow.subscription_id)
    )
    found = session.scalars(select(FormerWatchlistRow).where(FormerWatchlistRow.id.in_(firsts)))
    former = {one.subscription_id: one.watchlist for one in found}
    return {row.id: row.definition | former.get(row.id, {}) for row in rows}


def replace_subscription(session: Session, row: SubscriptionRow, new: Subscription) -> None:
    """It keeps its id and secret. Messages that wait, or have failed, go to the new targets."""
    _fail_pending(session, row, row.targets.keys() - new.targets.keys(), "the target was removed")
    try:
        old = Subscription.model_validate(row.definition)
    except ValidationError:  # replacing it is how a damaged one is mended
        _define(row, new)
    else:
        _define(row, _as_successor(session, row, old, new))
    send_again(session, row)
    if not new.public:
        its_own = update(MessageRow).where(MessageRow.subscription_id == row.id)
        session.execute(its_own.values(public=False))
    session.execute(
        update(DeliveryRow)
        .where(DeliveryRow.subscription_id == row.id, DeliveryRow.state == "pending")
        .values(due=utc_now())
    )


def end_subscription(session: Session, row: SubscriptionRow) -> None:
    row.ended, row.problem = utc_now(), "its webhook answered 410 Gone"
    _fail_pending(session, row, row.targets, ENDED)


def delete_subscription(session: Session, row: SubscriptionRow) -> None:
    _fail_pending(session, row, row.targets, "the subscription was deleted")
    session.delete(row)


def _as_successor(
    session: Session, row: SubscriptionRow, old: Subscription, new: Subscription
) -> Subscription:
    """The new one, with the ids that its sites had. The old watchlist is kept if it differs."""

    def earlier_lists() -> Iterator[dict[str, Facility]]:
        yield old.sites_by_id
        its_own = select(FormerWatchlistRow.watchlist).filter_by(subscription_id=row.id)
        newest = its_own.order_by(FormerWatchlistRow.id.desc()).limit(_LISTS_REMEMBERED)
        for watchlist in session.scalars(newest).all():
            yield Subscription.model_validate(row.definition | watchlist).sites_by_id

    ids = old.site_ids if new.sites == old.sites else carried_ids(new.sites, earlier_lists())
    new = new.model_copy(update={"site_ids": ids})
    if any(getattr(old, name) != getattr(new, name) for name in WATCHLIST):
        watchlist = old.model_dump(mode="json", include=set(WATCHLIST))
        session.add(
            FormerWatchlistRow(subscription_id=row.id, replaced=utc_now(), watchlist=watchlist)
        )
    return new


def _define(row: SubscriptionRow, subscription: Subscription) -> None:
    row.format_version, row.definition = FORMAT_VERSION, subscription.model_dump(mode="json")
    row.targets, row.ended, row.problem = subscription.targets, None, ""


def _fail_pending(
    session: Session, row: SubscriptionRow, channels: Collection[str], cause: str
) -> None:
    session.execute(
        update(DeliveryRow)
        .where(
            DeliveryRow.subscription_id == row.id,
            DeliveryRow.state == "pending",
            DeliveryRow.channel.in_(list(channels)),
        )
        .values(state="failed", error=cause)
    )
