"""Telling those who asked that a source is lost, and that it is back."""

from collections.abc import Collection, Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.alerts.message import Outage, Rule, outage_message
from alpshake.alerts.subscription import Subscription
from alpshake.settings import Settings
from alpshake.store.alerts.messages import enqueue, message_row
from alpshake.store.database.alert_tables import SubscriptionRow
from alpshake.store.database.tables import CursorRow, utc_now

_TOLD = "outages told"


def listeners_for_outages(session: Session) -> Sequence[SubscriptionRow]:
    asked = select(SubscriptionRow.id, SubscriptionRow.definition["also"])
    rows = session.execute(asked.where(SubscriptionRow.ended.is_(None))).all()
    return [session.get_one(SubscriptionRow, key) for key, also in rows if "outage" in (also or ())]


def tell_of_outages(
    session: Session, lost: Sequence[Outage], answering: Collection[str], settings: Settings
) -> None:
    """Each outage is told once, however many workers see it. So is its end."""
    row = session.get(CursorRow, _TOLD)
    told = {key: Outage.model_validate(one) for key, one in (row.value if row else {}).items()}
    new = [outage for outage in lost if outage.source not in told]
    over = [outage for source, outage in told.items() if source in answering]
    if not (new or over):
        return
    now, sender = utc_now(), settings.alerts.sender
    for listener in listeners_for_outages(session):
        rule = Rule.of(listener.id, Subscription.model_validate(listener.definition), settings)
        messages = (outage_message(rule, one, one in over, sender, now) for one in (*over, *new))
        enqueue(session, [message_row(message) for message in messages])
    ongoing = (outage for outage in (*told.values(), *new) if outage not in over)
    value = {outage.source: outage.model_dump(mode="json") for outage in ongoing}
    session.merge(CursorRow(name=_TOLD, value=value, updated=now))
