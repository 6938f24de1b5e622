"""The stations that operators have left out."""

from collections.abc import Sequence

from sqlalchemy import select
from sqlalchemy.orm import Session

from alpshake.settings import Settings
from alpshake.store.database.tables import ExclusionRow


def exclusions_for(session: Session, event_id: str | None) -> Sequence[ExclusionRow]:
    applies = ExclusionRow.event_id.is_(None) | (ExclusionRow.event_id == event_id)
    return session.scalars(select(ExclusionRow).where(applies).order_by(ExclusionRow.id)).all()


def event_settings(session: Session, event_id: str, settings: Settings) -> Settings:
    """The settings, with the exclusions that operators added."""
    added = tuple(row.pattern for row in exclusions_for(session, event_id))
    stations = settings.stations.model_copy(update={"exclude": settings.stations.exclude + added})
    return settings.model_copy(update={"stations": stations})
