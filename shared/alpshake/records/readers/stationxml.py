"""FDSN StationXML, reduced to what processing needs.

obspy's reader builds an object for every filter coefficient, which costs more than processing
the record does, and one odd value fails its whole file. Here a fault costs only its channel.
"""

import math
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from alpshake.errors import InputError
from alpshake.limits import MAX_STATIONS
from alpshake.records.instruments.metadata import ChannelCode, Epoch, StationMetadata
from alpshake.records.instruments.response import (
    Analogue,
    Digital,
    Filter,
    Response,
    Stage,
    Tabulated,
)
from alpshake.text.safe_xml import Element, children, local_name, parse_xml, root_name

_FILTERS = ("PolesZeros", "Coefficients", "FIR", "ResponseList", "Polynomial")
_MAX_ROOTS = 100
_MAX_COEFFICIENTS = 20_000
_MAX_STAGES = 100


def is_stationxml(head: bytes) -> bool:
    return root_name(head) == "FDSNStationXML"


def parse_stationxml(content: bytes, name: str) -> list[StationMetadata]:
    elements = [
        (network.get("code", ""), station)
        for network in children(parse_xml(content, name), "Network")
        for station in children(network, "Station")
    ]
    if len({(network, station.get("code")) for network, station in elements}) > MAX_STATIONS:
        raise InputError(f"{name}: more than the limit of {MAX_STATIONS:,} stations")
    stations, faults = [], []
    for network, station in elements:
        try:
            stations.append(_station(network, station))
        except ValueError as error:
            faults.append(f"{name}: line {station.sourceline}: {error}")
    if faults and not stations:
        raise InputError(faults[0])
    return stations


def _station(network: str, element: Element) -> StationMetadata:
    code = ChannelCode.tidied(network, element.get("code", ""), "", "")
    station = StationMetadata(
        code.network,
        code.station,
        *_station_position(element),
        name=_text(element, "Site", "Name"),
    )
    with suppress(ValueError):  # the channels state their own
        station.elevation_m = _optional(element, "Elevation")
    with suppress(ValueError):
        station.start_s = _time_s(element.get("startDate"), -math.inf)
        station.end_s = _time_s(element.get("endDate"), math.inf)
    station.epochs.extend(_epoch(station, channel) for channel in children(element, "Channel"))
    return station


def _station_position(element: Element) -> tuple[float, float]:
    """Its own, or else that of a channel."""
    for placed in (element, *children(element, "Channel")):
        with suppress(ValueError):
            return _position(placed)
    return _position(element)


def _epoch(station: StationMetadata, element: Element) -> Epoch:
    location, channel = element.get("locationCode", ""), element.get("code", "")
    code = ChannelCode.tidied(station.network, station.station, location, channel)
    epoch = Epoch(code, station.lon, station.lat, start_s=station.start_s, end_s=station.end_s)
    try:
        if _optional(element, "Longitude") or _optional(element, "Latitude"):
            lon, lat = _position(element)
            epoch = replace(epoch, lon=lon, lat=lat)
    except ValueError as error:
        epoch = replace(epoch, notes=(f"{error}: the station's place is used",))
    with suppress(ValueError):  # the record states its own
        epoch = replace(epoch, rate_hz=_optional(element, "SampleRate"))
    try:
        epoch = replace(
            epoch,
            start_s=_time_s(element.get("startDate"), station.start_s),
            end_s=_time_s(element.get("endDate"), station.end_s),
        )
        return replace(
            epoch,
            response=_response(_child(element, "Response")),
            elevation_m=_optional(element, "Elevation"),
            depth_m=_optional(element, "Depth") or 0.0,
            azimuth_deg=_optional(element, "Azimuth"),
            dip_deg=_optional(element, "Dip"),
            description=_text(element, "Description"),
            sensor=" ".join(_text(element, "Sensor", part) for part in ("Description", "Model")),
        )
    except ValueError as error:
        return replace(epoch, damage=str(error)[:100])


def _response(element: Element | None) -> Response | None:
    if element is None:
        return None
    overall = _child(element, "InstrumentSensitivity")
    stages: tuple[Stage, ...] = ()
    sensitivity, sensitivity_hz, damage = None, 1.0, ""
    try:
        sensitivity = _optional(overall, "Value")
        sensitivity_hz = _optional(overall, "Frequency") or 0.0
        stages = tuple(map(_stage, _limited(element, "Stage", _MAX_STAGES)))
    except ValueError as error:
        damage = str(error)[:100]
    units = _text(overall, "InputUnits", "Name")
    return Response(sensitivity, sensitivity_hz, units, stages, damage)


def _stage(element: Element) -> Stage:
    body = next((child for child in element if local_name(child) in _FILTERS), None)
    rate_hz = _optional(element, "Decimation", "InputSampleRate") or 0.0
    return Stage(
        gain=_optional(element, "StageGain", "Value"),
        gain_hz=_optional(element, "StageGain", "Frequency") or 0.0,
        input_units=_text(body, "InputUnits", "Name"),
        output_units=_text(body, "OutputUnits", "Name"),
        filter=None if body is None else _filter(body, rate_hz),
        output_rate_hz=rate_hz / (_optional(element, "Decimation", "Factor") or 1.0),
    )


def _filter(body: Element, rate_hz: float) -> Filter | None:
    match local_name(body):
        case "PolesZeros":
            return _poles_and_zeros(body, rate_hz)
        case "FIR":
            taps = _numbers(body, "NumeratorCoefficient")
            mirrored = {"EVEN": taps[::-1], "ODD": taps[-2::-1]}
            return _digital(taps + mirrored.get(_text(body, "Symmetry").upper(), ()), (), rate_hz)
        case "Coefficients":
            above, below = _numbers(body, "Numerator"), _numbers(body, "Denominator")
            kind = _text(body, "CfTransferFunctionType").upper()
            if "ANALOG" in kind and below:
                zeros, poles = (tuple(np.roots(terms[::-1])) for terms in (above, below))
                return _in_rad_s(Analogue(zeros, poles), kind)
            return _digital(above, below, rate_hz)
        case "ResponseList":
            rows = sorted(
                (_number(row, "Frequency"), _number(row, "Amplitude"), _number(row, "Phase"))
                for row in _limited(body, "ResponseListElement", _MAX_COEFFICIENTS)
            )
            rows = [row for row in rows if row[0] > 0 and row[1] > 0]
            return Tabulated(*zip(*rows, strict=True)) if rows else None
    raise ValueError("a polynomial stage is not linear")


def _poles_and_zeros(body: Element, rate_hz: float) -> Filter | None:
    zeros, poles = (
        tuple(
            complex(_number(root, "Real"), _number(root, "Imaginary"))
            for root in _limited(body, name, _MAX_ROOTS)
        )
        for name in ("Zero", "Pole")
    )
    kind = _text(body, "PzTransferFunctionType").upper()
    if not zeros and not poles:
        return None
    if "DIGITAL" in kind:
        above, below = (np.atleast_1d(np.poly(roots)).real.tolist() for roots in (zeros, poles))
        return _digital(tuple(above), tuple(below), rate_hz)
    factor = _optional(body, "NormalizationFactor") or 1.0
    normalised_hz = _optional(body, "NormalizationFrequency")
    return _in_rad_s(Analogue(zeros, poles, factor, normalised_hz), kind)


def _in_rad_s(written: Analogue, kind: str) -> Analogue:
    return written.rescaled(2 * math.pi) if "HERTZ" in kind else written


def _digital(above: tuple[float, ...], below: tuple[float, ...], rate_hz: float) -> Digital | None:
    """A stage without coefficients only scales. One without a rate is taken to be flat."""
    shapes = len(above) > 1 or len(below) > 1
    return Digital(above or (1.0,), below, rate_hz) if shapes and rate_hz > 0 else None


def _position(element: Element) -> tuple[float, float]:
    lon, lat = _number(element, "Longitude"), _number(element, "Latitude")
    if not (-180 <= lon <= 360 and -90 <= lat <= 90):
        raise ValueError(f"longitude {lon:g} and latitude {lat:g} are not on Earth")
    return lon - 360 if lon > 180 else lon, lat


def _time_s(text: str | None, default: float) -> float:
    if not text or not text.strip():
        return default
    time = datetime.fromisoformat(text.strip())
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def _child(element: Element | None, *path: str) -> Element | None:
    for name in path:
        element = None if element is None else next(children(element, name), None)
    return element


def _text(element: Element | None, *path: str) -> str:
    found = _child(element, *path)
    return "" if found is None else (found.text or "").strip()


def _optional(element: Element | None, *path: str) -> float | None:
    text = _text(element, *path)
    try:
        number = float(text or "nan")
    except ValueError:
        raise ValueError(f"{path[-1]} is {text[:40]!r}, not a number") from None
    return number if math.isfinite(number) else None


def _number(element: Element, name: str) -> float:
    number = _optional(element, name)
    if number is None:
        raise ValueError(f"{name} is missing")
    return number


def _numbers(element: Element, name: str) -> tuple[float, ...]:
    return tuple(float(term.text or "") for term in _limited(element, name, _MAX_COEFFICIENTS))


def _limited(element: Element, name: str, limit: int) -> list[Element]:
    found = list(children(element, name))
    if len(found) > limit:
        raise ValueError(f"more than {limit} {name} elements")
    return found
