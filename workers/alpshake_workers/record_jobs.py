"""The records queue: choose the stations, then fetch and process them a batch at a time."""

import zipfile
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import structlog
from sqlalchemy import select

from alpshake.errors import DamagedFileError
from alpshake.event import Event
from alpshake.fdsn.cache import MetadataCache
from alpshake.fdsn.observe import observe_fetched
from alpshake.fdsn.records import FetchedStation, fetch_so_far, fetch_stations
from alpshake.fdsn.stations import StationRequest, plan_stations
from alpshake.maps.carrying import noted, shortfall
from alpshake.measures import PGV
from alpshake.observations import StationObservation
from alpshake.records.observe import observe_stations
from alpshake.records.traces.neighbours import Quake
from alpshake.records.traces.window import record_window
from alpshake.rejections import CURED_BY_LATER_DATA, RejectionKind
from alpshake.settings import Settings
from alpshake.store.database.tables import FETCHED, EventRow, ObservationRow, UploadRow, utc_now
from alpshake.store.errors import NotFoundError
from alpshake.store.events.attachments import upload_key
from alpshake.store.stations import observing
from alpshake.store.stations.archive import read_archive, write_archive
from alpshake.store.stations.exclusions import event_settings
from alpshake.store.store import Store
from alpshake.store.work import gathering, looks
from alpshake.store.work.jobs import Job
from alpshake.store.work.sequences import neighbours_of

_log = structlog.get_logger()
_FIRST_LIST_TIMEOUT_S = 5.0


@dataclass(frozen=True)
class _Station:
    request: StationRequest
    archive: str | None
    archive_is_provisional: bool
    archive_suffices: bool
    archive_is_doubted: bool  # an operator asked for its records anew
    may_use_cache: bool


def plan(store: Store, job: Job) -> None:
    event, settings = _origin(store, job)
    found = plan_stations(event, settings if job.fetch_attempts else _impatient(settings))
    for notice in found.notices:
        _log.warning("stations may be missing", cause=notice)
    with store.jobs.finishing(job) as (session, row):
        gathering.follow_plan(session, row, found, job.fetch_attempts, settings)


def look_at_batch(store: Store, job: Job) -> None:
    """Take what has settled of records that have not ended. Whatever fails here is left unsaid."""
    event, settings = _origin(store, job)
    requests = [s.request for s in _stations(store, job, event) if s.request.end > utc_now()]
    may_ask_centre = job.fetch_attempts < looks.LOOKS_AT_A_CENTRE
    fetched = fetch_so_far(requests, settings, may_ask_centre=may_ask_centre)
    observed = _observer(store, job, event, settings, provisional=True)(fetched).values()
    settled = [
        one for one in observed if PGV.name in one.values and not _worth_asking_again(one, None)
    ]
    faulty = {one.id for one in observed if one.reason.kind is RejectionKind.CLIPPED}
    unsettled = {one.id for one in requests} - {one.id for one in settled} - faulty
    records = {one.request.id: one for one in fetched}
    kept = [records[one.id] for one in settled]
    key = write_archive(store.files, job.event_id, kept) if kept else ""
    with store.jobs.finishing(job) as (session, row):
        taken = observing.store_provisional(session, row, settled, settings)
        seen = [records[station].request for station in taken]
        gathering.note_archive(session, row, key, seen, provisional=True)
        rows = observing.station_rows(session, row.id, FETCHED, unsettled)
        looks.queue_next_look(session, row, list(rows.values()), job.fetch_attempts + 1, settings)


def process_batch(store: Store, job: Job) -> None:
    """Kept records are used where they cover the window, and where no better can be had."""
    event, settings = _origin(store, job)
    stations = _stations(store, job, event)
    kept = _read_kept(store, [s for s in stations if not s.archive_is_provisional])
    looked_at = _read_kept(store, [s for s in stations if s.archive_is_provisional])
    wanted = [
        s
        for s in stations
        if job.fetch_attempts or not (s.archive_suffices and s.request.id in kept)
    ]
    fetched = _fetch(wanted, settings)
    arrived = {
        station: one.filled_from(looked_at[station]) if station in looked_at else one
        for station, one in fetched.items()
        if not one.reason
    }
    # At once, and whoever holds the job by now: no revision or crash should waste a download.
    _keep(store, job, [one for station, one in arrived.items() if station not in kept])
    observe = _observer(store, job, event, settings)
    observed = observe(list((fetched | kept | arrived).values()))
    late = [one.id for one in observed.values() if _worth_asking_again(one, fetched.get(one.id))]

    # Records that came again take the place of the kept ones only if they hold no less.
    causes = {station: one.reason for station, one in fetched.items() if station in kept}
    again = kept.keys() & arrived.keys()
    shorter = {s for s in again if len(arrived[s].waveforms) < len(kept[s].waveforms)}
    rivals = [kept[s] for s in again if s in shorter or not _is_full(observed[s])]
    for station, before in observe(rivals).items():
        causes[station] = shortfall(observed[station], before)
        if before.reason and station in shorter:
            causes[station] = observed[station].reason
        if causes[station]:
            observed[station] = before
    _keep(store, job, [arrived[station] for station, cause in causes.items() if not cause])
    for station in (s.request.id for s in stations if s.archive_is_doubted):
        if cause := causes.get(station):
            observed[station] = noted(observed[station], cause)

    # Where the rest is lacking, the look is repeated: the origin may have been revised since.
    unfinished = [one for station, one in looked_at.items() if not _is_full(observed[station])]
    repeated = _observer(store, job, event, settings, provisional=True)(unfinished)

    with store.jobs.finishing(job) as (session, row):
        gathering.store_fetched(
            session,
            row,
            list(observed.values()),
            from_kept=kept.keys() - fetched.keys(),
            late=late,
            looks=repeated,
            fetch_attempts=job.fetch_attempts,
            settings=settings,
        )


def process_uploads(store: Store, job: Job) -> None:
    event, settings = _origin(store, job)
    own = select(UploadRow.kind, UploadRow.digest).where(UploadRow.event_id == job.event_id)
    with store.read() as session:
        uploads = session.execute(own.order_by(UploadRow.digest)).all()
    waveforms, inventories = (
        [store.files.read(upload_key(digest)) for kind, digest in uploads if kind == wanted]
        for wanted in ("waveforms", "inventory")
    )
    others = _neighbours(store, job)
    observations = observe_stations(
        waveforms, inventories, event, settings, neighbours=others, warn=_warn
    )
    with store.jobs.finishing(job) as (session, row):
        observing.store_uploaded(session, row, observations, store.settings)


def _impatient(settings: Settings) -> Settings:
    """The first list does not wait for a stalled centre. The next try, in seconds, does."""
    timeout_s = min(settings.fdsn.timeout_s, _FIRST_LIST_TIMEOUT_S)
    fdsn = settings.fdsn.model_copy(update={"attempts": 1, "timeout_s": timeout_s})
    return settings.model_copy(update={"fdsn": fdsn}) if settings.jobs.quick_tries > 1 else settings


def _origin(store: Store, job: Job) -> tuple[Event, Settings]:
    with store.jobs.reading(job) as (session, row):
        return Event.model_validate(row.origin), event_settings(session, row.id, store.settings)


def _stations(store: Store, job: Job, event: Event) -> list[_Station]:
    with store.jobs.reading(job) as (session, row):
        rows = observing.station_rows(session, row.id, FETCHED, job.stations)
        return [_station(held, event, row, store.settings) for held in rows.values()]


def _station(row: ObservationRow, event: Event, stored: EventRow, settings: Settings) -> _Station:
    request = StationRequest.model_validate(row.request).with_login(settings)
    window = record_window(event, stored.mw, request.lon, request.lat, settings)
    start, end = row.archived_start, row.archived_end
    suffices = bool(start and end and start <= window.start and window.end <= end)
    return _Station(
        request,
        row.archive,
        archive_is_provisional=row.archive_is_provisional,
        archive_suffices=suffices,
        archive_is_doubted=bool(row.archive and not start),
        may_use_cache=not stored.refetched,
    )


def _read_kept(store: Store, stations: Sequence[_Station]) -> dict[str, FetchedStation]:
    by_archive = defaultdict(list)
    for station in stations:
        if station.archive:
            by_archive[station.archive].append(station.request)
    kept = []
    for key, requests in by_archive.items():
        try:
            kept += read_archive(store.files, key, requests)
        except (NotFoundError, DamagedFileError, KeyError, zipfile.BadZipFile) as error:
            _log.warning("kept records are unreadable; fetching them again", cause=str(error))
    return {one.request.id: one for one in kept}


def _fetch(stations: Sequence[_Station], settings: Settings) -> dict[str, FetchedStation]:
    requests = {station.request.id: station.request for station in stations}
    uncached = {station.request.id for station in stations if not station.may_use_cache}
    asked = [one.uncached() if one.id in uncached else one for one in requests.values()]
    fetched = {
        one.request.id: replace(one, request=requests[one.request.id])
        for one in fetch_stations(asked, settings)
    }
    for station in uncached:  # so that the next earthquake has the corrected response too
        MetadataCache(settings).put(requests[station].response_key, fetched[station].inventory)
    return fetched


def _keep(store: Store, job: Job, stations: Sequence[FetchedStation]) -> None:
    if stations:
        key = write_archive(store.files, job.event_id, stations)
        with store.write() as session:
            if row := session.get(EventRow, job.event_id):
                gathering.note_archive(session, row, key, [one.request for one in stations])


def _observer(
    store: Store, job: Job, event: Event, settings: Settings, *, provisional: bool = False
) -> Callable[[Sequence[FetchedStation]], dict[str, StationObservation]]:
    others = _neighbours(store, job)
    observe = partial(observe_fetched, neighbours=others, provisional=provisional, warn=_warn)
    return lambda records: {one.id: one for one in observe(records, event, settings)}


def _neighbours(store: Store, job: Job) -> list[Quake]:
    with store.jobs.reading(job) as (session, row):
        return neighbours_of(session, row)


def _is_full(observation: StationObservation) -> bool:
    return not observation.reason and observation.horizontals >= 2


def _worth_asking_again(observation: StationObservation, fetched: FetchedStation | None) -> bool:
    if fetched and fetched.reason:
        return fetched.retry
    lacks_measures = any(one.too_short for one in observation.sensor_channels if one.horizontal)
    if fetched and lacks_measures and fetched.stops_early:
        return True
    reasons = [observation.reason]
    if not observation.reason and observation.horizontals < 2:  # the other may only be late
        reasons += [one.reason for one in observation.sensor_channels if one.horizontal]
    return any(reason.kind in CURED_BY_LATER_DATA for reason in reasons)


def _warn(message: str) -> None:
    _log.warning("records", cause=message)
