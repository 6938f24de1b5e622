"""Deliveries: taking them out of the outbox under a lease, and noting how they went.

A worker that dies leaves its lease to run out. The message is then sent again, with the same id.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.alerts.delivery.attempt import Attempt
from alpshake.settings.alerts import AlertSettings
from alpshake.store.alerts.backlog import delivery_is_due
from alpshake.store.alerts.subscriptions import end_subscription
from alpshake.store.database.alert_tables import DeliveryRow, MessageRow, SubscriptionRow
from alpshake.store.database.connection import Database
from alpshake.store.database.rows import announce, event_row
from alpshake.store.database.tables import Json, utc_now


@dataclass(frozen=True)
class Delivery:
    id: int
    attempt: int
    subscription_id: str
    event_id: str | None
    channel: str
    message: Json = field(repr=False)
    url: str = field(repr=False)
    secret: str = field(repr=False)


def claim_deliveries(database: Database, limit: int, *, retries: bool = True) -> list[Delivery]:
    """First attempts go first, so that receivers which are down delay none that are up."""
    due = select(DeliveryRow).where(delivery_is_due(utc_now()))
    due = due if retries else due.where(DeliveryRow.attempts == 0)
    with database.read() as session:
        if limit < 1 or not session.scalar(due.limit(1)):
            return []
    with database.write() as session:
        by_channel: dict[tuple[str, str], DeliveryRow] = {}
        for row in session.scalars(due.order_by(DeliveryRow.attempts, DeliveryRow.id).limit(limit)):
            by_channel.setdefault((row.subscription_id, row.channel), row)
        # An attempt cannot outlast its timeout, so two are never under way at once.
        lease_until = utc_now() + timedelta(seconds=2 * database.settings.alerts.timeout_s)
        for row in by_channel.values():
            row.attempts, row.lease_until = row.attempts + 1, lease_until
        return _deliveries(session, [row.id for row in by_channel.values()])


def record_attempts(database: Database, ended: Sequence[tuple[Delivery, Attempt]]) -> None:
    with database.write() as session:
        theirs = select(DeliveryRow).where(DeliveryRow.id.in_([sent.id for sent, _ in ended]))
        rows = {row.id: row for row in session.scalars(theirs)}
        for sent, attempt in ended:
            if (row := rows.get(sent.id)) is None:
                continue  # its event was pruned
            if not attempt.error:
                row.state, row.delivered, row.error = "delivered", utc_now(), ""
            elif row.state == "pending" and row.attempts == sent.attempt:
                _try_later(session, row, sent, attempt, database.settings.alerts)
        for event_id in {row.event_id for row in rows.values() if row.state != "pending"}:
            # At the end of a burst, not a thousand times for a thousand subscribers.
            if event_id and not _first_tries_wait(session, event_id):
                announce(session, event_row(session, event_id), "alert")


def _deliveries(session: Session, ids: Sequence[int]) -> list[Delivery]:
    found = (
        select(DeliveryRow, MessageRow.message, SubscriptionRow.targets, SubscriptionRow.secret)
        .join(MessageRow, MessageRow.number == DeliveryRow.message_number)
        .join(SubscriptionRow, SubscriptionRow.id == DeliveryRow.subscription_id)
        .where(DeliveryRow.id.in_(ids))
    )
    return [
        Delivery(
            id=row.id,
            attempt=row.attempts,
            subscription_id=row.subscription_id,
            event_id=row.event_id,
            channel=row.channel,
            message=message,
            url=targets.get(row.channel, ""),
            secret=secret,
        )
        for row, message, targets, secret in session.execute(found)
    ]


def _try_later(
    session: Session, row: DeliveryRow, sent: Delivery, attempt: Attempt, settings: AlertSettings
) -> None:
    now = utc_now()
    delay_s = settings.retry_delays_s[min(row.attempts, len(settings.retry_delays_s)) - 1]
    row.due = now + timedelta(seconds=max(delay_s, attempt.retry_after_s))
    row.lease_until, row.error = None, attempt.error[:500]
    subscription = session.get_one(SubscriptionRow, row.subscription_id)
    # A 410 from a URL that was replaced meanwhile says nothing of the new one.
    if attempt.gone and subscription.targets.get(row.channel) == sent.url:
        row.state = "failed"
        end_subscription(session, subscription)
    elif now - row.created > timedelta(hours=settings.give_up_after_hours):
        row.state = "failed"


def _first_tries_wait(session: Session, event_id: str) -> bool:
    waiting = select(DeliveryRow.id).where(
        DeliveryRow.event_id == event_id, DeliveryRow.attempts == 0, delivery_is_due(utc_now())
    )
    return session.scalar(waiting.limit(1)) is not None
