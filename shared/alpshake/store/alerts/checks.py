"""The maps and withdrawals that wait to be turned into messages."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from alpshake.store.alerts.backlog import check_is_due
from alpshake.store.alerts.messages import enqueue
from alpshake.store.alerts.redelivery import retry_failed_about
from alpshake.store.alerts.states import save_states
from alpshake.store.database.alert_tables import CheckRow, MessageRow, StateRow, SubscriptionRow
from alpshake.store.database.rows import announce, event_row
from alpshake.store.database.tables import EventRow, utc_now

_LONGEST_PAUSE_S = 30


def next_check(session: Session) -> CheckRow | None:
    """Real earthquakes before drills, and the larger first."""
    due = select(CheckRow).join(EventRow).where(check_is_due(utc_now()))
    return session.scalar(due.order_by(EventRow.kind != "real", EventRow.mw.desc()).limit(1))


def finish_check(
    session: Session,
    check: CheckRow,
    states: Sequence[StateRow],
    messages: Sequence[MessageRow],
    problems: Mapping[str, str],
) -> bool:
    """Replace the note by its messages, unless another worker was first: hence no second id."""
    row = session.get(CheckRow, check.id)
    if row is None:
        return False
    session.delete(row)
    for subscription_id, problem in problems.items():
        subscription = update(SubscriptionRow).where(
            SubscriptionRow.id == subscription_id, SubscriptionRow.ended.is_(None)
        )
        session.execute(subscription.values(problem=problem))
    save_states(session, check.event_id, states)
    enqueue(session, messages)
    retry_failed_about(session, check.event_id)
    if messages:
        announce(session, event_row(session, check.event_id), "alert")
    return True


def postpone_check(session: Session, check: CheckRow) -> None:
    """Try a map that could not be read again, unless a later one has taken its place."""
    row = session.get(CheckRow, check.id)
    if row is None:
        return
    later = select(CheckRow.id).where(CheckRow.event_id == row.event_id, CheckRow.id > row.id)
    if row.version is not None and session.scalar(later.limit(1)):
        session.delete(row)
    else:
        row.attempts += 1
        row.due = utc_now() + timedelta(seconds=min(row.attempts, _LONGEST_PAUSE_S))
