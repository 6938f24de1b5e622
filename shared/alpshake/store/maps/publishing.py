"""From the stored inputs to a published version."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from alpshake.event import Event
from alpshake.felt.report import FeltReport
from alpshake.maps.result import MappedStation
from alpshake.notices import Notice
from alpshake.observations import StationObservation
from alpshake.settings import Settings
from alpshake.store.alerts.backlog import on_map_published
from alpshake.store.database.tables import (
    OUT_OF_REACH,
    EventRow,
    Json,
    ObservationRow,
    OutcomeRow,
    UploadRow,
    VersionRow,
    utc_now,
)
from alpshake.store.maps.version_changes import describe_changes
from alpshake.store.stations import contributions
from alpshake.store.stations.exclusions import event_settings
from alpshake.store.stations.observations import best_observations
from alpshake.store.views import MapSummary, StationOutcome


@dataclass(frozen=True)
class EventSnapshot:
    """One consistent state of an event."""

    event: Event
    settings: Settings  # with the operators' exclusions
    revision: int
    serial: int
    version: int
    rupture: Json | None
    stations: list[StationObservation]
    stations_waiting: int
    felt_reports: list[FeltReport]
    reports_not_kept: int
    centre_notices: tuple[Notice, ...]
    contribution_folders: list[str]


@dataclass(frozen=True)
class FinishedMap:
    """A map whose files are stored."""

    inputs: EventSnapshot
    summary: MapSummary
    folder: str
    sizes: Mapping[str, int]
    stations: Sequence[MappedStation]
    contribution: Json | None


def load_map_inputs(session: Session, row: EventRow, settings: Settings) -> EventSnapshot:
    observations = select(ObservationRow.observation).where(
        ObservationRow.event_id == row.id, ObservationRow.route != OUT_OF_REACH
    )
    not_kept = select(func.sum(UploadRow.felt_reports)).where(UploadRow.event_id == row.id)
    return EventSnapshot(
        event=Event.model_validate(row.origin),
        settings=event_settings(session, row.id, settings),
        revision=row.revision,
        serial=row.inputs_serial,
        version=(row.latest_version or 0) + 1,
        rupture=row.rupture,
        stations=best_observations(session.scalars(observations)),
        stations_waiting=row.stations_waiting,
        felt_reports=[FeltReport.model_validate(one) for one in row.felt_reports or ()],
        reports_not_kept=session.scalar(not_kept) or 0,
        centre_notices=tuple(row.problems),
        contribution_folders=contributions.folders_for(
            session, row.id, settings.jobs.learn_from_events
        ),
    )


def publish(session: Session, row: EventRow, finished: FinishedMap) -> None:
    """Make the map the event's latest. The caller holds the event's one map job."""
    version, summary = finished.inputs.version, finished.summary
    earlier = session.get(VersionRow, (row.id, version - 1))
    previous = MapSummary.model_validate(earlier.summary) if earlier else None
    changes = describe_changes(previous, summary)
    now = utc_now()
    session.add(
        VersionRow(
            event_id=row.id,
            version=version,
            created=now,
            folder=finished.folder,
            files=dict(finished.sizes),
            summary=summary.model_dump(mode="json") | {"changes": list(changes)},
        )
    )
    row.latest_version, row.latest_map_at, row.first_map_at = version, now, row.first_map_at or now
    row.mapped_serial, row.mapped_revision = finished.inputs.serial, summary.revision
    row.stations_used, row.stations_total = summary.stations_used, summary.stations_total
    row.max_intensity, row.felt_reports_used = summary.max_intensity, summary.felt_reports_used
    row.stations_provisional = summary.stations_provisional
    row.intensity_scale = summary.intensity_scale
    _replace_outcomes(session, row, finished.stations)
    contributions.draft(session, row, finished.folder, finished.contribution)
    on_map_published(session, row.id, version)


def _replace_outcomes(session: Session, row: EventRow, stations: Sequence[MappedStation]) -> None:
    timed = select(ObservationRow.station, ObservationRow.delay_s).where(
        ObservationRow.event_id == row.id, ObservationRow.delay_s.is_not(None)
    )
    delays = dict(session.execute(timed).all())
    outcomes = [
        {
            "event_id": row.id,
            "station": station.observation.id,
            "category": "used" if station.used else station.reason.category,
            "outcome": _outcome(row, station, delays.get(station.observation.id)),
        }
        for station in stations
    ]
    session.execute(delete(OutcomeRow).where(OutcomeRow.event_id == row.id))
    if outcomes:
        session.execute(insert(OutcomeRow), outcomes)


def _outcome(row: EventRow, station: MappedStation, delay_s: float | None) -> Json:
    seen = station.observation
    residuals = {
        measure: round(math.log(value / station.left_out[measure]), 4)
        for measure, value in seen.values.items()
        if value > 0 and station.left_out.get(measure, 0) > 0
    }
    return StationOutcome(
        station=seen.id,
        event_id=row.id,
        event_time=row.time,
        kind=row.origin["kind"],
        lon=seen.lon,
        lat=seen.lat,
        basis=seen.basis,
        used=station.used,
        reason=station.reason,
        delay_s=delay_s,
        residuals=residuals,
        station_term={measure: round(term, 4) for measure, term in station.station_term.items()},
    ).model_dump(mode="json")
