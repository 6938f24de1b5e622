"""Waveforms from a SeedLink server, asked for as time windows.

A job holds its own connection, so nothing is buffered here and any worker can do any job.
"""

import asyncio
import fcntl
import logging
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import ExitStack, asynccontextmanager, contextmanager, suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from fnmatch import fnmatchcase
from itertools import cycle
from typing import Any, Literal

from seedlink_client import AsyncSeedLink, SeedLink, SeedLinkError

from alpshake.fdsn.stations import REQUEST_MARGIN, StationRequest
from alpshake.limits import MAX_WAVEFORM_BYTES
from alpshake.records.readers.mseed_records import microseconds, whole_records
from alpshake.settings import Settings
from alpshake.text.times import parse_time

_PAUSES_S = (0.0, 0.5, 1.5)  # before each try; a full server closes a connection at once
_TURN_POLL_S = 0.01
_CAUGHT_UP_S = 0.25  # with no packet for this long, the server has sent what it holds
_STALLED_S = 1.0  # and after this long, what it still lacks is not about to come
_GAP_US = 150_000  # over one step of the slowest usable stream
# A record is sent when it is full, so the quiet end of a window may be this late, and not matter.
_SPARE_TAIL_S, _SPARE_SHARE_OF_MARGIN = 20.0, 1 / 3

_log = logging.getLogger(__name__)
logging.getLogger("seedlink_client").setLevel(logging.ERROR)  # it warns of each unknown station


class SeedLinkFault(Exception):
    """The server cannot be reached, or does not speak SeedLink."""


@dataclass(frozen=True)
class Streamed:
    waveforms: bytes
    lacking: tuple[str, ...]  # the request's channels that did not come whole


class _Client(AsyncSeedLink):
    """It tells of each answer in the handshake, which takes several round trips a station."""

    on_answer: Callable[[], None]

    async def _read_line(self) -> str:
        line = await super()._read_line()
        self.on_answer()
        return line


@asynccontextmanager
async def _own_turn(settings: Settings) -> AsyncIterator[None]:
    """Wait until one of the connections is free. A process that dies gives up its lock."""
    folder = settings.home / "cache" / "seedlink"
    with ExitStack() as stack:
        with suppress(OSError):  # a home folder without locks must not cost the records
            folder.mkdir(parents=True, exist_ok=True)
            names = range(settings.seedlink.connections)
            for turn in cycle([stack.enter_context((folder / str(n)).open("a")) for n in names]):
                with suppress(BlockingIOError):
                    fcntl.flock(turn, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    break
                await asyncio.sleep(_TURN_POLL_S)
        yield


class _Packets:
    """The packets of one request. One that comes twice, or out of turn, finds its place."""

    def __init__(self, request: StationRequest, until: datetime) -> None:
        self.request = request
        self._start_us, self._end_us = map(microseconds, (request.start, min(request.end, until)))
        self._records: dict[str, dict[tuple[int, int], bytes]] = defaultdict(dict)

    def take(self, code: str, span_us: tuple[int, int], record: bytes) -> bool:
        """Whether it was wanted, and new."""
        is_inside = span_us[1] >= self._start_us and span_us[0] <= self._end_us
        is_asked = any(fnmatchcase(code, pattern) for pattern in self.request.channels)
        if not (is_inside and is_asked) or span_us in self._records[code]:
            return False
        self._records[code][span_us] = record
        return True

    def is_awaited(self, spare_s: float) -> bool:
        """Whether a channel that has sent something has not sent all."""
        return not all(self._is_whole(code, spare_s) for code in self._records)

    def result(self, spare_s: float) -> Streamed:
        whole = {code for code in self._records if self._is_whole(code, spare_s)}
        channels = (records for _, records in sorted(self._records.items()))
        content = b"".join(records[span] for records in channels for span in sorted(records))
        return Streamed(content, tuple(c for c in self.request.channels if c not in whole))

    def _is_whole(self, code: str, spare_s: float) -> bool:
        margin_us = REQUEST_MARGIN // timedelta(microseconds=1)
        reached_us = self._start_us + margin_us
        for first_us, last_us in sorted(self._records[code]):
            if first_us > reached_us + _GAP_US:
                return False
            reached_us = max(reached_us, last_us)
        return reached_us >= self._end_us - margin_us - spare_s * 1e6


class _Reception:
    def __init__(self, requests: Sequence[StationRequest], settings: Settings, wait_s: float):
        assert settings.seedlink.address
        now = datetime.now(UTC)
        self.stations = {request.id: _Packets(request, now) for request in requests}
        self._address, self._silence_s = settings.seedlink.address, settings.seedlink.wait_s
        self._start = min(request.start for request in requests)
        self._end = min(max(request.end for request in requests), now)
        self._settings, self._wait_s = settings, wait_s
        self._deadline = self._last_news = time.monotonic()
        self._stage: Literal["waiting", "handshake", "data"] = "waiting"  # for a turn, or a try
        self.fault = ""
        self._began_us = microseconds(now)
        self._bytes = 0
        self.spare_s = min(_SPARE_TAIL_S, _SPARE_SHARE_OF_MARGIN * settings.records.margin_s)

    async def run(self, longest_s: float) -> None:
        reading = asyncio.create_task(self._read_patiently())
        give_up = time.monotonic() + longest_s
        while not (reading.done() or self._has_all_there_is() or time.monotonic() > give_up):
            await asyncio.wait([reading], timeout=_CAUGHT_UP_S / 4)
        if not reading.done() and self._stage != "data":
            self.fault = self.fault or (
                "none of seedlink.connections came free"
                if self._stage == "waiting"
                else "the server did not finish the handshake"
            )
        reading.cancel()
        with suppress(asyncio.CancelledError):
            await reading

    def _has_all_there_is(self) -> bool:
        now = time.monotonic()
        if self._stage != "data":
            return self._stage == "handshake" and now - self._last_news > self._silence_s
        if now - self._last_news < (_CAUGHT_UP_S if self._bytes else self._silence_s):
            return False
        awaited = (station.is_awaited(self.spare_s) for station in self.stations.values())
        return now > min(self._deadline, self._last_news + _STALLED_S) or not any(awaited)

    async def _read_patiently(self) -> None:
        for pause_s in _PAUSES_S:
            self._stage = "waiting"
            await asyncio.sleep(pause_s)
            try:
                async with _own_turn(self._settings):
                    await self._read()
                return
            except (SeedLinkError, OSError, ValueError) as error:
                self.fault = str(error)
                if not _may_pass(error):
                    return

    def _note_news(self) -> None:
        self._last_news = time.monotonic()

    async def _read(self) -> None:
        client = _Client.from_server_string(self._address, batch=True, clientname="alpshake")
        client.on_answer = self._note_news
        for station in self.stations.values():
            request = station.request
            client.add_stream(f"{request.network}_{request.station}", _selectors(request))
        client.set_timewindow(self._start, self._end + timedelta(seconds=1))  # it drops fractions
        self._stage, self.fault = "handshake", ""
        self._note_news()
        async with client:
            await client.negotiate()
            self._stage, self._deadline = "data", time.monotonic() + self._wait_s
            self._note_news()
            async for packet in client.collect(reconnect=False):
                self._take(packet.payload)
                if self._bytes > MAX_WAVEFORM_BYTES:
                    return

    def _take(self, payload: bytes) -> None:
        from pymseed import sourceid2nslc

        for _, record in whole_records(payload):
            network, name, location, channel = sourceid2nslc(record.sourceid or "")
            station = self.stations.get(f"{network}.{name}")
            span_us = record.starttime // 1000, record.endtime // 1000
            if station and station.take(f"{location}.{channel}", span_us, bytes(record.record)):
                self._bytes += record.reclen
                if span_us[1] <= self._began_us:  # a later one shows no backlog, only real time
                    self._note_news()


def _may_pass(error: Exception) -> bool:
    """A dropped connection may. A server that is down, or refuses the stations, only costs time."""
    is_dropped = isinstance(error.__cause__, ConnectionResetError | BrokenPipeError)
    return is_dropped or "closed" in str(error).lower() or "Unexpected data" in str(error)


def receive(
    requests: Sequence[StationRequest], settings: Settings, *, patient: bool = True
) -> dict[str, Streamed]:
    """By station, up to the present. A fault raises nothing: its channels are only lacking.

    If `patient`, it waits a little for the packets that are due.
    """
    options, now = settings.seedlink, datetime.now(UTC)
    recent = [r for r in requests if 0 < (now - r.start).total_seconds() < options.buffer_s]
    found = {request.id: Streamed(b"", request.channels) for request in requests}
    if options.address and recent:
        reception = _Reception(recent, settings, options.wait_s * patient)
        asyncio.run(reception.run(settings.fdsn.max_reply_s))
        if reception.fault:
            _log.warning("SeedLink %s: %s", options.address, reception.fault)
        found |= {name: one.result(reception.spare_s) for name, one in reception.stations.items()}
    return found


def station_delays(settings: Settings) -> dict[str, float]:
    """How many seconds old each station's newest sample is, by the server's list of streams."""
    with _connected(settings) as client:
        listing = client.info_dict("STREAMS")
    now, delays = datetime.now(UTC), {}
    for station in _listed(listing.get("seedlink", listing), "station"):
        name = station.get("id") or f"{station.get('network')}_{station.get('name')}"
        ends = (parse_time(str(one.get("end_time"))) for one in _listed(station, "stream"))
        if newest := max(filter(None, ends), default=None):
            delays[str(name).replace("_", ".")] = round(max((now - newest).total_seconds(), 0), 1)
    return delays


def server_name(settings: Settings) -> str:
    """The first line of its greeting, which names the program and its version."""
    with _connected(settings) as client:
        return client.server_id or ""


@contextmanager
def _connected(settings: Settings) -> Iterator[SeedLink]:
    assert settings.seedlink.address
    address, timeout_s = settings.seedlink.address, settings.fdsn.timeout_s
    try:
        with SeedLink.from_server_string(address, timeout_s, clientname="alpshake") as client:
            yield client
    except (SeedLinkError, OSError, ValueError, SyntaxError) as error:
        raise SeedLinkFault(f"SeedLink {address}: {error}") from None


def _listed(parent: dict[str, Any], key: str) -> Iterator[dict[str, Any]]:
    found = parent.get(key)
    return (one for one in (found if isinstance(found, list) else [found]) if isinstance(one, dict))


def _selectors(request: StationRequest) -> list[str]:
    """By instrument, at any location, since each selector costs a round trip."""
    channels = (code.partition(".")[2] for code in request.channels)
    return sorted({f"{channel[:2]}?" if len(channel) == 3 else "???" for channel in channels})
