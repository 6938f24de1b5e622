"""Events and versions as the API shows them."""

from functools import lru_cache

from alpshake.alerts.timeliness import reason_not_to_alert
from alpshake.event import Event
from alpshake.places.towns import describe_place
from alpshake.store import views as stored
from alpshake.store.database.tables import ARCHIVE, utc_now
from alpshake.store.store import Store
from alpshake_services.api.schemas.events import EventSummary, MapInputs, MapVersion, Waiting

_describe_place = lru_cache(maxsize=4096)(describe_place)


def place_of(origin: Event) -> str:
    return origin.place or _describe_place(origin.lon, origin.lat)


def event_summary(store: Store, event: stored.StoredEvent) -> EventSummary:
    origin, observations = event.origin, event.stations_used + event.felt_reports_used
    no_alert = reason_not_to_alert(
        origin, event.received, utc_now(), store.settings.alerts, archived=event.source == ARCHIVE
    )
    return EventSummary(
        id=event.id,
        origin=origin,
        place=place_of(origin),
        kind=origin.kind,
        source=event.source,
        revision=event.revision,
        edit_tag=event.edit_tag,
        status=event.status,
        failure=event.error or None,
        problems=list(event.problems),
        problem_details=list(event.problem_details),
        waiting=_waiting(store, event),
        no_alert_reason=no_alert,
        no_alert_details=no_alert.in_detail() if no_alert else None,
        latest_version=event.latest_version,
        mw=event.mw,
        max_intensity=event.max_intensity,
        intensity_scale=event.intensity_scale,
        model_only=None if event.latest_version is None else not observations,
        reviewed_versions=list(event.reviewed_versions),
        has_rupture=event.has_rupture,
        stations_used=event.stations_used,
        stations_provisional=event.stations_provisional,
        stations_total=event.stations_total,
        felt_reports_used=event.felt_reports_used,
        received=event.received,
        updated=event.updated,
    )


def _waiting(store: Store, event: stored.StoredEvent) -> Waiting:
    count = event.stations_waiting
    stations = store.stations.waiting(event.id) if count else stored.WaitingStations()
    late = min(count, stations.late)
    parts = ["the first map"] if event.status == "pending" and not event.latest_version else []
    if count:
        parts.append(f"records of {count} station{'s' * (count != 1)}")
        parts[-1] += f" ({late} late)" if late else ""
    unfinished = event.status in ("pending", "partial")
    if unfinished and not parts:
        parts.append("processing, and the next map")
    return Waiting(
        summary=" and ".join(parts),
        stations=count,
        late_stations=late,
        map=unfinished and (event.latest_version is None or not count),
        next_attempt=stations.next_try,
    )


def version_url(version: stored.StoredVersion) -> str:
    return f"/v1/events/{version.event_id}/maps/{version.version}"


def version_summary(event: stored.StoredEvent, version: stored.StoredVersion) -> MapVersion:
    return MapVersion(
        version=version.version,
        published=version.created,
        seconds_after_origin=version.seconds_after_origin,
        seconds_after_received=version.seconds_after_received,
        causes=list(version.causes),
        changes=list(version.changes),
        pruned=not version.files,
        model_only=version.model_only,
        final=event.is_final(version.version),
        reviewed=version.version in event.reviewed_versions,
        mw=version.mw,
        max_intensity=version.max_intensity,
        intensity_scale=version.intensity_scale,
        stations_used=version.stations_used,
        stations_provisional=version.stations_provisional,
        inputs=MapInputs(
            revision=version.revision,
            origin=version.origin,
            stations_used=version.stations_used,
            stations_total=version.stations_total,
            stations_waiting=version.stations_waiting,
            felt_reports_used=version.felt_reports_used,
            rupture=version.has_rupture,
            excluded=list(version.exclusions),
            learned_from_events=version.learned_from_events,
            problems=list(version.problems),
        ),
        timings=version.timings_s,
        url=version_url(version),
    )
