"""Checks of where earthquakes and records come from, by the service's own kinds of request."""

import os
from collections import defaultdict
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from email.utils import parsedate_to_datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from alpshake.event import Event
from alpshake.fdsn.client import FdsnError, data_centres, host_of, is_loopback, service_url
from alpshake.fdsn.events import fetch_events
from alpshake.fdsn.records import fetch_stations
from alpshake.fdsn.stations import StationRequest, plan_stations
from alpshake.fdsn.tokens import is_for, log_in
from alpshake.rejections import RejectionKind
from alpshake.settings import Settings
from alpshake.settings.seedlink import SeedLinkSettings
from alpshake_services.doctor.finding import Finding, failed, ok, warning
from alpshake_services.listener.emsc import connection_fault
from alpshake_services.listener.feeds import configured_feeds, fdsn_urls

_SAMPLED_STATIONS = 3
_SAMPLE_AGE = timedelta(minutes=15)  # old enough that every centre should have it
_CLOCK_TOLERANCE_S = 5


def check_event_sources(settings: Settings) -> Iterator[Finding]:
    settings, listener = _impatient(settings), settings.listener
    for url in fdsn_urls(settings).values():
        yield from _event_service(url, settings)
    if listener.emsc:
        yield _websocket(listener.emsc_url, settings.fdsn.timeout_s)
    if folder := listener.folder:
        if folder.is_dir() and os.access(folder, os.R_OK | os.X_OK):
            yield ok("watched folder", str(folder))
        else:
            fix = "create it for the service's user, or correct listener.folder"
            yield failed("watched folder", f"{folder} cannot be read", fix)
    if not configured_feeds(settings):
        detail = "no source is followed, so only events that are submitted get a map"
        yield warning("events", detail, "set listener.fdsn_urls, listener.emsc or listener.folder")


def check_data_centres(settings: Settings) -> Iterator[Finding]:
    """Plan for an earthquake in the middle of the region, and fetch a few of its records."""
    region, time = settings.region, datetime.now(UTC) - _SAMPLE_AGE
    lon, lat = (region.west + region.east) / 2, (region.south + region.north) / 2
    event = Event(id="doctor", time=time, lon=lon, lat=lat, depth_km=10, magnitude=4)
    with TemporaryDirectory() as empty:  # cached lists would hide a service that is down
        centres_alone = {"home": Path(empty), "seedlink": SeedLinkSettings()}
        settings = _impatient(settings).model_copy(update=centres_alone)
        plan = plan_stations(event, settings)
        fix = "check the network, and fdsn_url, fdsn.centres and fdsn.routing_url"
        for fault in plan.notices:
            yield (warning if plan.requests else failed)("stations", fault, fix)
        if plan.requests:
            yield ok("stations", f"{len(plan.requests)} in reach of the region's centre")
        elif not plan.notices:
            detail = "none is running in reach of the region's centre"
            yield warning("stations", detail, "check region, fdsn.centres and fdsn.channels")
        by_centre: dict[str, list[StationRequest]] = defaultdict(list)
        for request in plan.requests:
            by_centre[request.centre].append(request)
        yield from _logins(list(dict.fromkeys((*data_centres(settings), *by_centre))), settings)
        for centre, requests in by_centre.items():
            yield from _records(centre, requests[:_SAMPLED_STATIONS], settings)


def _impatient(settings: Settings) -> Settings:
    once = settings.fdsn.model_copy(update={"attempts": 1})
    return settings.model_copy(update={"fdsn": once})


def _event_service(url: str, settings: Settings) -> Iterator[Finding]:
    hours = settings.listener.window_h
    since, least = datetime.now(UTC) - timedelta(hours=hours), settings.listener.min_magnitude
    try:
        events, refusals = fetch_events(url, settings, starttime=since, minmagnitude=least)
    except FdsnError as error:
        yield failed("events", error.detail, "check the network, fdsn_url and listener.fdsn_urls")
        return
    yield ok("events", f"{host_of(url)} lists {len(events)} in the last {hours:g} h")
    if refusals:
        yield warning("events", refusals[0], "tell the agency; its other events are taken")
    yield from _clock(url, settings.fdsn.timeout_s)


def _clock(url: str, timeout_s: float) -> Iterator[Finding]:
    try:
        before = datetime.now(UTC)
        answer = httpx.get(
            service_url(url, "event", "version"), timeout=timeout_s, trust_env=not is_loopback(url)
        )
        theirs = parsedate_to_datetime(answer.headers["date"])
        theirs += timedelta(seconds=int(answer.headers.get("age", 0)))
        # Their time was read at some moment of the request.
        ahead = min(max(theirs, before), datetime.now(UTC)) - theirs
    except (httpx.HTTPError, KeyError, TypeError, ValueError):
        return
    if abs(ahead.total_seconds()) <= _CLOCK_TOLERANCE_S:
        yield ok("clock", f"it agrees with that of {host_of(url)}")
    else:
        side = "ahead of" if ahead > timedelta() else "behind"
        detail = f"it is {abs(ahead.total_seconds()):.0f} s {side} that of {host_of(url)}"
        yield warning("clock", detail, "synchronise it (NTP): records are fetched by this clock")


def _websocket(url: str, timeout_s: float) -> Finding:
    try:
        with connect(url, open_timeout=timeout_s, close_timeout=1):
            return ok("EMSC", f"{host_of(url)} accepts a websocket")
    except (OSError, WebSocketException) as error:
        fix = "check the network and listener.emsc_url, or set listener.emsc to false"
        return failed("EMSC", connection_fault(url, error), fix)


def _logins(centres: list[str], settings: Settings) -> Iterator[Finding]:
    for login in settings.fdsn.logins:
        if not any(is_for(login, centre) for centre in centres):
            detail = f"no records are asked of {host_of(login.centre)}, so it is not used"
            yield warning("login", detail, "give its centre as it stands in fdsn.centres")
    no_token = settings.fdsn.model_copy(update={"token_file": None})
    for centre in centres:
        if _has_login(centre, settings) and (fault := log_in(centre, no_token)[1]):
            yield warning("login", fault, "correct fdsn.logins")


def _has_login(centre: str, settings: Settings) -> bool:
    return "@" in centre or any(is_for(login, centre) for login in settings.fdsn.logins)


def _records(centre: str, sample: list[StationRequest], settings: Settings) -> Iterator[Finding]:
    host = host_of(centre)
    is_own = centre in data_centres(settings)
    if is_own and not _has_login(centre, settings) and (fault := log_in(centre, settings.fdsn)[1]):
        yield warning("EIDA token", fault, "renew the file that fdsn.token_file names")
    fetched = fetch_stations(sample, settings)
    if arrived := sum(not station.reason for station in fetched):
        yield ok("records", f"{host} delivered {arrived} of {len(sample)} stations tried")
        return
    reason = fetched[0].reason
    detail = f"{host} delivered none of {len(sample)} stations tried: {reason}"
    if reason.kind in (RejectionKind.NO_DATA, RejectionKind.RESTRICTED) or not is_own:
        fix = "ask the centre whether it serves recent data to you; see fdsn.logins and token_file"
        yield warning("records", detail, fix)
    else:
        yield failed("records", detail, "check that its dataselect service runs")
