"""From fetched stations to one row each, whatever became of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from alpshake.event import Event
from alpshake.fdsn.client import host_of
from alpshake.fdsn.records import FetchedStation
from alpshake.observations import StationObservation
from alpshake.records.observe import observe_stations
from alpshake.records.traces.neighbours import Quake
from alpshake.rejections import Rejection, RejectionKind
from alpshake.settings import Settings


def observe_fetched(
    fetched: Sequence[FetchedStation],
    event: Event,
    settings: Settings,
    *,
    periods_s: Sequence[float] = (),
    neighbours: Sequence[Quake] = (),
    provisional: bool = False,
    progress: Callable[[int, int], None] | None = None,
    warn: Callable[[str], None] | None = None,
) -> list[StationObservation]:
    """One observation for each, in order, with its data centre and at least its listed place."""
    arrived = [one for one in fetched if not one.reason]
    waveforms, inventories = [one.waveforms for one in arrived], [one.inventory for one in arrived]
    observed = observe_stations(
        waveforms,
        inventories,
        event,
        settings,
        periods_s=periods_s,
        neighbours=neighbours,
        provisional=provisional,
        progress=progress,
        warn=warn,
    )
    by_id = {station.id: station for station in observed}
    rows = []
    for one in fetched:
        request, station = one.request, by_id.get(one.request.id)
        if station is None:
            reason = one.reason or Rejection(
                RejectionKind.UNREADABLE, "its miniSEED cannot be decoded"
            )
            rows.append(replace(one, reason=reason).as_rejected())
        else:
            place = {"lon": request.lon, "lat": request.lat} if station.lon is None else {}
            rows.append(station.model_copy(update={"provider": host_of(request.centre), **place}))
    return rows
