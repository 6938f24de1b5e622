"""Other agencies' peak amplitudes: ShakeMap's `*_dat.xml`, `stationlist.json` and packets."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from alpshake.errors import InputError
from alpshake.felt.report import FeltReport, felt_report, utm_cell_km
from alpshake.limits import MAX_STATION_CHANNELS, MAX_STATIONS
from alpshake.observations import StationObservation
from alpshake.peaks.packets import PACKET_KEYS, is_packet_station, packet_station
from alpshake.peaks.station_salvage import UNREADABLE, parse_around_bad_stations
from alpshake.peaks.stations import (
    ReportedChannel,
    ReportedPeak,
    ReportedStation,
    observe_peaks,
)
from alpshake.rejections import Rejection, RejectionKind
from alpshake.text.decoding import decode_text, printable
from alpshake.text.numbers import to_number
from alpshake.text.safe_json import items, members, parse_json
from alpshake.text.safe_xml import (
    Element,
    attributes,
    children,
    local_name,
    root_name,
)

Fields = Mapping[str, object]

_XML_ROOTS = ("stationlist", "shakemap-data")
_JSON_STATION_KEYS = re.compile(r'"(station_type|instrumentType|channels|commType)"\s*:', re.I)
_FELT_NETWORKS = ("DYFI", "CIIM", "MMI", "INTENSITY")
_INTENSITY = ("mmi", "intensity")
_STEEP_DIP_DEG = 45
_SCWFPARAM_NAMESPACE = "ch.ethz.sed.shakemap.usgs.xml"
# ESM's records are reviewed; RRSM's, like all of scwfparam's, are not.
_PROVIDER_RANKS = {"ESM": 1, "RRSM": 3, "scwfparam": 3}
# Faults of a sensor's record that no other agency's processing can cure.
_LASTING_FAULTS = (RejectionKind.CLIPPED, RejectionKind.BOREHOLE, RejectionKind.DISCARDED)


@dataclass(frozen=True)
class Peaks:
    stations: tuple[StationObservation, ...]
    felt_reports: tuple[FeltReport, ...] = ()
    simulated: bool = False


def is_peaks(head: bytes) -> bool:
    """Whether a file's first bytes look like a peak file's."""
    text = decode_text(head).lstrip()
    is_station_list = text.startswith("{") and '"features"' in text.lower()
    is_packet = text.startswith("{") and "FeatureCollection" in text and PACKET_KEYS.search(text)
    return root_name(head) in _XML_ROOTS or bool(
        is_packet or (is_station_list and _JSON_STATION_KEYS.search(text))
    )


def parse_peaks(content: bytes, name: str) -> Peaks:
    """Every station of a file, with a reason on those that cannot be used."""
    provider = next(iter(re.findall(r"(?<![A-Z])(ESM|RRSM)(?![A-Z])", Path(name).name.upper())), "")
    simulated = False
    if decode_text(content[:4096]).lstrip().startswith(("{", "[")):
        document = members(parse_json(content, name))
        simulated = members(document.get("metadata")).get("kind") == "simulated"
        features = document.get("features")
        if not isinstance(features, list):
            raise InputError(f"{name}: not a ShakeMap station list: it has no features")
        reported = map(_json_station, features)
    else:
        root = parse_around_bad_stations(content, name)
        if local_name(root) not in _XML_ROOTS:
            raise InputError(f"{name}: not a peak file: its XML root is <{local_name(root)[:60]}>")
        provider = provider or _provider_by_namespace(root)
        reported = map(_xml_station, root.iter("{*}station"))
    stations, felt_reports = _gather(reported, name)
    provider = provider or printable(Path(name).name)
    observations = tuple(observe_peaks(station, provider) for station in stations)
    return Peaks(observations, felt_reports, simulated)


def one_per_station(stations: Iterable[StationObservation]) -> list[StationObservation]:
    """The best observation of each station, by id, whatever their order.

    A usable one comes before any other; then own records, ESM, other providers and RRSM.
    """
    by_id = defaultdict(list)
    for station in stations:
        by_id[station.id].append(station)
    return [_best(by_id[station_id]) for station_id in sorted(by_id)]


def _best(candidates: list[StationObservation]) -> StationObservation:
    if len(candidates) == 1:
        return candidates[0]
    not_overruled = [one for one in candidates if not any(overrules(o, one) for o in candidates)]
    return min(not_overruled, key=preference)


def preference(one: StationObservation) -> tuple[object, ...]:
    """Lowest for the best of several observations of one instrument."""
    return (
        bool(one.reason),
        one.provisional,
        _provider_rank(one),
        -len(one.values) * one.horizontals,
        one.provider,
        sorted(one.values.items()),
        one.reason,
        one.id,
    )


def _provider_rank(station: StationObservation) -> int:
    return 0 if station.basis == "records" else _PROVIDER_RANKS.get(station.provider, 2)


def overrules(better: StationObservation, other: StationObservation) -> bool:
    """Whether a better source found a fault in the same sensor's record."""
    return (
        _provider_rank(better) < _provider_rank(other)
        and better.sensor == other.sensor
        and better.reason.kind in _LASTING_FAULTS
    )


def _gather(
    reported: Iterable[ReportedStation], name: str
) -> tuple[list[ReportedStation], tuple[FeltReport, ...]]:
    """Join a station that is listed once a sensor; tell apart two places that share a code."""
    stations: dict[tuple[str, str], ReportedStation] = {}
    felt_reports = []
    for number, station in enumerate(reported, start=1):
        if station.felt:
            felt_reports.append(station.felt)
            continue
        known = stations.get((station.network, station.code))
        if not station.code or (known and not _same_place(known, station)):
            station, known = replace(station, code=f"{station.code or 'UNK'}-{number}"), None
        if known:
            known.channels.extend(station.channels)
        else:
            known = stations[station.network, station.code] = station
        if len(stations) > MAX_STATIONS:
            raise InputError(f"{name}: more than the limit of {MAX_STATIONS:,} stations")
        if len(known.channels) > MAX_STATION_CHANNELS:
            reason = Rejection(
                RejectionKind.UNREADABLE, f"more than the limit of {MAX_STATION_CHANNELS} channels"
            )
            stations[known.network, known.code] = replace(known, channels=[], reason=reason)
    return list(stations.values()), tuple(felt_reports)


def _same_place(one: ReportedStation, other: ReportedStation) -> bool:
    pairs = ((one.lon, other.lon), (one.lat, other.lat))
    return all(abs((first or 0) - (second or 0)) < 0.01 for first, second in pairs)


def _provider_by_namespace(root: Element) -> str:
    namespaces = " ".join(root.nsmap.values())
    if "esm-db.eu" in namespaces:
        return "ESM"
    return "scwfparam" if _SCWFPARAM_NAMESPACE in namespaces else ""


def _xml_station(element: Element) -> ReportedStation:
    fields = attributes(element)
    channels = []
    for comp in children(element, "comp"):
        about = attributes(comp)
        peaks = [_peak(local_name(peak), attributes(peak)) for peak in comp]
        channels.append(_channel(about, peaks))
    station = _station(fields, fields.get("netid"), fields.get("lon"), fields.get("lat"), channels)
    if cause := fields.get(UNREADABLE):
        return replace(station, reason=Rejection(RejectionKind.UNREADABLE, printable(cause)))
    if fields.get("processing") == "discarded":
        return replace(station, reason=Rejection(RejectionKind.DISCARDED, "by its provider"))
    if fields.get("quality") == "bad":  # said of some of the strongest records, too
        return replace(station, notes=("its provider rates the record's quality as bad",))
    return station


def _json_station(feature: object) -> ReportedStation:
    if is_packet_station(feature):
        return packet_station(feature)
    outer = members(feature)
    fields = {"code": outer.get("id")} | members(outer.get("properties"))
    lon, lat = (*items(members(outer.get("geometry")).get("coordinates")), None, None)[:2]
    channels = []
    for about in map(members, items(fields.get("channels"))):
        amplitudes = map(members, items(about.get("amplitudes")))
        channels.append(_channel(about, [_peak(peak.get("name"), peak) for peak in amplitudes]))
    station = _station(fields, fields.get("network"), lon, lat, channels)
    highpass_s = to_number(fields.get("highpass_s")) or 0
    return replace(station, highpass_s=highpass_s) if highpass_s > 0 else station


def _station(
    fields: Fields, netid: object, lon: object, lat: object, channels: list[ReportedChannel]
) -> ReportedStation:
    network, code = printable(netid).upper(), printable(fields.get("code"))
    prefix, dot, rest = code.partition(".")
    if dot and network in ("", prefix.upper()):  # ShakeMap 3.5 repeats the network in the code
        network, code = prefix.upper(), rest
    has_intensity_alone = to_number(fields.get("intensity")) is not None and all(
        peak.name.lower() in _INTENSITY for channel in channels for peak in channel.peaks
    )
    stated_type = printable(fields.get("station_type")).lower()
    is_felt_report = network in _FELT_NETWORKS or (
        stated_type == "macroseismic" if stated_type else has_intensity_alone
    )
    east = to_number(lon)
    if east is not None and 180 < east <= 360:
        east -= 360
    name = printable(fields.get("name"))
    station = ReportedStation(network, code, name, east, to_number(lat), channels)
    return replace(station, felt=_felt(station, fields)) if is_felt_report else station


def _felt(station: ReportedStation, fields: Fields) -> FeltReport:
    """ShakeMap 4 also writes an intensity as a channel's one amplitude."""
    peaks = (peak for channel in station.channels for peak in channel.peaks)
    in_channel = next((peak.value for peak in peaks if peak.name.lower() in _INTENSITY), None)
    return felt_report(
        station.lon,
        station.lat,
        fields.get("intensity", in_channel),
        responses=fields.get("nresp"),
        sigma=fields.get("intensity_stddev"),
        flag=printable(fields.get("intensity_flag")),
        name=station.name or station.code,
        provider=fields.get("source") or station.network,
        cell_km=utm_cell_km(station.code),
    )


def _channel(about: Fields, peaks: list[ReportedPeak]) -> ReportedChannel:
    name, orientation = printable(about.get("name")) or "UNK", printable(about.get("orientation"))
    if (dip_deg := to_number(about.get("dip"))) is not None and abs(dip_deg) > _STEEP_DIP_DEG:
        orientation = "v"
    return ReportedChannel(name, peaks, to_number(about.get("depth")), orientation)


def _peak(name: object, fields: Fields) -> ReportedPeak:
    units, flag = printable(fields.get("units")), printable(fields.get("flag"))
    return ReportedPeak(printable(name), fields.get("value"), units, flag)
