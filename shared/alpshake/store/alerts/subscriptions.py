"""Making, reading, changing and ending subscriptions."""

import secrets
from collections.abc import Collection

from sqlalchemy import func, select, update
from sqlalchemy.orm import Session, undefer

from alpshake.alerts.subscription import FORMAT_VERSION, MAX_SUBSCRIPTIONS, Subscription
from alpshake.errors import InputError
from alpshake.settings import Settings
from alpshake.store.database.alert_tables import DeliveryRow, MessageRow, SubscriptionRow
from alpshake.store.database.tables import utc_now
from alpshake.store.errors import NotFoundError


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


def replace_subscription(session: Session, row: SubscriptionRow, new: Subscription) -> None:
    """It keeps its id and secret. Messages that wait go to the new targets, at once."""
    _fail_pending(session, row, row.targets.keys() - new.targets.keys(), "the target was removed")
    _define(row, new)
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
    _fail_pending(session, row, row.targets, "the subscription has ended")


def delete_subscription(session: Session, row: SubscriptionRow) -> None:
    _fail_pending(session, row, row.targets, "the subscription was deleted")
    session.delete(row)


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
