"""Messages: putting them in the outbox, and finding them again."""

from collections import defaultdict
from collections.abc import Collection, Sequence

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session, undefer

from alpshake.alerts.cap import format_cap
from alpshake.alerts.message import Message
from alpshake.alerts.wording import headline
from alpshake.store.database.alert_tables import DeliveryRow, MessageRow, SubscriptionRow

ENDED = "the subscription has ended"


def message_row(message: Message) -> MessageRow:
    """Made before the transaction that adds it, to keep that short."""
    return MessageRow(
        id=message.id,
        subscription_id=message.subscription.id,
        subscription_name=message.subscription.name,
        event_id=message.map.event_id if message.map else None,
        map_version=message.map.version if message.map and message.type != "cancel" else None,
        type=message.type,
        public=message.subscription.public,
        exercise=message.exercise,
        created=message.created,
        headline=headline(message),
        message=message.model_dump(mode="json"),
        cap=format_cap(message),
    )


def enqueue(session: Session, rows: Sequence[MessageRow]) -> None:
    """Add messages, each with a delivery for every channel that its subscription has now."""
    session.add_all(rows)
    session.flush()
    subscribers = list({row.subscription_id for row in rows})
    found = select(SubscriptionRow).where(SubscriptionRow.id.in_(subscribers))
    subscriptions = {row.id: row for row in session.scalars(found)}
    for event_id, now in {row.event_id: row.created for row in rows}.items():
        # An earlier message in a long pause between attempts would hold the new one up.
        session.execute(
            update(DeliveryRow)
            .where(
                DeliveryRow.state == "pending",
                DeliveryRow.subscription_id.in_(subscribers),
                DeliveryRow.event_id == event_id,
            )
            .values(due=now)
        )
    session.add_all(
        DeliveryRow(
            message_number=row.number,
            subscription_id=row.subscription_id,
            event_id=row.event_id,
            channel=channel,
            created=row.created,
            due=row.created,
            state="failed" if subscription.ended else "pending",
            error=ENDED if subscription.ended else "",
        )
        for row in rows
        if (subscription := subscriptions.get(row.subscription_id))
        for channel in subscription.targets
    )


def overall_state(states: Collection[str]) -> str:
    """The worst of a message's deliveries; `published` if it goes to the feed alone."""
    return next((one for one in ("failed", "pending", "delivered") if one in states), "published")


def feed_rows(
    session: Session,
    *,
    private: bool,
    drills: bool,
    subscription_id: str | None,
    before: str | None,
    limit: int,
) -> list[MessageRow]:
    """Newest first. `before` is a message's id, since numbers would count the private ones."""
    shown: list[ColumnElement[bool]] = []
    if not private:
        shown.append(MessageRow.public.is_(True))
    if not drills:
        shown.append(MessageRow.exercise.is_(False))
    if subscription_id is not None:
        shown.append(MessageRow.subscription_id == subscription_id)
    if before is not None:
        number = session.scalar(select(MessageRow.number).where(MessageRow.id == before, *shown))
        shown.append(MessageRow.number < (number or 0))
    rows = select(MessageRow).where(*shown).options(undefer(MessageRow.cap))
    return list(session.scalars(rows.order_by(MessageRow.number.desc()).limit(limit)))


def cap_of(session: Session, message_id: str, *, private: bool) -> str | None:
    cap = select(MessageRow.cap).where(MessageRow.id == message_id)
    return session.scalar(cap if private else cap.where(MessageRow.public.is_(True)))


def with_deliveries(
    session: Session, where: ColumnElement[bool], limit: int
) -> list[tuple[MessageRow, list[DeliveryRow]]]:
    """The newest messages that meet a condition, oldest first."""
    newest = select(MessageRow).where(where).order_by(MessageRow.number.desc()).limit(limit)
    rows = session.scalars(newest).all()
    theirs = select(DeliveryRow).where(DeliveryRow.message_number.in_([r.number for r in rows]))
    deliveries = defaultdict(list)
    for delivery in session.scalars(theirs.order_by(DeliveryRow.id)):
        deliveries[delivery.message_number].append(delivery)
    return [(row, deliveries[row.number]) for row in reversed(rows)]
