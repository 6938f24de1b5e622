"""Which stations to ask for, at which centre, and over what time."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import Field, PlainSerializer

from alpshake.event import Event, UtcTime
from alpshake.fdsn.cache import MetadataCache
from alpshake.fdsn.client import FdsnError, data_centres, fetch, host_of, service_url
from alpshake.fdsn.inventory import own_inventory
from alpshake.fdsn.routing import routed_centres
from alpshake.geodesy import KM_PER_DEGREE, great_circle_km
from alpshake.limits import MAX_STATIONS
from alpshake.notices import Notice, NoticeKind
from alpshake.records.traces.window import record_window
from alpshake.rejections import RejectionKind
from alpshake.settings import Settings
from alpshake.settings.fdsn import public_url
from alpshake.source.magnitude import moment_magnitude
from alpshake.text.decoding import decode_text
from alpshake.text.numbers import to_number
from alpshake.text.times import parse_time
from alpshake.values import Value

REQUEST_MARGIN = timedelta(seconds=2)  # so that the window itself is always whole
_AREA_STEP_DEG = 2  # neighbouring earthquakes share an area, and so its cached replies
_CODES = re.compile(r"[\w-]{1,8}\|[\w-]{1,8}\|[\w-]{0,8}\|\w{1,3}", re.ASCII)
_CHANNEL_COLUMNS = 17
_AHEAD = "channels {} ahead"


class StationRequest(Value):
    network: str
    station: str
    lon: float
    lat: float
    distance_km: float  # from the epicentre
    start: UtcTime
    end: UtcTime
    centre: Annotated[str, PlainSerializer(public_url), Field(repr=False)]  # may hold a password
    channels: tuple[str, ...] = ("*.*",)  # LOC.CHA
    metadata_digest: str = ""  # changes with the listed epochs and gains, which ends a cached copy

    @property
    def id(self) -> str:
        return f"{self.network}.{self.station}"

    @property
    def response_key(self) -> str:
        """Where the cache has its response."""
        return f"responses {self.centre} {self.id} {self.metadata_digest}"

    def with_login(self, settings: Settings) -> Self:
        """A stored request, with the name and password that its centre's address has now."""
        own = (url for url in data_centres(settings) if public_url(url) == self.centre)
        return self.model_copy(update={"centre": next(own, self.centre)})

    def uncached(self) -> Self:
        """The same request, which no cached response can answer."""
        return self.model_copy(update={"metadata_digest": ""})


@dataclass(frozen=True)
class StationPlan:
    requests: tuple[StationRequest, ...]  # nearest first
    notices: tuple[Notice, ...]  # the services that did not answer; stations may be missing


@dataclass(frozen=True)
class _Channel:
    network: str
    station: str
    code: str  # LOC.CHA
    lon: float
    lat: float
    line: str


def plan_stations(event: Event, settings: Settings) -> StationPlan:
    """Every station in reach that was running. A centre that fails costs only its own."""
    mw = moment_magnitude(event, settings).mw
    reach_km = settings.stations.reach_km(mw)
    listings, notices = _ask_centres(_area(event, reach_km), event.time, settings)
    # The operator's own stations are filled in from the first centre.
    own = [(centre, own_inventory(settings).listing) for centre in data_centres(settings)[:1]]
    requests: dict[str, StationRequest] = {}
    for centre, listing in (*own, *listings.items()):
        for request in _requests(listing, centre, event, mw, settings):
            if request.distance_km <= reach_km:
                requests.setdefault(request.id, request)
    nearest = sorted(requests.values(), key=lambda request: (request.distance_km, request.id))
    MetadataCache(settings).drop_old()
    return StationPlan(tuple(nearest[:MAX_STATIONS]), tuple(notices))


def list_ahead(centre: str, stations: Collection[str], settings: Settings) -> list[StationRequest]:
    """Those of these stations that a centre lists now. The list is kept for when it is down."""
    now = datetime.now(UTC)
    networks = {station.partition(".")[0] for station in stations}
    listing, _ = _list_channels(centre, networks, {}, now, settings)
    MetadataCache(settings).put(_AHEAD.format(centre), listing)
    # Where the earthquake is does not change a station's channels or its response.
    event = Event(id="ahead", time=now, lon=0, lat=0, depth_km=0, magnitude=4)
    period = {"start": now, "end": now + timedelta(minutes=1)}
    listed = _requests(listing, centre, event, event.magnitude, settings)
    return [one.model_copy(update=period) for one in listed if one.id in stations]


def _requests(
    listing: bytes, centre: str, event: Event, mw: float, settings: Settings
) -> list[StationRequest]:
    stations = defaultdict(list)
    for channel in _running_channels(listing, event.time):
        stations[channel.network, channel.station].append(channel)
    return [_request(channels, centre, event, mw, settings) for channels in stations.values()]


def _area(event: Event, reach_km: float) -> dict[str, int]:
    def outward(middle: float, half: float) -> tuple[int, int]:
        step = _AREA_STEP_DEG
        return step * math.floor((middle - half) / step), step * math.ceil((middle + half) / step)

    reach_deg = reach_km / KM_PER_DEGREE
    south, north = outward(event.lat, reach_deg)
    area = {"minlatitude": max(south, -90), "maxlatitude": min(north, 90)}
    poleward = math.radians(min(abs(event.lat) + reach_deg, 89.9))
    west, east = outward(event.lon, reach_deg / math.cos(poleward))
    crosses_180 = west < -180 or east > 180  # services differ on such boxes, so take the whole band
    return area if crosses_180 else area | {"minlongitude": west, "maxlongitude": east}


def _ask_centres(
    area: dict[str, int], time: datetime, settings: Settings
) -> tuple[dict[str, bytes], list[Notice]]:
    """Each centre's list of channels, in order of preference."""
    notices = []
    with ThreadPoolExecutor(max_workers=16) as pool:
        asked = {
            centre: pool.submit(_list_channels, centre, (), area, time, settings)
            for centre in data_centres(settings)
        }
        if settings.fdsn.routing_url and not settings.fdsn_url:
            known = {urlsplit(centre)[1:] for centre in asked}  # routes may name http for https
            try:
                asked |= {
                    centre: pool.submit(_list_channels, centre, networks, area, time, settings)
                    for centre, networks in routed_centres(area, time, settings).items()
                    if urlsplit(centre)[1:] not in known
                }
            except FdsnError as error:
                notices.append(Notice(NoticeKind.NO_ROUTES, cause=error.detail))
    answers = {centre: future.result() for centre, future in asked.items()}
    notices += [notice for _, notice in answers.values() if notice]
    return {centre: listing for centre, (listing, _) in answers.items()}, notices


def _list_channels(
    centre: str, networks: Collection[str], area: dict[str, int], time: datetime, settings: Settings
) -> tuple[bytes, Notice | None]:
    """The list; or, with a notice, the last list that this centre gave."""
    selection = {
        **area,
        "network": ",".join(sorted(networks)) or None,
        "channel": ",".join(settings.fdsn.channels),
    }
    period = {"starttime": time, "endtime": time + timedelta(minutes=1)}
    cache, key = MetadataCache(settings), f"channels {centre} {selection}"
    try:
        parameters = {**selection, **period, "level": "channel", "format": "text"}
        listing = fetch(service_url(centre, "station"), settings.fdsn, parameters=parameters)
        last_line = listing.rstrip().rpartition(b"\n")[2]
        if last_line and last_line.count(b"|") < _CHANNEL_COLUMNS - 1:
            raise FdsnError(
                RejectionKind.BAD_REPLY, f"{host_of(centre)} sent no whole list of channels"
            )
    except FdsnError as error:
        if last := cache.get(key) or cache.get(_AHEAD.format(centre)):
            return last, Notice(NoticeKind.EARLIER_STATION_LIST, cause=error.detail)
        return b"", Notice(NoticeKind.NO_STATION_LIST, cause=error.detail)
    cache.put(key, listing)
    return listing, None


def _running_channels(listing: bytes, time: datetime) -> Iterator[_Channel]:
    for line in decode_text(listing).split("\n"):
        cells = [cell.strip() for cell in line.split("|")]
        if len(cells) < _CHANNEL_COLUMNS or not _CODES.fullmatch("|".join(cells[:4])):
            continue
        network, station, location, channel = cells[:4]
        lat, lon = to_number(cells[4]), to_number(cells[5])
        start, end = parse_time(cells[-2]), parse_time(cells[-1])
        is_running = (start or time) <= time + timedelta(minutes=1) and time <= (end or time)
        if is_running and lon is not None and lat is not None and abs(lat) <= 90:
            yield _Channel(network, station, f"{location.strip('-')}.{channel}", lon, lat, line)


def _request(
    channels: list[_Channel], centre: str, event: Event, mw: float, settings: Settings
) -> StationRequest:
    first = channels[0]
    places = {(channel.lon, channel.lat) for channel in channels}
    windows = [record_window(event, mw, lon, lat, settings) for lon, lat in places]
    lines = "\n".join(sorted(channel.line for channel in channels))
    return StationRequest(
        network=first.network,
        station=first.station,
        lon=first.lon,
        lat=first.lat,
        distance_km=float(great_circle_km(event.lon, event.lat, first.lon, first.lat)),
        start=min(window.start for window in windows) - REQUEST_MARGIN,
        end=max(window.end for window in windows) + REQUEST_MARGIN,
        centre=centre,
        channels=tuple(sorted({channel.code for channel in channels})),
        metadata_digest=hashlib.sha256(lines.encode()).hexdigest()[:16],
    )
