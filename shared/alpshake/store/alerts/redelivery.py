"""A message that failed has told nobody, so it stays owed.

Each message is a difference from the one before. A channel therefore gets again, in their order
and with their ids, all those about an earthquake that follow the last one which it took.
"""

from collections import defaultdict
from collections.abc import Iterator
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.store.database.alert_tables import DeliveryRow, MessageRow, SubscriptionRow
from alpshake.store.database.tables import utc_now

_OWED_FOR = timedelta(days=30)
_FAILED = select(DeliveryRow.event_id).where(DeliveryRow.state == "failed")


def send_again(session: Session, subscription: SubscriptionRow) -> None:
    """After its targets were put right, each owed message starts its tries afresh."""
    now = utc_now()
    recent = _FAILED.where(
        DeliveryRow.subscription_id == subscription.id, DeliveryRow.created > now - _OWED_FOR
    )
    for event_id in filter(None, session.scalars(recent.distinct()).all()):
        for delivery in _owed(session, subscription, event_id):
            delivery.state, delivery.created, delivery.due = "pending", now, now
            delivery.attempts, delivery.lease_until = 0, None
            session.add(delivery)


def retry_failed_about(session: Session, event_id: str) -> None:
    """With each map, a message that was given up gets one more try, ahead of any new one."""
    failing = select(DeliveryRow.subscription_id).filter_by(event_id=event_id, state="failed")
    active = select(SubscriptionRow).where(
        SubscriptionRow.id.in_(failing), SubscriptionRow.ended.is_(None)
    )
    for subscription in session.scalars(active).all():
        for delivery in _owed(session, subscription, event_id):
            delivery.state, delivery.due = "pending", utc_now()
            session.add(delivery)


def _owed(session: Session, subscription: SubscriptionRow, event_id: str) -> Iterator[DeliveryRow]:
    """The failed deliveries, and new ones of what reached nobody before a channel was added."""
    found = (
        select(DeliveryRow, MessageRow.type)
        .join(MessageRow)
        .where(MessageRow.subscription_id == subscription.id, MessageRow.event_id == event_id)
        .order_by(MessageRow.number.desc())
    )
    newest_first: dict[tuple[int, str], dict[str, DeliveryRow]] = defaultdict(dict)
    for delivery, kind in session.execute(found):
        newest_first[delivery.message_number, kind][delivery.channel] = delivery
    for channel in subscription.targets:
        for (number, kind), deliveries in newest_first.items():
            own = deliveries.get(channel)
            if any(one.state == "delivered" for one in ([own] if own else deliveries.values())):
                break
            if own is None:
                yield DeliveryRow(
                    message_number=number,
                    subscription_id=subscription.id,
                    event_id=event_id,
                    channel=channel,
                    created=utc_now(),
                )
            elif own.state == "failed":
                yield own
            if kind == "cancel":  # what it takes back need not arrive first
                break
