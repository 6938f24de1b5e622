"""Reading what the stations delivered."""

from collections.abc import Iterable, Sequence

from sqlalchemy import func, select
from sqlalchemy.orm import undefer

from alpshake.observations import StationObservation
from alpshake.store.database.connection import Database
from alpshake.store.database.rows import event_row
from alpshake.store.database.tables import OUT_OF_REACH, EventRow, Json, ObservationRow, OutcomeRow
from alpshake.store.views import StationOutcome, WaitingStations

# Traces are most of an observation's size and only people look at them, so they lie apart.
_WITHOUT_PREVIEWS = {"channels": {"__all__": {"preview"}}}


def split_previews(observation: StationObservation) -> tuple[Json, Json]:
    previews = {
        str(index): channel.preview.model_dump(mode="json")
        for index, channel in enumerate(observation.channels)
        if channel.preview
    }
    return observation.model_dump(mode="json", exclude=_WITHOUT_PREVIEWS), previews


def with_previews(observation: Json, previews: Json) -> Json:
    channels = enumerate(observation["channels"])
    return observation | {"channels": [c | {"preview": previews.get(str(i))} for i, c in channels]}


def best_observations(found: Iterable[Json | None]) -> list[StationObservation]:
    """One a station, of those that came by several routes."""
    from alpshake.peaks.files import one_per_station

    return one_per_station([StationObservation.model_validate(item) for item in found if item])


class Stations:
    def __init__(self, database: Database) -> None:
        self._database = database

    def observations(
        self, event_id: str, *, station: str | None = None, previews: bool = False
    ) -> list[StationObservation]:
        """One a station, as they are now. The latest map may not have taken them all yet."""
        with self._database.read() as session:
            query = select(ObservationRow).order_by(ObservationRow.route, ObservationRow.station)
            query = query.where(ObservationRow.event_id == event_row(session, event_id).id)
            query = query.where(ObservationRow.route != OUT_OF_REACH)
            if station is not None:
                query = query.where(ObservationRow.station == station)
            if not previews:
                return best_observations(row.observation for row in session.scalars(query))
            rows = session.scalars(query.options(undefer(ObservationRow.previews)))
            return best_observations(
                with_previews(row.observation, row.previews or {})
                for row in rows
                if row.observation
            )

    def waiting(self, event_id: str) -> WaitingStations:
        """The database counts them: dashboards ask all the time, just when the cores are busy."""
        reason = func.nullif(ObservationRow.observation["reason"].as_string(), "")
        with self._database.read() as session:
            late, next_try = session.execute(
                select(func.count(reason), func.min(ObservationRow.next_try))
                .where(ObservationRow.event_id == event_row(session, event_id).id)
                .where(ObservationRow.next_try.is_not(None))
            ).one()
        return WaitingStations(late=late, next_try=next_try)

    def outcomes(
        self, *, station: str | None = None, events: int = 100, kinds: Sequence[str] = ()
    ) -> list[StationOutcome]:
        """Each station's part in the newest events that were not withdrawn, oldest first."""
        newest = select(EventRow.id, EventRow.time).where(EventRow.status != "withdrawn")
        if kinds:
            newest = newest.where(EventRow.kind.in_(kinds))
        chosen = newest.order_by(EventRow.time.desc()).limit(events).subquery()
        query = select(OutcomeRow.outcome).join(chosen, chosen.c.id == OutcomeRow.event_id)
        if station is not None:
            query = query.where(OutcomeRow.station == station)
        with self._database.read() as session:
            found = session.scalars(query.order_by(chosen.c.time, OutcomeRow.station))
            return [StationOutcome.model_validate(outcome) for outcome in found]

    def counts(self, event_id: str | None = None) -> dict[str, int]:
        """Stations by outcome, "used" or the category of a reason, in one event or in all."""
        query = select(OutcomeRow.category, func.count()).group_by(OutcomeRow.category)
        with self._database.read() as session:
            if event_id is not None:
                query = query.where(OutcomeRow.event_id == event_row(session, event_id).id)
            return dict(session.execute(query).all())
