"""Each station's miniSEED and StationXML, or the reason why there is none."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial

import httpx

from alpshake.errors import InputError
from alpshake.fdsn.bulk import Reply, gather
from alpshake.fdsn.cache import MetadataCache
from alpshake.fdsn.client import FdsnError, fetch, host_of, query_time, service_url
from alpshake.fdsn.inventory import own_inventory, split_by_station
from alpshake.fdsn.seedlink import receive
from alpshake.fdsn.stations import StationRequest
from alpshake.fdsn.tokens import forget_login, log_in
from alpshake.limits import MAX_WAVEFORM_BYTES
from alpshake.observations import StationObservation
from alpshake.records.readers.mseed_records import index_records, microseconds
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.settings import Settings
from alpshake.settings.fdsn import FdsnSettings

_SHORTEST_SPLIT = timedelta(seconds=30)
_USUAL_LAG = timedelta(seconds=25)  # a record is sent only when it is full


@dataclass(frozen=True)
class FetchedStation:
    request: StationRequest
    waveforms: bytes = b""
    inventory: bytes = b""
    reason: Rejection = NOT_REJECTED  # empty if both arrived
    retry: bool = False  # whether a later request may succeed

    @property
    def stops_early(self) -> bool:
        """Whether a channel's samples end long before the window does."""
        due_us = microseconds(self.request.end - _USUAL_LAG)
        channels = index_records(self.waveforms).by_channel().values()
        return any(channel.end_us.max() < due_us for channel in channels)

    def filled_from(self, earlier: "FetchedStation") -> "FetchedStation":
        """With those of the earlier records that have not come again."""
        lacking = index_records(earlier.waveforms).lacking_in(index_records(self.waveforms))
        return replace(self, waveforms=self.waveforms + lacking.to_bytes())

    def as_rejected(self) -> StationObservation:
        """The row of a station that was not fetched."""
        request = self.request
        return StationObservation(
            network=request.network,
            station=request.station,
            lon=request.lon,
            lat=request.lat,
            provider=host_of(request.centre),
            reason=self.reason,
        )


def fetch_stations(requests: Sequence[StationRequest], settings: Settings) -> list[FetchedStation]:
    """One result for each request, in order. The centres are asked side by side."""
    by_centre = defaultdict(list)
    for request in dict.fromkeys(requests):
        by_centre[request.centre].append(request)
    with ThreadPoolExecutor(max_workers=len(by_centre) or 1) as pool:
        groups = pool.map(lambda group: _from_centre(group, settings), by_centre.values())
        fetched = {one.request: one for group in groups for one in group}
    return [fetched[request] for request in requests]


def fetch_so_far(
    requests: Sequence[StationRequest], settings: Settings, *, may_ask_centre: bool
) -> list[FetchedStation]:
    """The unfinished records of one centre's stations, of those that have any.

    It costs the centre one request for waveforms at most. The responses are kept for later.
    """
    once = settings.fdsn.model_copy(update={"attempts": 1})
    streamed = receive(requests, settings, patient=False)
    waveforms = {station: one.waveforms for station, one in streamed.items()}
    now = datetime.now(UTC)
    if may_ask_centre and (silent := [one for one in requests if not waveforms[one.id]]):
        with suppress(FdsnError):
            until_now = [one.model_copy(update={"end": min(one.end, now)}) for one in silent]
            waveforms |= _ask_waveforms(until_now, once, may_split=False)
    with_data = [one for one in requests if waveforms[one.id]]
    inventories = _inventories(with_data, settings, lambda some: _ask_once(some, once))
    found = (_result(one, waveforms[one.id], inventories[one], "") for one in with_data)
    return [one for one in found if not one.reason]


def cache_responses(requests: Sequence[StationRequest], settings: Settings) -> int:
    """Fetch one centre's responses before they are needed. Returns how many are now at hand."""
    # Those that are half as old as allowed too, so that none runs out before the next round.
    early = settings.fdsn.model_copy(update={"cache_s": settings.fdsn.cache_s / 2})
    with ThreadPoolExecutor(1) as pool:
        ask = partial(gather, ask=_ask_inventories, options=early, pool=pool)
        found = _inventories(requests, settings.model_copy(update={"fdsn": early}), ask)
    return sum(isinstance(one, bytes) and bool(one) for one in found.values())


def _from_centre(requests: list[StationRequest], settings: Settings) -> list[FetchedStation]:
    options = settings.fdsn
    streamed = receive(requests, settings)
    rest = {
        one: one.model_copy(update={"channels": streamed[one.id].lacking})
        for one in requests
        if streamed[one.id].lacking
    }
    # Once, before the threads need it.
    login_problem = log_in(requests[0].centre, options)[1] if rest else ""
    with ThreadPoolExecutor(options.connections) as pool:
        filled = gather(list(rest.values()), _ask_waveforms, options, pool)
        waveforms = {
            one: _joined(streamed[one.id].waveforms, filled[rest[one]] if one in rest else b"")
            for one in requests
        }
        with_data = [one for one, got in waveforms.items() if got and isinstance(got, bytes)]
        ask = partial(gather, ask=_ask_inventories, options=options, pool=pool)
        inventories = _inventories(with_data, settings, ask)
    return [_result(r, waveforms[r], inventories.get(r, b""), login_problem) for r in requests]


def _joined(streamed: bytes, filled: Reply) -> Reply:
    """Samples that came both ways are laid over each other when they are processed."""
    return streamed + filled if isinstance(filled, bytes) else streamed or filled


def _inventories(
    requests: Sequence[StationRequest],
    settings: Settings,
    ask: Callable[[Sequence[StationRequest]], dict[StationRequest, Reply]],
) -> dict[StationRequest, Reply]:
    """From the operator's files, else the cache, else the centre, else an outdated copy."""
    own, cache = own_inventory(settings).documents, MetadataCache(settings)
    found: dict[StationRequest, Reply] = {
        one: own.get(one.id) or cache.get(one.response_key, settings.fdsn.cache_s) or b""
        for one in requests
    }
    for request, inventory in ask([one for one in requests if not found[one]]).items():
        if isinstance(inventory, FdsnError):
            inventory = cache.get(request.response_key) or inventory
        elif request.metadata_digest:
            cache.put(request.response_key, inventory)
        found[request] = inventory
    return found


def _ask_once(
    requests: Sequence[StationRequest], options: FdsnSettings
) -> dict[StationRequest, Reply]:
    try:
        found = _ask_inventories(requests, options) if requests else {}
    except FdsnError as error:
        return dict.fromkeys(requests, error)
    return {request: found.get(request.id, b"") for request in requests}


def _result(
    request: StationRequest, waveforms: Reply, inventory: Reply, login_problem: str
) -> FetchedStation:
    host, aside = host_of(request.centre), f"; {login_problem}" if login_problem else ""
    if isinstance(waveforms, FdsnError):
        reason = waveforms.rejection.adding(
            aside if waveforms.fault is RejectionKind.RESTRICTED else ""
        )
        return FetchedStation(request, reason=reason, retry=waveforms.is_passing)
    if not waveforms:  # late, or restricted: some centres say no more than this
        return FetchedStation(
            request, reason=Rejection(RejectionKind.NO_DATA, f"{host} has none{aside}"), retry=True
        )
    if isinstance(inventory, FdsnError):
        reason = inventory.rejection.adding(", when asked for the response")
        return FetchedStation(request, reason=reason, retry=inventory.is_passing)
    if not inventory:
        return FetchedStation(
            request, reason=Rejection(RejectionKind.NO_RESPONSE, f"{host} has no metadata")
        )
    return FetchedStation(request, waveforms, inventory)


def _selection(requests: Iterable[StationRequest]) -> bytes:
    lines = (
        f"{one.network} {one.station} {location or '--'} {channel} "
        f"{query_time(one.start)} {query_time(one.end)}\n"
        for one in requests
        for location, _, channel in (code.partition(".") for code in one.channels)
    )
    return "".join(lines).encode()


def _ask_waveforms(
    requests: Sequence[StationRequest], options: FdsnSettings, *, may_split: bool = True
) -> dict[str, bytes]:
    centre = requests[0].centre
    try:
        records = index_records(_dataselect(centre, _selection(requests), options))
    except FdsnError as error:
        if error.fault is not RejectionKind.TOO_LARGE or len(requests) > 1 or not may_split:
            raise
        return {requests[0].id: _ask_in_halves(requests[0], options, error)}
    if records.is_cut_short:  # a damaged record further in is only a gap
        fault = "cut its reply short" if len(records.offset) else "sent no miniSEED"
        raise FdsnError(RejectionKind.BAD_REPLY, f"{host_of(centre)} {fault}")
    stations: dict[str, bytes] = defaultdict(bytes)
    for (network, station, _, _), channel in records.by_channel().items():
        stations[f"{network}.{station}"] += channel.to_bytes()
    return stations


def _ask_in_halves(request: StationRequest, options: FdsnSettings, refusal: FdsnError) -> bytes:
    """One station that is too much for one request: by channels, and then by time."""
    count, span = len(request.channels), request.end - request.start
    halves: list[dict[str, object]]
    if count > 1:
        channels = request.channels
        halves = [{"channels": channels[: count // 2]}, {"channels": channels[count // 2 :]}]
    elif span > _SHORTEST_SPLIT:
        halves = [{"end": request.start + span / 2}, {"start": request.start + span / 2}]
    else:
        raise refusal
    replies = (_ask_waveforms([request.model_copy(update=half)], options) for half in halves)
    records = index_records(b"".join(reply.get(request.id, b"") for reply in replies))
    # A record across the cut comes with both halves.
    spans = zip(records.offset, records.offset + records.length, strict=True)
    return b"".join(dict.fromkeys(records.content[start:end] for start, end in spans))


def _dataselect(centre: str, selection: bytes, options: FdsnSettings) -> bytes:
    login, _ = log_in(centre, options)
    if login:
        try:
            url = service_url(centre, "dataselect", "queryauth")
            auth = httpx.DigestAuth(*login)  # not shared: it counts the uses of its nonce
            return fetch(url, options, body=selection, auth=auth, max_bytes=MAX_WAVEFORM_BYTES)
        except FdsnError as error:
            if error.status != 401:
                raise
            forget_login(centre)  # it has expired; open data is still to be had
    url = service_url(centre, "dataselect")
    return fetch(url, options, body=selection, max_bytes=MAX_WAVEFORM_BYTES)


def _ask_inventories(requests: Sequence[StationRequest], options: FdsnSettings) -> dict[str, bytes]:
    centre = requests[0].centre
    body = b"level=response\n" + _selection(requests)
    content = fetch(service_url(centre, "station"), options, body=body)
    try:
        return split_by_station(content, host_of(centre)) if content else {}
    except InputError as error:
        raise FdsnError(RejectionKind.BAD_REPLY, str(error)) from None
