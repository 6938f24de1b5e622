"""From the stored inputs to a published version."""

import math
import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sqlalchemy import delete, func, insert, select
from sqlalchemy.orm import Session

from alpshake.event import Event
from alpshake.felt.report import FeltReport
from alpshake.impact.regions.population import Population
from alpshake.maps.result import MappedStation
from alpshake.notices import Notice, NoticeKind
from alpshake.observations import StationObservation
from alpshake.products.info import MapInfo
from alpshake.settings import Settings
from alpshake.store.alerts.backlog import on_map_published
from alpshake.store.database.tables import (
    OUT_OF_REACH,
    AuditRow,
    ChangeRow,
    EventRow,
    Json,
    ObservationRow,
    OutcomeRow,
    UploadRow,
    VersionRow,
    utc_now,
)
from alpshake.store.maps.causes import Outcomes, causes_of, checksum, named
from alpshake.store.stations import contributions
from alpshake.store.stations.exclusions import event_settings, exclusions_for
from alpshake.store.stations.observations import best_observations
from alpshake.store.views import MapSummary, Provenance, StationOutcome

_SHAPING_MAPS = {"stations", "records", "magnitude", "prior", "sites", "maps"}  # of the settings
# These make no version, but for an exclusion, whose reason stands beside its pattern.
_UNEXPLAINING = ("review", "undo_review", "withdraw", "exclude")


@dataclass(frozen=True)
class EventSnapshot:
    """One consistent state of an event."""

    event: Event
    settings: Settings  # with the operators' exclusions
    exclusion_reasons: dict[str, str]  # by pattern
    last_logged: int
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
        exclusion_reasons={one.pattern: one.reason for one in exclusions_for(session, row.id)},
        last_logged=session.scalar(select(func.max(AuditRow.id))) or 0,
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


def provenance_of(
    inputs: EventSnapshot, info: MapInfo, population: Population | None, installation: str | None
) -> Provenance:
    """`installation` names the site map and the calibration that are in use."""
    files = defaultdict(list)
    for report in inputs.felt_reports:
        files[report.file or report.provider or "?"].append(report)
    outlined = (
        [one.name for one in population.regions if one.kind == "region"] if population else []
    )
    sections = inputs.settings.model_dump(include=_SHAPING_MAPS, exclude={"stations": {"exclude"}})
    return Provenance(
        exclusion_reasons=inputs.exclusion_reasons,
        last_logged=inputs.last_logged,
        rupture=checksum(inputs.rupture and inputs.rupture["outlines"]),
        felt_files={file: (len(own), checksum(own)) for file, own in files.items()},
        regions=named(outlined),
        population=population
        and zlib.crc32(
            population.people.tobytes() + population.region.tobytes(), checksum(outlined)
        ),
        ground=checksum([installation, info.method.calibration]),
        contributions=checksum(inputs.contribution_folders),
        settings={name: checksum(section) for name, section in sections.items()},
        software=info.software,
    )


def publish(session: Session, row: EventRow, finished: FinishedMap) -> None:
    """Make the map the event's latest. The caller holds the event's one map job."""
    version, summary = finished.inputs.version, finished.summary
    outcomes = _outcomes(session, row, finished.stations)
    causes = _causes(session, row, summary, outcomes)
    now = utc_now()
    session.add(
        VersionRow(
            event_id=row.id,
            version=version,
            created=now,
            folder=finished.folder,
            files=dict(finished.sizes),
            summary=summary.model_dump(mode="json")
            | {"causes": [cause.in_detail().model_dump(mode="json") for cause in causes]},
        )
    )
    row.latest_version, row.latest_map_at, row.first_map_at = version, now, row.first_map_at or now
    row.mapped_serial, row.mapped_revision = finished.inputs.serial, summary.revision
    row.stations_used, row.stations_total = summary.stations_used, summary.stations_total
    row.max_intensity, row.felt_reports_used = summary.max_intensity, summary.felt_reports_used
    row.stations_provisional = summary.stations_provisional
    row.intensity_scale = summary.intensity_scale
    _replace_outcomes(session, row, outcomes)
    contributions.draft(session, row, finished.folder, finished.contribution)
    on_map_published(session, row.id, version)


def _causes(
    session: Session, row: EventRow, summary: MapSummary, outcomes: Outcomes
) -> list[Notice]:
    if (earlier := session.get(VersionRow, (row.id, row.latest_version or 0))) is None:
        return causes_of(None, summary)
    stored = session.scalars(select(OutcomeRow.outcome).where(OutcomeRow.event_id == row.id))
    before = {one.station: one for one in map(StationOutcome.model_validate, stored)}
    old = MapSummary.model_validate(earlier.summary)
    causes = causes_of(old, summary, (before, outcomes))
    after, until = (one.provenance.last_logged if one.provenance else 0 for one in (old, summary))
    reasons = select(AuditRow.reason).where(
        AuditRow.event_id == row.id,
        AuditRow.id.between(after + 1, until),
        AuditRow.action.not_in(_UNEXPLAINING),
    )
    given = dict.fromkeys(filter(None, session.scalars(reasons.order_by(AuditRow.id))))
    causes += [Notice(NoticeKind.OPERATORS_REASON, reason=reason) for reason in given]
    withdrawal = select(ChangeRow.id).where(
        ChangeRow.event_id == row.id,
        ChangeRow.time > earlier.created,
        ChangeRow.event["status"].as_string() == "withdrawn",
    )
    return [Notice(NoticeKind.REINSTATED), *causes] if session.scalar(withdrawal) else causes


def _outcomes(session: Session, row: EventRow, stations: Sequence[MappedStation]) -> Outcomes:
    timed = select(ObservationRow.station, ObservationRow.delay_s).where(
        ObservationRow.event_id == row.id, ObservationRow.delay_s.is_not(None)
    )
    delays = dict(session.execute(timed).all())
    found = (_outcome(row, one, delays.get(one.observation.id)) for one in stations)
    return {outcome.station: outcome for outcome in found}


def _replace_outcomes(session: Session, row: EventRow, outcomes: Outcomes) -> None:
    rows = [
        {
            "event_id": row.id,
            "station": station,
            "category": "used" if outcome.used else outcome.reason.category,
            "outcome": outcome.model_dump(mode="json"),
        }
        for station, outcome in outcomes.items()
    ]
    session.execute(delete(OutcomeRow).where(OutcomeRow.event_id == row.id))
    if rows:
        session.execute(insert(OutcomeRow), rows)


def _outcome(row: EventRow, station: MappedStation, delay_s: float | None) -> StationOutcome:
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
        checksum=checksum(sorted(seen.values.items())),
    )
