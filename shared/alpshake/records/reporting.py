"""The stored form of what processing found at a station."""

import math
from collections.abc import Sequence

import numpy as np

from alpshake.measures import MAP_PERIODS_S, STANDARD_DAMPING, psa
from alpshake.observations import Amplitudes, ChannelObservation, StationObservation, TracePreview
from alpshake.records.instruments.metadata import StationMetadata
from alpshake.records.motion.damping import damping_ratios
from alpshake.records.motion.plan import Plan
from alpshake.records.sensors.channel import Channel
from alpshake.records.sensors.horizontals import combine, geometric_mean
from alpshake.records.sensors.sensor import Sensor, choose_sensor
from alpshake.rejections import NOT_REJECTED, Rejected, Rejection, RejectionKind

_PREVIEW_STEPS = 300
_PREVIEW_DIGITS = 4
_RATIO_DIGITS = 3


def report_station(
    site: StationMetadata, sensors: Sequence[Sensor], origin_s: float, plan: Plan
) -> StationObservation:
    """Times in previews count from `origin_s`."""
    sensor = choose_sensor(sensors)
    used = _horizontals(sensor)
    reason = _sensor_reason(sensor, plan)
    mean = _reported(geometric_mean([c.values for c in used]), plan) if used else {}
    usable = set() if reason else sensor.usable
    place = (used or sensor.channels)[0].epoch or site
    notes = [note for channel in used for note in channel.notes]
    notes += [f"{c.code.channel} {c.reason}" for c in sensor.channels if c.reason and not reason]
    if sensor.may_be_saturated and not reason:
        notes.append(f"{sensor.name} is near a seismometer's limit, but shows no clipping")
    return StationObservation(
        network=site.network,
        station=site.station,
        lon=place.lon,
        lat=place.lat,
        name="".join(c if c.isprintable() else " " for c in site.name[:200]),
        sensor=sensor.name,
        highpass_s=_highpass_s(used),
        reason=reason,
        notes=tuple(dict.fromkeys(notes)),
        values={name: value for name, value in mean.items() if name in usable},
        unusable={name: value for name, value in mean.items() if name not in usable},
        noise=_reported(geometric_mean([c.noise for c in used]), plan) if used else {},
        unchecked=tuple(n for n in _unchecked(used, plan) if n in usable),
        damping_ratios={} if reason else _damping_ratios(sensor, plan),
        horizontals=len(used),
        provisional=plan.provisional,
        channels=tuple(_combined(s, plan) for s in sensors)
        if plan.combination
        else tuple(_channel(c, origin_s, plan) for s in sensors for c in s.channels),
    )


def _horizontals(sensor: Sensor) -> list[Channel]:
    """The good ones, or else those that have values to show."""
    return sensor.horizontals or [c for c in sensor.channels if c.horizontal and c.values][:2]


def _damping_ratios(sensor: Sensor, plan: Plan) -> dict[str, dict[str, Sequence[float]]]:
    """Of whole records alone: a lightly damped oscillator is the last to settle."""
    if plan.provisional or plan.damping != STANDARD_DAMPING:
        return {}
    verticals = [c for c in sensor.channels if not (c.horizontal or c.reason)]
    by_component = {"horizontal": sensor.horizontals}
    by_component |= {"vertical": verticals} if len(verticals) == 1 else {}
    mapped = {psa(t).name: t for t in plan.periods_s if t <= MAP_PERIODS_S[-1]}
    found: dict[str, dict[str, Sequence[float]]] = {}
    for component, channels in by_component.items():
        usable = set(plan.reported).intersection(*(channel.usable for channel in channels))
        names = [name for name in mapped if name in usable]
        periods_s = np.array([mapped[name] for name in names])
        each = [
            damping_ratios(c.acceleration, 1 / c.record.rate_hz, periods_s)
            for c in channels
            if c.record and c.acceleration is not None
        ]
        mean = np.exp(np.log(each).mean(axis=0)).round(_RATIO_DIGITS)
        found[component] = dict(zip(names, mean.tolist(), strict=True))
    return found


def _sensor_reason(sensor: Sensor, plan: Plan) -> Rejection:
    if sensor.horizontals:
        has_measures = plan.needed.intersection(sensor.usable)
        return (
            NOT_REJECTED
            if has_measures
            else Rejection(RejectionKind.NOISE, "no measure is usable on both horizontals")
        )
    faults = [
        c.reason
        for c in sensor.channels
        if c.horizontal or c.reason.kind is RejectionKind.ORIENTATION
    ]
    names = ", ".join(channel.code.channel for channel in sensor.channels)
    return faults[0] if faults else Rejection(RejectionKind.NO_HORIZONTALS, f"only {names}")


def _channel(channel: Channel, origin_s: float, plan: Plan) -> ChannelObservation:
    row = _row([channel], channel.values, plan)
    return row.model_copy(update={"preview": _preview(channel, origin_s)})


def _combined(sensor: Sensor, plan: Plan) -> ChannelObservation:
    """A sensor's horizontals as one row, named by the instrument code."""
    used, values, reason = _horizontals(sensor), {}, _sensor_reason(sensor, plan)
    try:
        values = combine(used, plan) if used else {}
    except Rejected as rejected:
        reason = reason or rejected.rejection
    row = _row(used or sensor.channels, values, plan)
    lone = (f"only {used[0].code.channel} is used",) if len(used) == 1 else ()
    instrument = sensor.channels[0].code.instrument
    return row.model_copy(
        update={"channel": instrument, "reason": reason, "notes": row.notes + lone}
    )


def _row(channels: Sequence[Channel], values: Amplitudes, plan: Plan) -> ChannelObservation:
    first = channels[0]
    limits = [channel.usability.max_period_s or 0.0 for channel in channels]
    return ChannelObservation(
        **first.code._asdict(),
        horizontal=first.horizontal,
        highpass_s=_highpass_s(channels),
        reason=first.reason,
        notes=tuple(dict.fromkeys(note for channel in channels for note in channel.notes)),
        values=_reported(values, plan),
        noise=_reported(geometric_mean([channel.noise for channel in channels]), plan),
        unusable=tuple(
            n for n in plan.reported if any(n in c.usability.unusable for c in channels)
        ),
        unchecked=_unchecked(channels, plan),
        too_short=tuple(n for n in plan.reported if any(n in c.too_short for c in channels)),
        max_usable_period_s=min(limits) or None,
    )


def _reported(amplitudes: Amplitudes, plan: Plan) -> Amplitudes:
    return {name: amplitudes[name] for name in plan.reported if name in amplitudes}


def _unchecked(channels: Sequence[Channel], plan: Plan) -> tuple[str, ...]:
    return tuple(n for n in plan.reported if any(n in c.usability.unchecked for c in channels))


def _highpass_s(channels: Sequence[Channel]) -> float | None:
    """The shortest corner that the records have been through, here or at their provider."""
    corners = [c.highpass_s or c.record.provider_highpass_s for c in channels if c.record]
    return min(filter(None, corners), default=None)


def _preview(channel: Channel, origin_s: float) -> TracePreview | None:
    record = channel.record
    if record is None or channel.acceleration is None:
        return None
    pad = record.signal.pad_samples(channel.highpass_s)
    samples = channel.acceleration[pad:-pad]
    step = math.ceil(samples.size / _PREVIEW_STEPS)
    starts = np.arange(0, samples.size, step)
    digits = _PREVIEW_DIGITS - math.ceil(math.log10(channel.values["pga"]))
    return TracePreview(
        start_s=round(record.extent.start_s - origin_s, 2),
        step_s=step / record.rate_hz,
        low=np.minimum.reduceat(samples, starts).round(digits).tolist(),
        high=np.maximum.reduceat(samples, starts).round(digits).tolist(),
    )
