"""What each subscription was told of each event."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import delete, select, true
from sqlalchemy.orm import Session

from alpshake.alerts.state import AlertState
from alpshake.store.alerts.messages import overall_state
from alpshake.store.database.alert_tables import (
    DeliveryRow,
    MessageRow,
    StateRow,
    SubscriptionRow,
)
from alpshake.store.database.rows import stored_event
from alpshake.store.database.tables import EventRow, Json
from alpshake.store.views import StoredEvent

_OF_ITS_MESSAGE = MessageRow.id == StateRow.message_id


@dataclass(frozen=True)
class EventUnderAlert:
    event: StoredEvent
    level: str
    level_rank: int


def state_row(state: AlertState) -> StateRow:
    message, stored = state.message, state.model_dump(mode="json", exclude={"message"})
    assert message.map
    first = next(iter(message.outcome.places), None)
    return StateRow(
        event_id=message.map.event_id,
        subscription_id=message.subscription.id,
        message_id=message.id,
        level=first.level if first else None,
        level_rank=first.level_rank if first else 0,
        **stored,
    )


def save_states(session: Session, event_id: str, rows: Sequence[StateRow]) -> None:
    theirs = StateRow.subscription_id.in_([row.subscription_id for row in rows])
    session.execute(delete(StateRow).where(StateRow.event_id == event_id, theirs))
    session.add_all(rows)


def states_of(
    session: Session, event_id: str, subscription_id: str | None = None
) -> dict[str, Json]:
    """By subscription, and not yet validated, so that a damaged one costs the others nothing."""
    found = select(StateRow, MessageRow.message, MessageRow.public).join(
        MessageRow, _OF_ITS_MESSAGE
    )
    found = found.where(StateRow.event_id == event_id)
    if subscription_id:
        found = found.where(StateRow.subscription_id == subscription_id)
    return {
        row.subscription_id: {
            # The subscription may have turned private since, and then so must a cancellation be.
            "message": message | {"subscription": message["subscription"] | {"public": public}},
            "map_version": row.map_version,
            "evidence": row.evidence,
            "held": row.held,
        }
        for row, message, public in session.execute(found)
    }


def delivery_of(session: Session, subscription: SubscriptionRow, message_id: str) -> str:
    """How a message fared on the channels that its subscription still has, or else on any."""
    found = select(DeliveryRow.channel, DeliveryRow.state).join(MessageRow)
    states = dict(session.execute(found.where(MessageRow.id == message_id)).all())
    current = [state for channel, state in states.items() if channel in subscription.targets]
    return overall_state(current or states.values())


def events_under_alert(
    session: Session, subscription_id: str, start: datetime | None, end: datetime | None
) -> list[EventUnderAlert]:
    """Those in which one of its places has reached a level, the newest first."""
    found = (
        select(EventRow, StateRow.level, StateRow.level_rank)
        .join(StateRow)
        .where(StateRow.subscription_id == subscription_id, EventRow.status != "withdrawn")
        .where(StateRow.level_rank > 0)
        .where(EventRow.time >= start if start else true(), EventRow.time <= end if end else true())
        .order_by(EventRow.time.desc())
    )
    return [
        EventUnderAlert(stored_event(row), str(level), rank)
        for row, level, rank in session.execute(found)
    ]
