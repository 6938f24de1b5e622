"""The stations of a ground-motion packet, the `*_packet.json` that gmprocess writes."""

import re
from collections.abc import Iterator, Mapping

from alpshake.peaks.stations import ReportedChannel, ReportedPeak, ReportedStation
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.text.decoding import printable
from alpshake.text.numbers import to_number
from alpshake.text.safe_json import items, members

PACKET_KEYS = re.compile(r'"(network_code|stream_housing|seis_prov)"\s*:')
_IN_STRUCTURES = range(10, 21)  # COSMOS's codes for buildings, bridges, dams and the like
_MEAN_HORIZONTAL = re.compile(r"ROTD\D*50.*|GMEAN|GEOMETRIC.*")
_DAMPING_PERCENT = 5


def is_packet_station(feature: object) -> bool:
    return "streams" in members(members(feature).get("properties"))


def packet_station(feature: object) -> ReportedStation:
    fields = members(members(feature).get("properties"))
    place = items(members(members(feature).get("geometry")).get("coordinates"))
    lon, lat = (*map(to_number, place), None, None)[:2]
    channels, reason = [], NOT_REJECTED
    for stream in map(members, items(fields.get("streams"))):
        about = members(stream.get("properties"))
        housing = members(about.get("stream_housing"))
        if to_number(housing.get("cosmos_code")) in _IN_STRUCTURES:
            where = printable(housing.get("description"))
            reason = Rejection(RejectionKind.DISCARDED, f"not on the ground: {where}")
        else:
            channels += _channels(stream, about, to_number(housing.get("stream_depth")))
    return ReportedStation(
        printable(fields.get("network_code")).upper(),
        printable(fields.get("station_code")),
        printable(fields.get("name")),
        lon,
        lat,
        channels,
        reason=NOT_REJECTED if channels else reason,
    )


def _channels(
    stream: Mapping[str, object], about: Mapping[str, object], depth_m: float | None
) -> list[ReportedChannel]:
    """The recorded components, or else the mean of the horizontals, which stands for both."""
    recorded, means = [], []
    instrument = printable(about.get("band_code")) + printable(about.get("instrument_code"))
    for trace in map(members, items(stream.get("traces"))):
        own = members(trace.get("properties"))
        code = printable(own.get("channel_code")).upper()
        location = printable(own.get("location_code")).strip("- ")
        if not location and depth_m:  # the sensors of a borehole must stay apart
            location = f"Z{abs(depth_m):.0f}"
        peaks = [peak for metric in items(trace.get("metrics")) for peak in _peaks(members(metric))]
        if _MEAN_HORIZONTAL.fullmatch(code):
            names = (f"{location}.{instrument}{number}" for number in (1, 2))
            means = [ReportedChannel(name, peaks, depth_m, "h") for name in names]
        elif own.get("as_recorded") is not False and len(code) <= 3:
            code = instrument + code[-1:] if code in ("H1", "H2", "Z") else code
            recorded.append(ReportedChannel(f"{location}.{code}", peaks, depth_m))
    has_horizontal = any(not channel.name.endswith("Z") for channel in recorded)
    return recorded if has_horizontal else recorded + means


def _peaks(metric: Mapping[str, object]) -> Iterator[ReportedPeak]:
    about, values = members(metric.get("properties")), metric.get("values")
    name, units = printable(about.get("name")).upper(), printable(about.get("units"))
    if name in ("PGA", "PGV"):
        yield ReportedPeak(name, values, units)
    if name not in ("SA", "PSA"):
        return
    dimensions = members(metric.get("dimensions"))
    names = [printable(one).lower() for one in items(dimensions.get("names"))]
    axes = [
        [to_number(one) for one in items(axis)] for axis in items(dimensions.get("axis_values"))
    ]
    if "period" not in names or len(axes) != len(names) or len(axes) > 2:
        return
    for first, row in zip(axes[0], items(values), strict=False):
        cells = zip(axes[1], items(row), strict=False) if axes[1:] else [(_DAMPING_PERCENT, row)]
        for second, value in cells:
            period_s, damping = (first, second) if names[0] == "period" else (second, first)
            if period_s and damping in (_DAMPING_PERCENT, _DAMPING_PERCENT / 100):
                yield ReportedPeak(f"sa({period_s:g})", value, units)
