"""The maps queue: one job takes every observation there is, and publishes a version."""

import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import structlog
from sqlalchemy.orm import Session

from alpshake.errors import DamagedFileError, InputError
from alpshake.event import MAX_NOTICES
from alpshake.impact.regions.population import Population
from alpshake.maps.contribution import Contribution
from alpshake.maps.map import FittedMap, Map, warm_up
from alpshake.models.catalogue import is_borrowed
from alpshake.notices import Notice, NoticeKind
from alpshake.products.info import MapInfo
from alpshake.products.published import PublishedMap
from alpshake.products.rasters import GEOTIFFS
from alpshake.products.writer import geotiffs_of, render_products
from alpshake.source.description import check_rupture
from alpshake.source.rupture import Rupture
from alpshake.source.surface import RuptureSurface
from alpshake.store import ground, regions
from alpshake.store.database.tables import utc_now
from alpshake.store.errors import NotFoundError, StorageError
from alpshake.store.maps.publishing import (
    EventSnapshot,
    FinishedMap,
    load_map_inputs,
    provenance_of,
    publish,
)
from alpshake.store.maps.versions import as_stored, with_shared_ground
from alpshake.store.stations import contributions
from alpshake.store.store import Store
from alpshake.store.views import MapSummary, Provenance
from alpshake.store.work.jobs import Job, SupersededError

_log = structlog.get_logger()
_cached: dict[str, Contribution] = {}  # those of the last map, which the next mostly shares


class _Stopwatch:
    def __init__(self, queued_s: float) -> None:
        self.laps_s = {"queued": round(queued_s, 3)}
        self._last = time.monotonic()

    def lap(self, stage: str) -> None:
        started, self._last = self._last, time.monotonic()
        self.laps_s[stage] = round(self._last - started, 3)


def make_version(store: Store, job: Job) -> Callable[[], None] | None:
    """An event's first map is published ahead of its GeoTIFFs, and their writing is returned.

    A later version replaces one that clients are reading, and they would all wait for its grids.
    """
    watch = _Stopwatch(queued_s=(utc_now() - job.due).total_seconds())
    inputs, earlier = _load(store, job)
    inputs = _without_stray_rupture(inputs)
    watch.lap("load")
    settings = ground.in_use(store.files, inputs.settings)
    rupture = Rupture.model_validate(inputs.rupture) if inputs.rupture else None
    shaking = Map.fit(
        inputs.event,
        inputs.stations,
        settings,
        rupture=rupture,
        felt_reports=inputs.felt_reports,
        contributions=earlier,
        unanswered=inputs.centre_notices,
    )
    contribution = shaking.contribution()
    watch.lap("merge")
    population = _population(store)
    is_written = inputs.version > 1
    files = render_products(
        shaking,
        version=inputs.version,
        reports_not_kept=inputs.reports_not_kept,
        population=population,
        derived=GEOTIFFS if is_written else (),
    )
    published = PublishedMap.of_new(shaking, files)
    info = published.info
    if not is_written and (
        not info.has_saved_map or any(map(is_borrowed, shaking.model.prior.models.names))
    ):  # another machine could not make them from the saved map
        files, is_written = files | geotiffs_of(published), True
    files = as_stored(with_shared_ground(store.files, files))
    watch.lap("products")
    # A folder of its own, so that no attempt can touch the files that another published.
    folder = f"events/{job.event_id}/maps/{inputs.version}-{secrets.token_hex(6)}"
    try:
        store.files.write_all(folder, files)
    except StorageError:
        _discard(store, folder)
        raise
    watch.lap("store")
    provenance = provenance_of(inputs, info, population, ground.current(store.files))
    finished = FinishedMap(
        inputs=inputs,
        summary=_summary(
            inputs, info, provenance, shaking.count_learned_from(earlier), watch.laps_s
        ),
        folder=folder,
        sizes={name: len(content) for name, content in files.items()},
        stations=shaking.stations,
        contribution=contribution.model_dump(mode="json") if contribution else None,
    )
    _publish(store, job, finished)

    def complete() -> None:
        try:
            store.versions.complete(job.event_id, inputs.version, geotiffs_of(published))
        except (StorageError, NotFoundError) as error:
            _log.warning("the GeoTIFFs will be made on request", cause=str(error))

    return None if is_written else complete


def prepare_for_next_event(store: Store) -> FittedMap | None:
    """Work out the station terms now, while no earthquake is waiting for them."""
    with store.read() as session:
        keys = contributions.folders_for(session, "", store.settings.jobs.learn_from_events)
        earlier = _contributions(session, keys)
    with suppress(DamagedFileError):  # a map job reports it
        return warm_up(ground.in_use(store.files, store.settings), earlier)
    return None


def _load(store: Store, job: Job) -> tuple[EventSnapshot, list[Contribution]]:
    with store.jobs.reading(job) as (session, event):
        inputs = load_map_inputs(session, event, store.settings)
        return inputs, _contributions(session, inputs.contribution_folders)


def _contributions(session: Session, keys: list[str]) -> list[Contribution]:
    for key in _cached.keys() - set(keys):
        del _cached[key]
    new = contributions.read(session, [key for key in keys if key not in _cached])
    _cached.update({key: Contribution.model_validate(content) for key, content in new.items()})
    return [_cached[key] for key in keys]


def _population(store: Store) -> Population | None:
    """No map or alert waits for the regions. The exposure names what it rests on."""
    try:
        return regions.population(store.files)
    except DamagedFileError as error:
        _log.error("the municipalities are counted in place of the regions", cause=str(error))
        return None


def _without_stray_rupture(inputs: EventSnapshot) -> EventSnapshot:
    """A revision can move the origin away from its rupture, which is kept for a later one."""
    if not inputs.rupture:
        return inputs
    event, rupture = inputs.event, Rupture.model_validate(inputs.rupture)
    try:
        check_rupture(event, rupture)
    except InputError:
        apart_km = RuptureSurface(rupture).offset_km(event.lon, event.lat, max(event.depth_km, 0))
        notices = (Notice(NoticeKind.RUPTURE_TOO_FAR, distance_km=apart_km), *event.notices)
        event = event.model_copy(update={"notices": notices[:MAX_NOTICES]})
        return replace(inputs, event=event, rupture=None)
    return inputs


def _summary(
    inputs: EventSnapshot,
    info: MapInfo,
    provenance: Provenance,
    learned_from_events: int,
    timings_s: dict[str, float],
) -> MapSummary:
    return MapSummary(
        revision=inputs.revision,
        origin=inputs.event,
        mw=info.method.mw,
        has_rupture=inputs.rupture is not None,
        exclusions=inputs.settings.stations.exclude,
        learned_from_events=learned_from_events,
        problems=inputs.centre_notices,
        provenance=provenance,
        model_only=info.model_only,
        stations_used=info.stations.used,
        stations_provisional=info.stations.provisional,
        stations_total=info.stations.total,
        stations_waiting=inputs.stations_waiting,
        felt_reports_used=info.stations.felt_reports_used,
        max_intensity=info.ranges["intensity"].max,
        intensity_scale=info.intensity_scale,
        timings_s=timings_s,
    )


def _publish(store: Store, job: Job, finished: FinishedMap) -> None:
    try:
        with store.jobs.finishing(job, "map") as (session, event):
            publish(session, event, finished)
    except SupersededError:
        # Any other error may have struck after the commit; `prune` finds the folders left over.
        _discard(store, finished.folder)
        raise
    used = finished.summary.stations_used
    _log.info("map published", version=finished.inputs.version, stations_used=used)


def _discard(store: Store, folder: str) -> None:
    with suppress(StorageError):
        store.files.delete(folder)
