"""ShakeMap's `stationlist.json`, written. A missing value is null."""

from collections.abc import Sequence

import numpy as np
from pydantic_core import to_json

from alpshake.felt.report import FeltRejection
from alpshake.intensity import IntensityRelation
from alpshake.maps.result import MappedReport, MappedStation
from alpshake.measures import INTENSITY, PGA, PGV
from alpshake.observations import ChannelObservation, StationObservation
from alpshake.products.info import MapInfo
from alpshake.products.shakemap.measures import (
    EVENT_TYPES,
    LARGER_HORIZONTAL,
    SHAKEMAP_MEASURES,
    ShakeMapMeasure,
)
from alpshake.rejections import RejectionKind

Tree = dict[str, object]

_OWN = {own.measure: own for own in SHAKEMAP_MEASURES}
_AMPLITUDES = [own for own in SHAKEMAP_MEASURES if own.measure != INTENSITY]
# ShakeMap's letters: T an outlier, M by hand, I an incomplete record, G any other fault.
_FLAGS: dict[RejectionKind | None, str] = {
    RejectionKind.OUTLIER: "T",
    RejectionKind.EXCLUDED: "M",
    RejectionKind.GAP: "I",
    RejectionKind.TRUNCATED: "I",
}
_GOOD = "0"


def format_stationlist(
    info: MapInfo, stations: Sequence[MappedStation], reports: Sequence[MappedReport] = ()
) -> bytes:
    """GeoJSON cannot hold a station without coordinates; `stations.csv` lists those."""
    placed = [station for station in stations if station.observation.lon is not None]
    relation = info.method.intensity
    features: list[Tree] = [
        {
            "type": "Feature",
            "id": station.observation.id,
            "properties": _properties(station, relation, predicted),
            "geometry": {
                "type": "Point",
                "coordinates": [station.observation.lon, station.observation.lat],
            },
        }
        for station, predicted in zip(placed, _prior_intensities(placed, relation), strict=True)
    ]
    features += [_felt_feature(number, one) for number, one in enumerate(reports, start=1)]
    metadata = {
        "eventid": info.event.safe_id,
        "event_type": EVENT_TYPES[info.kind],
        "kind": info.kind,
        "software": info.software,
        "component": LARGER_HORIZONTAL,
        "intensity_scale": info.intensity_scale,
    }
    return to_json({"type": "FeatureCollection", "features": features, "metadata": metadata})


def _felt_feature(number: int, mapped: MappedReport) -> Tree:
    """ShakeMap writes -1 for an unknown number of responses."""
    report = mapped.report
    flag = "T" if mapped.rejection is FeltRejection.OUTLIER else "M" if mapped.rejection else _GOOD
    properties: Tree = {
        "code": str(number),
        "name": report.name,
        "instrumentType": "OBSERVED",
        "source": report.provider,
        "network": "INTENSITY",
        "commType": "UNK",
        "location": "",
        "station_type": "macroseismic",
        "intensity": report.intensity,
        "intensity_flag": flag,
        "intensity_stddev": report.sigma,
        "nresp": report.responses or -1,
        **dict.fromkeys(("pga", "pgv", "elev", "vs30")),
        "distance": mapped.rrup_km,
        "distances": {"rrup": mapped.rrup_km},
        "channels": [],
        "predictions": [],
        "used": not mapped.rejection,
        "reason": mapped.rejection or "",
    }
    place = {"type": "Point", "coordinates": [report.lon, report.lat]}
    return {
        "type": "Feature",
        "id": f"INTENSITY.{number}",
        "properties": properties,
        "geometry": place,
    }


def _prior_intensities(
    stations: Sequence[MappedStation], relation: IntensityRelation
) -> list[list[float]]:
    """Each station's median and sigma."""
    rows = [(s.prior.get(PGV.name), s.prior_sigma.get(PGV.name), s.rrup_km or 0) for s in stations]
    pgv, sigma, km = np.array(rows, dtype=float).reshape(-1, 3).T
    found = np.column_stack([relation.degrees(pgv, km), relation.spread(np.log(pgv), sigma, km)])
    return list(found.tolist())


def _properties(
    station: MappedStation, relation: IntensityRelation, prior_intensity: Sequence[float]
) -> Tree:
    seen = station.observation
    channels = _sensor_channels(seen)
    pgv = _larger(station, channels, _OWN[PGV])
    intensity = relation.degrees(pgv and pgv / PGV.larger_horizontal_factor, station.rrup_km)
    distances = {
        "repi": station.repi_km,
        "rhypo": station.rhypo_km,
        "rjb": station.rjb_km,
        "rrup": station.rrup_km,
    }
    return {
        "code": seen.station,
        "name": seen.name or seen.station,
        "instrumentType": "UNK",
        "source": seen.provider,
        "network": seen.network,
        "commType": "UNK",
        "location": "",
        "station_type": "seismic",
        "intensity": None if intensity is None else round(intensity, 1),
        "intensity_flag": "",
        "intensity_stddev": None if intensity is None else _short(relation.sigma),
        "pga": _larger(station, channels, _OWN[PGA]),
        "pgv": pgv,
        "distance": _short(station.rrup_km),
        "distances": {name: _short(km) for name, km in distances.items()},
        "elev": None,
        "vs30": station.vs30,
        "channels": [_channel(station, channel) for channel in channels],
        "predictions": [
            _prediction(station, own, prior_intensity)
            for own in SHAKEMAP_MEASURES
            if own.measure.base.name in station.prior
        ],
        "highpass_s": seen.highpass_s,
        "used": station.used,
        "reason": station.reason,
    }


def _sensor_channels(seen: StationObservation) -> list[ChannelObservation]:
    """The channels behind the observation: a reader would mix in those of other sensors."""
    if not seen.channels:
        both = (("H1", "H2"), ("H1",))[seen.horizontals == 1]
        ids = {"network": seen.network, "station": seen.station}
        return [ChannelObservation(**ids, channel=name, values=seen.values) for name in both]
    return list(seen.sensor_channels or seen.channels)


def _channel(station: MappedStation, channel: ChannelObservation) -> Tree:
    amplitudes = [
        {
            "name": own.imt.lower(),
            "value": _short(channel.values[own.measure.name] * own.per_own_unit),
            "units": own.unit,
            "flag": _flag(station, channel, own),
            "ln_sigma": 0.0,
        }
        for own in _AMPLITUDES
        if own.measure.name in channel.values
    ]
    # Readers know a vertical by its last letter alone.
    code = channel.channel
    if not channel.horizontal and not code.endswith("Z"):
        code = f"{code[:-1]}Z"
    return {"name": f"{channel.location or '--'}.{code}", "amplitudes": amplitudes}


def _flag(station: MappedStation, channel: ChannelObservation, own: ShakeMapMeasure) -> str:
    if reason := station.reason or channel.reason:
        return _FLAGS.get(reason.kind, "G")
    if own.measure.name in station.outliers:
        return _FLAGS[RejectionKind.OUTLIER]
    return _GOOD if own.measure.name in station.observation.values else "G"


def _larger(
    station: MappedStation, channels: Sequence[ChannelObservation], own: ShakeMapMeasure
) -> float | None:
    good = [
        channel.values[own.measure.name] * own.per_own_unit
        for channel in channels
        if channel.horizontal
        and own.measure.name in channel.values
        and _flag(station, channel, own) == _GOOD
    ]
    return _short(max(good, default=None))


def _prediction(station: MappedStation, own: ShakeMapMeasure, intensity: Sequence[float]) -> Tree:
    about: Tree = {"name": own.imt.lower(), "units": own.unit}
    if own.measure == INTENSITY:
        return about | {"value": _short(intensity[0]), "sigma": _short(intensity[1])}
    median, sigma = station.prior[own.measure.name], station.prior_sigma[own.measure.name]
    return about | {"value": _short(median * own.scale), "ln_sigma": _short(sigma)}


def _short(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
