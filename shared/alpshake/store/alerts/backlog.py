"""What the rest of the service knows of alerts.

Publishing a map leaves only a note in its transaction. The alerts worker turns notes into messages,
so that no subscription can slow a map down or stop it.
"""

from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import ColumnElement, exists, func, or_, select, update
from sqlalchemy.orm import Session, aliased

from alpshake.store.database.alert_tables import CheckRow, DeliveryRow
from alpshake.store.database.tables import utc_now

# Made once: the scheduler asks several times a second, and an alias is slow to build.
_OTHER_CHECK = aliased(CheckRow)
_OTHER_DELIVERY = aliased(DeliveryRow)


@dataclass(frozen=True)
class OutboxFigures:
    by_state: dict[str, int]  # deliveries that are pending, delivered and failed; maps unchecked
    oldest_waiting_s: float


def on_map_published(session: Session, event_id: str, version: int) -> None:
    _note(session, event_id, version)


def on_event_withdrawn(session: Session, event_id: str) -> None:
    _note(session, event_id, None)


def deliveries_due(session: Session, now: datetime) -> bool:
    """Whether the alerts worker has something to do."""
    checks, deliveries = select(CheckRow.id), select(DeliveryRow.id)
    due = checks.where(check_is_due(now)).exists(), deliveries.where(delivery_is_due(now)).exists()
    return bool(session.scalar(select(or_(*due))))


def outbox_figures(session: Session) -> OutboxFigures:
    now = utc_now()
    by_state = dict.fromkeys(("pending", "delivered", "failed"), 0)
    counted = select(DeliveryRow.state, func.count()).group_by(DeliveryRow.state)
    by_state.update(session.execute(counted).all())
    by_state["unchecked"] = session.scalar(select(func.count(CheckRow.id))) or 0
    oldest = (
        session.scalar(select(func.min(CheckRow.created))),
        session.scalar(select(func.min(DeliveryRow.created)).where(DeliveryRow.state == "pending")),
    )
    return OutboxFigures(by_state, (now - min(filter(None, oldest), default=now)).total_seconds())


def check_is_due(now: datetime) -> ColumnElement[bool]:
    """An event's maps are checked in their order."""
    earlier = _OTHER_CHECK
    waits = exists().where(earlier.event_id == CheckRow.event_id, earlier.id < CheckRow.id)
    return (CheckRow.due <= now) & ~waits


def delivery_is_due(now: datetime) -> ColumnElement[bool]:
    """A channel takes one message at a time, and those about one earthquake in their order."""
    other = _OTHER_DELIVERY
    is_earlier = (other.event_id == DeliveryRow.event_id) & (
        other.message_number < DeliveryRow.message_number
    )
    waits = exists().where(
        other.state == "pending",
        other.subscription_id == DeliveryRow.subscription_id,
        other.channel == DeliveryRow.channel,
        is_earlier | (other.lease_until > now),
    )
    return (DeliveryRow.state == "pending") & (DeliveryRow.due <= now) & ~waits


def _note(session: Session, event_id: str, version: int | None) -> None:
    now = utc_now()
    # An earlier map that could not be read must not hold this one up for its whole pause.
    session.execute(update(CheckRow).where(CheckRow.event_id == event_id).values(due=now))
    session.add(CheckRow(event_id=event_id, version=version, created=now, due=now))
