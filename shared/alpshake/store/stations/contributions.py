"""What each event adds to the station terms, kept apart so that it can be taken out."""

from sqlalchemy import delete, select, update
from sqlalchemy.orm import Session

from alpshake.store.database.tables import ContributionRow, EventRow, Json


def draft(session: Session, row: EventRow, folder: str, contribution: Json | None) -> None:
    """Hold a map's contribution until its event is complete."""
    if contribution is None or row.kind != "real":
        forget(session, row.id)
        return
    session.merge(
        ContributionRow(
            event_id=row.id, settled=False, time=row.time, folder=folder, contribution=contribution
        )
    )


def settle(session: Session, event_id: str) -> None:
    """Let the draft replace the event's earlier contribution."""
    own = ContributionRow.event_id == event_id
    if session.scalar(select(ContributionRow.folder).where(own, ~ContributionRow.settled)):
        session.execute(delete(ContributionRow).where(own, ContributionRow.settled))
        session.execute(update(ContributionRow).where(own).values(settled=True))


def forget(session: Session, event_id: str) -> None:
    session.execute(delete(ContributionRow).where(ContributionRow.event_id == event_id))


def folders_for(session: Session, event_id: str, limit: int) -> list[str]:
    """The newest other events' contributions, each named by its version's folder."""
    return list(
        session.scalars(
            select(ContributionRow.folder)
            .where(ContributionRow.settled, ContributionRow.event_id != event_id)
            .order_by(ContributionRow.time.desc(), ContributionRow.event_id)
            .limit(limit)
        )
    )


def read(session: Session, folders: list[str]) -> dict[str, Json]:
    wanted = select(ContributionRow).where(ContributionRow.folder.in_(folders))
    return {row.folder: row.contribution for row in session.scalars(wanted)}
