"""From the peaks that another agency reports for a station to its one observation.

The waveforms are not at hand, so only what the numbers themselves give away can be checked.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import lru_cache
from statistics import median
from typing import NamedTuple

from alpshake.errors import InputError
from alpshake.felt.report import FeltReport
from alpshake.measures import GRAVITY_CM_S2, Measure
from alpshake.observations import Amplitudes, ChannelObservation, StationObservation
from alpshake.peaks.component_names import Direction, directions, instrument_of, split_name
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind
from alpshake.text.numbers import to_number

_ACCELERATION_UNITS = {"%g": GRAVITY_CM_S2 / 100, "g": GRAVITY_CM_S2, "gal": 1.0}
_ACCELERATION_UNITS |= {f"cm/{per}": 1.0 for per in ("s/s", "s2", "s²", "s^2", "s**2")}
_ACCELERATION_UNITS |= {f"m/{per}": 100.0 for per in ("s/s", "s2", "s²", "s^2", "s**2")}
_VELOCITY_UNITS = {"cm/s": 1.0, "cms": 1.0, "m/s": 100.0, "mm/s": 0.1}
# Well above anything recorded, so that no real record is lost to them.
_CEILING = {"pga": 5 * GRAVITY_CM_S2, "pgv": 600.0, "psa": 20 * GRAVITY_CM_S2}
_FLOOR = 1e-12

_MAX_DEPTH_M = 10.0
_MAX_HORIZONTAL_RATIO = 10.0  # 99% of the pairs in ESM and RRSM files are within 2.5
_MAX_VERTICAL_RATIO = 20.0
_USUAL_HORIZONTAL_OVER_VERTICAL = 1.7
_SEISMOMETER_SAFE_PGV_CM_S = 0.1  # a tenth of a broadband's usual full scale
# Past this, each of eight in the Norcia 2016 files read under 0.8 of the accelerometer beside it.
_SEISMOMETER_LIMIT_CM_S = 0.6

_SEISMOMETER_CODE = re.compile("[BCDEFHS]H[A-Z0-9]?")


class ReportedPeak(NamedTuple):
    name: str  # such as acc, pga, psa03 or sa(0.3)
    value: object
    units: str = ""
    flag: str = ""


@dataclass(frozen=True)
class ReportedChannel:
    name: str  # such as --.HGE, HHZ or UNK
    peaks: list[ReportedPeak]
    depth_m: float | None = None
    orientation: str = ""  # h or v, if the file says


@dataclass(frozen=True)
class ReportedStation:
    network: str
    code: str
    name: str
    lon: float | None
    lat: float | None
    channels: list[ReportedChannel] = field(default_factory=list)
    felt: FeltReport | None = None  # if it is no instrument
    reason: Rejection = NOT_REJECTED  # the provider's own verdict, or why its entry cannot be read
    notes: tuple[str, ...] = ()
    highpass_s: float | None = None  # given where alpshake itself processed the record
    is_checked: bool = False  # a table says that it is to be used


@dataclass
class _Component:
    location: str
    channel: str
    depth_m: float | None
    orientation: str
    good: Amplitudes = field(default_factory=dict)
    flagged: Amplitudes = field(default_factory=dict)
    faults: dict[Rejection, list[str]] = field(default_factory=dict)  # the measures, by reason
    sensor: str = ""
    direction: Direction = "unknown"
    reason: Rejection = NOT_REJECTED

    @property
    def horizontal(self) -> bool:
        return self.direction in ("horizontal", "larger")


def observe_peaks(station: ReportedStation, provider: str) -> StationObservation:
    """The geometric mean of the horizontals of the station's best sensor."""
    components = _components(station)
    sensors: dict[str, list[_Component]] = defaultdict(list)
    for component in components:
        sensors[component.sensor].append(component)
    for group in sensors.values():
        _orient(group, is_alone=len(sensors) == 1)
        _check_depth(group, station.network, components)
        _check_balance(group)
        if not (provider == "ESM" or station.highpass_s or station.is_checked):  # as waveforms
            _check_range(group)
    believed = [
        c for c in components if not c.reason or c.reason.kind is RejectionKind.MAY_BE_CLIPPED
    ]
    peak_velocity = max((component.good.get("pgv", 0) for component in believed), default=0)
    sensor = min(sensors, key=lambda s: (_rank(sensors[s], peak_velocity), s), default="")
    horizontals = [component for component in sensors[sensor] if component.horizontal]
    usable = [component for component in horizontals if not component.reason]
    place_fault = _place_fault(station.lon, station.lat)
    reason = (
        station.reason
        or place_fault
        or (NOT_REJECTED if usable else _why_not(horizontals, components))
    )
    values = {} if reason else _mean(_as_mean(component, component.good) for component in usable)
    reported = _mean(_as_mean(c, c.good | c.flagged) for c in horizontals)
    return StationObservation(
        network=station.network,
        station=station.code,
        lon=None if place_fault else station.lon,
        lat=None if place_fault else station.lat,
        name=station.name,
        sensor=sensor,
        basis="records" if station.highpass_s else "peaks",
        highpass_s=station.highpass_s,
        provider=provider,
        reason=reason,
        notes=station.notes + (() if reason else _station_notes(horizontals)),
        values=values,
        unusable={name: value for name, value in reported.items() if name not in values},
        horizontals=min([2, *(sum(name in c.good for c in usable) for name in values)]),
        channels=tuple(_channel(station, component) for component in components),
    )


def _components(station: ReportedStation) -> list[_Component]:
    """A channel that is listed again replaces itself. A name such as UNK may be several."""
    listed = list(map(_read, station.channels))
    names = {component.channel for component in listed}
    distinct: dict[object, _Component] = {}
    for component in listed:
        instrument = instrument_of(component.channel, names)
        component.sensor = ".".join(filter(None, (component.location, instrument)))
        peaks = () if instrument and component.channel[2:] else tuple(component.good.items())
        distinct[component.location, component.channel, component.orientation, peaks] = component
    return list(distinct.values())


def _read(reported: ReportedChannel) -> _Component:
    location, channel = split_name(reported.name)
    component = _Component(location, channel, reported.depth_m, reported.orientation.upper())
    for peak in reported.peaks:
        measure = measure_named(peak.name)
        if measure is None:
            continue
        value, fault = _amplitude(peak, measure)
        if value is not None:
            (component.flagged if fault else component.good)[measure.name] = value
        if fault:
            component.faults.setdefault(fault, []).append(measure.name)
        if fault.kind is RejectionKind.IMPOSSIBLE_AMPLITUDE:
            # A spike or a wrong gain spoils the other peaks too.
            component.reason = component.reason or fault.adding(f" on {channel}")
    if not component.good and not component.reason:
        component.reason = next(
            iter(component.faults), Rejection(RejectionKind.NO_DATA, "no amplitudes are listed")
        )
    return component


@lru_cache(maxsize=256)
def measure_named(name: str) -> Measure | None:
    name = name.lower()
    name = {"acc": "pga", "vel": "pgv"}.get(name, name)
    if tenths := re.fullmatch(r"psa(\d{2,3})", name):
        name = f"psa_{int(tenths[1]) / 10}"
    elif period := re.fullmatch(r"p?sa[(_]?(\d+(?:[.p]\d*)?)\)?", name):
        name = f"psa_{period[1].replace('p', '.')}"
    try:
        measure = Measure.parse(name)
    except InputError:
        return None
    return measure if measure.kind in _CEILING else None


def _amplitude(peak: ReportedPeak, measure: Measure) -> tuple[float | None, Rejection]:
    """The value in cm and s if it is one, and the reason if it must not be used."""
    flagged = _flagged(peak.flag)
    scales = _VELOCITY_UNITS if measure.kind == "pgv" else _ACCELERATION_UNITS
    units = peak.units.lower().replace(" ", "") or next(iter(scales))
    value = to_number(peak.value)
    if units.startswith("ln(") and units.endswith(")"):
        units, value = units[3:-1], None if value is None else math.exp(min(value, 50))
    if units not in scales:
        return None, Rejection(
            RejectionKind.UNITS, f"{peak.units!r} is not known for {measure.kind}"
        )
    if value is None or value < _FLOOR:
        return None, flagged or Rejection(
            RejectionKind.INVALID_AMPLITUDE, "zero, negative or not a number"
        )
    value *= scales[units]
    if value > _CEILING[measure.kind]:
        return None, Rejection(
            RejectionKind.IMPOSSIBLE_AMPLITUDE, f"{measure} of {value:.3g} {measure.unit}"
        )
    return value, flagged


@lru_cache(maxsize=64)
def _flagged(flag: str) -> Rejection:
    flags = ", ".join(sorted({one.strip() for one in flag.split(",")} - {"", "0"}))
    return Rejection(RejectionKind.FLAGGED, f"by its provider ({flags})") if flags else NOT_REJECTED


def _orient(sensor: list[_Component], *, is_alone: bool) -> None:
    found = directions(
        [c.channel for c in sensor], [c.orientation for c in sensor], is_alone=is_alone
    )
    for component, direction in zip(sensor, found, strict=True):
        component.direction = direction
        if direction == "larger" and len(found) - found.count("vertical") > 1:
            component.direction = "unknown"  # it repeats one of the others, or names no direction


def _as_mean(component: _Component, amplitudes: Amplitudes) -> Amplitudes:
    """The geometric mean that a larger horizontal stands for."""
    if component.direction != "larger":
        return amplitudes
    return {m: peak / Measure.parse(m).larger_horizontal_factor for m, peak in amplitudes.items()}


def _check_depth(sensor: list[_Component], network: str, station: list[_Component]) -> None:
    locations, sensors = {c.location for c in station}, {c.sensor for c in station}
    for component in sensor:
        # Swiss boreholes are coded SF (surface), M1… (middle) and BT (bottom), with no depth.
        is_swiss = network == "CH" or "SF" in locations
        if component.location == "BT" or (is_swiss and re.fullmatch(r"M\d", component.location)):
            component.reason = Rejection(
                RejectionKind.BOREHOLE, f"location code {component.location}"
            )
        elif component.sensor == "ACC1" and "ACC2" in sensors:
            component.reason = Rejection(
                RejectionKind.BOREHOLE, "the lower sensor of a KiK-net station"
            )
        elif (component.depth_m or 0) > _MAX_DEPTH_M:
            component.reason = Rejection(RejectionKind.BOREHOLE, f"{component.depth_m:g} m deep")


def _check_balance(sensor: list[_Component]) -> None:
    """Reject a horizontal that is out of all proportion. The vertical says which one it is."""
    horizontals = [c for c in sensor if c.horizontal and not c.reason]
    vertical = next((c for c in sensor if not c.horizontal and not c.reason), None)
    if vertical and horizontals:
        excess = min(_ratio(vertical, horizontal) for horizontal in horizontals)
        if excess > _MAX_VERTICAL_RATIO:
            for horizontal in horizontals:
                horizontal.reason = Rejection(
                    RejectionKind.MIS_SCALED, f"{excess:.0f} times weaker than the vertical"
                )
            return
    if len(horizontals) != 2:
        return
    ratio = max(_ratio(*horizontals), _ratio(*reversed(horizontals)))
    if ratio > _MAX_HORIZONTAL_RATIO:
        if vertical:
            usual = _USUAL_HORIZONTAL_OVER_VERTICAL
            horizontals.sort(key=lambda c: abs(math.log(_ratio(c, vertical) / usual)))
        for horizontal in horizontals[1:] if vertical else horizontals:
            horizontal.reason = Rejection(
                RejectionKind.MIS_SCALED, f"the horizontals differ {ratio:.0f}-fold"
            )


def _check_range(sensor: list[_Component]) -> None:
    """Peaks do not show clipping, so a seismometer counts only well inside its range."""
    sound = [component for component in sensor if not component.reason]
    strongest = max(sound, key=lambda component: component.good.get("pgv", 0), default=None)
    if strongest is None or not _SEISMOMETER_CODE.fullmatch(strongest.channel):
        return
    if (pgv := strongest.good.get("pgv", 0)) > _SEISMOMETER_LIMIT_CM_S:
        for component in sound:
            component.reason = Rejection(
                RejectionKind.MAY_BE_CLIPPED, f"{pgv:.2g} cm/s on seismometer {strongest.channel}"
            )


def _ratio(one: _Component, other: _Component) -> float:
    return median([one.good[m] / other.good[m] for m in one.good if m in other.good] or [1.0])


def _rank(sensor: list[_Component], peak_velocity_cm_s: float) -> tuple[bool, bool, int, bool]:
    """Lowest is best. Peaks do not show clipping, so strong motion takes the accelerometer."""
    horizontals = [component for component in sensor if component.horizontal]
    amplitudes = sum(len(component.good) for component in horizontals if not component.reason)
    is_accelerometer = sensor[0].channel[1:2] in ("N", "G", "L")
    is_strong = peak_velocity_cm_s > _SEISMOMETER_SAFE_PGV_CM_S
    is_unsuited = is_accelerometer != is_strong
    if not amplitudes:
        return True, not horizontals, 0, is_unsuited
    return False, is_strong and is_unsuited, -amplitudes, is_unsuited


def _place_fault(lon: float | None, lat: float | None) -> Rejection:
    if lon is None or lat is None:
        return Rejection(RejectionKind.NO_COORDINATES, "missing or not numbers")
    if (lon == 0 and lat == 0) or abs(lon) > 180 or abs(lat) > 90:
        return Rejection(
            RejectionKind.NO_COORDINATES, f"listed at longitude {lon:g}, latitude {lat:g}"
        )
    return NOT_REJECTED


def _why_not(horizontals: list[_Component], components: list[_Component]) -> Rejection:
    if horizontals:
        return horizontals[0].reason
    names = ", ".join(component.channel for component in components)
    if any(component.direction == "unknown" for component in components):
        return Rejection(RejectionKind.NO_HORIZONTALS, f"any of {names} may be a vertical")
    return (
        Rejection(RejectionKind.NO_HORIZONTALS, f"only {names}")
        if names
        else Rejection(RejectionKind.NO_DATA, "no amplitudes are listed")
    )


def _mean(amplitudes: Iterable[Amplitudes]) -> Amplitudes:
    by_measure = defaultdict(list)
    for component in amplitudes:
        for name, value in component.items():
            by_measure[name].append(math.log(value))
    return {name: math.exp(sum(own) / len(own)) for name, own in by_measure.items()}


def _notes(component: _Component) -> tuple[str, ...]:
    faults = {} if component.reason else component.faults
    return tuple(f"{', '.join(names)} left out, {fault}" for fault, names in faults.items())


def _station_notes(horizontals: list[_Component]) -> tuple[str, ...]:
    rejected = (f"{c.channel} left out, {c.reason}" for c in horizontals if c.reason)
    partly = (f"{c.channel} {note}" for c in horizontals for note in _notes(c))
    larger = (
        f"{c.channel} is the larger horizontal, scaled down to a geometric mean"
        for c in horizontals
        if c.direction == "larger"
    )
    return (*rejected, *partly, *larger)


def _channel(station: ReportedStation, component: _Component) -> ChannelObservation:
    return ChannelObservation(
        network=station.network,
        station=station.code,
        location=component.location,
        channel=component.channel,
        horizontal=component.horizontal,
        reason=component.reason,
        notes=_notes(component),
        values=component.good | component.flagged if component.reason else component.good,
    )
