"""Stations in one event, and across events."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from alpshake.intensity import IntensityRelation
from alpshake.maps.result import MappedStation
from alpshake.measures import INTENSITY, MAP_MEASURES, MAP_PERIODS_S, PGD, PGV, psa
from alpshake.observations import ChannelObservation, TracePreview
from alpshake.store.errors import NotFoundError
from alpshake.store.store import Store
from alpshake_services.api.dependencies import ServiceDep, VersionQuery
from alpshake_services.api.http.responses import cacheable
from alpshake_services.api.maps.map_server import ServedMap
from alpshake_services.api.schemas.stations import (
    EventStation,
    EventStationDetail,
    EventStationList,
    StationHealthList,
    StationHistory,
)

router = APIRouter(tags=["stations"])

_SHOWN = tuple(dict.fromkeys((*MAP_MEASURES, PGD, *map(psa, MAP_PERIODS_S))))
_UNITS = {measure.name: measure.unit for measure in _SHOWN}
_DERIVED = [(m.name, m.base.name, m) for m in _SHOWN if m != m.base]
_DRS = [(name, base, measure) for name, base, measure in _DERIVED if measure != INTENSITY]


@dataclass(frozen=True)
class _Derived:
    """It adds DRS and intensity to one station's figures."""

    relation: IntensityRelation
    rrup_km: float | None

    def amplitudes(self, base: Mapping[str, float]) -> dict[str, float]:
        added = {n: float(m.from_base(base[b])) for n, b, m in _DRS if base.get(b, 0) > 0}
        if intensity := self.relation.degrees(base.get(PGV.name), self.rrup_km):
            added[INTENSITY.name] = intensity
        return {**base, **added}

    def ln_figures(self, base: Mapping[str, float], about: Mapping[str, float]) -> dict[str, float]:
        added = {name: base[own] for name, own, _ in _DRS if own in base}
        if PGV.name in base and (pgv := about.get(PGV.name)):
            spread = self.relation.spread(math.log(pgv), base[PGV.name], self.rrup_km or 0)
            added[INTENSITY.name] = float(spread)
        return {**base, **added}


@router.get("/v1/events/{event_id}/stations", response_model=EventStationList)
async def list_event_stations(
    request: Request, event_id: str, service: ServiceDep, version: VersionQuery = "latest"
) -> Response:
    """Observed and predicted spectra of a map's stations, and the reason for each one left out."""
    event = await service.maps.event(event_id)
    if event.latest_version is None and version == "latest":
        empty = EventStationList(event_id=event.id, version=None, units=_UNITS, items=[])
        return cacheable(request, empty.model_dump_json().encode(), "application/json")
    _, served = await service.maps.find(event_id, version)
    return cacheable(request, *await service.maps.derived(served, "stations", _station_list))


@router.get("/v1/events/{event_id}/stations/{station}")
async def get_event_station(
    event_id: str, station: str, service: ServiceDep, version: VersionQuery = "latest"
) -> EventStationDetail:
    """One station (`NET.STA`), with its channels and their traces."""
    _, served = await service.maps.find(event_id, version)
    return await run_in_threadpool(_station_detail, service.store, served, station)


@router.get("/v1/stations")
async def list_stations(service: ServiceDep) -> StationHealthList:
    """Each station's health across the recent events."""
    health = await service.health.current()
    return StationHealthList(
        events=health.events,
        simulated=health.simulated,
        items=list(health.stations.values()),
        seedlink=await run_in_threadpool(service.store.monitor.stream_delays),
    )


@router.get("/v1/stations/{station}")
async def get_station(station: str, service: ServiceDep) -> StationHistory:
    """One station (`NET.STA`), event by event."""
    stations = (await service.health.current()).stations
    if found := stations.get(station) or stations.get(station.upper()):
        return found
    raise NotFoundError(f"no station {station[:100]!r} in the recent events")


def _station_list(served: ServedMap) -> bytes:
    relation = served.published.info.method.intensity
    items = [_event_station(station, relation) for station in served.published.stations]
    listed = EventStationList(
        event_id=served.event_id,
        version=served.version,
        units=_UNITS,
        intensity_scale=relation.label,
        items=items,
    )
    return listed.model_dump_json().encode()


def _station_detail(store: Store, served: ServedMap, code: str) -> EventStationDetail:
    found = (s for s in served.published.stations if s.observation.id.upper() == code.upper())
    if (mapped := next(found, None)) is None:
        raise NotFoundError(f"version {served.version} has no station {code[:100]!r}")
    now = store.stations.observations(served.event_id, station=mapped.observation.id, previews=True)
    traced = [channel for observation in now for channel in observation.channels]
    untraced = [channel.model_copy(update={"preview": None}) for channel in traced]
    relation = served.published.info.method.intensity
    derived = _Derived(relation, mapped.rrup_km)
    seen = mapped.observation
    # Only the newest traces are kept, and an older version shows them only if they are its own.
    previews = [traced[untraced.index(c)].preview if c in untraced else None for c in seen.channels]
    return EventStationDetail(
        **dict(_event_station(mapped, relation)),
        intensity_scale=relation.label,
        channels=[_shown(*pair, derived) for pair in zip(seen.channels, previews, strict=True)],
        traces_replaced=seen.basis == "records" and any(c not in untraced for c in seen.channels),
    )


def _shown(
    channel: ChannelObservation, preview: TracePreview | None, derived: _Derived
) -> ChannelObservation:
    values = {name: derived.amplitudes(getattr(channel, name)) for name in ("values", "noise")}
    return channel.model_copy(update={"preview": preview, **values})


def _event_station(mapped: MappedStation, relation: IntensityRelation) -> EventStation:
    seen, derived = mapped.observation, _Derived(relation, mapped.rrup_km)
    return EventStation(
        station=seen.id,
        name=seen.name,
        lon=seen.lon,
        lat=seen.lat,
        repi_km=mapped.repi_km,
        distance_km=mapped.repi_km,
        rrup_km=mapped.rrup_km,
        vs30=mapped.vs30,
        sensor=seen.sensor,
        basis=seen.basis,
        provider=seen.provider,
        highpass_s=seen.highpass_s,
        used=mapped.used,
        provisional=seen.provisional,
        reason=mapped.reason,
        notes=list(seen.notes),
        outliers=[*mapped.outliers, *(n for n, base, _ in _DERIVED if base in mapped.outliers)],
        observed=derived.amplitudes(seen.values),
        unusable=derived.amplitudes(seen.unusable),
        noise=derived.amplitudes(seen.noise),
        prior=derived.amplitudes(mapped.prior),
        prior_sigma=derived.ln_figures(mapped.prior_sigma, mapped.prior),
        predicted=derived.amplitudes(mapped.left_out),
        predicted_sigma=derived.ln_figures(mapped.left_out_sigma, mapped.left_out),
        station_term=derived.ln_figures(mapped.station_term, mapped.prior),
    )
