"""Checks that need more than one channel: a sensor's components, and sensors side by side."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from alpshake.records.sensors.channel import Channel
from alpshake.records.sensors.sensor import Sensor
from alpshake.records.traces.envelope import median
from alpshake.rejections import Rejection, RejectionKind

# Scattering shares energy evenly between the horizontals, however the direct waves are
# polarised. The vertical can be far weaker on soft ground, or stronger above the source.
_MAX_HORIZONTAL_RATIO = 3.0
_VERTICAL_OVER_HORIZONTAL = (1 / 25, 8.0)
_TYPICAL_VERTICAL = 0.7
_MAX_DISAGREEMENT = 1.7
_COMPARED = ("psa_0.3", "psa_0.5", "psa_1", "psa_1.5", "psa_2", "psa_3")


def spread_clipping(sensors: Sequence[Sensor]) -> None:
    """One clipped component rejects its sensor, in every stream that the sensor feeds."""
    for sensor in sensors:
        streams = [sensor, *(other for other in sensors if sensor.shares_transducer(other))]
        clipped = [channel for stream in streams for channel in stream.channels if channel.clipping]
        for channel in sensor.channels:
            # This reason comes first: clipping leaves corners and flats like spikes and gaps.
            if clipped and channel.reason.kind is not RejectionKind.EXCLUDED:
                witness = channel if channel.clipping else clipped[0]
                channel.reason = Rejection(
                    RejectionKind.CLIPPED, f"{witness.code.channel} {witness.clipping}"
                )


def compare_components(sensor: Sensor) -> None:
    """Reject a component that is dead, or on another scale than the rest."""
    sound = [c for c in sensor.channels if c.values and (not c.reason or _is_quiet(c))]
    horizontals = [channel for channel in sound if channel.horizontal]
    vertical = next((channel for channel in sound if not channel.horizontal), None)
    if len(horizontals) == 2:
        _compare_horizontals(horizontals[0], horizontals[1], vertical)
    if vertical is None:
        return
    lowest, highest = _VERTICAL_OVER_HORIZONTAL
    for horizontal in horizontals:
        ratio = level_ratio(vertical, horizontal)
        if horizontal.reason and not _is_quiet(horizontal):
            continue
        if ratio > highest:
            _reject_scale(horizontal, vertical, 1 / ratio)
        elif ratio < lowest:
            _reject_scale(vertical, horizontal, ratio)


def level_ratio(one: Channel, other: Channel) -> float:
    """The typical ratio of two envelopes while the stronger shakes; 1 if neither does."""
    size = min(one.level.size, other.level.size)
    levels = np.array([one.level[:size], other.level[:size]])
    levels = levels[:, np.isfinite(levels).all(axis=0)]
    if not levels.size:
        return 1.0
    stronger = levels[levels.max(axis=1).argmax()]
    quiet = np.sort(stronger)[stronger.size // 10]
    shaking = levels[:, stronger > max(5 * quiet, stronger.max() / 30)]
    if shaking.shape[1] < 3 or not (one.usable or other.usable):
        return 1.0
    return median(np.maximum(shaking[0], 1e-30) / np.maximum(shaking[1], 1e-30))


def _compare_horizontals(one: Channel, other: Channel, vertical: Channel | None) -> None:
    ratio = level_ratio(one, other)
    if 1 / _MAX_HORIZONTAL_RATIO <= ratio <= _MAX_HORIZONTAL_RATIO:
        return
    weak, strong = (one, other) if ratio < 1 else (other, one)
    ratio = min(ratio, 1 / ratio)
    blamed = [weak] if _is_quiet(weak) else [weak, strong]
    if vertical is not None and not vertical.reason and len(blamed) == 2:
        misfits = [abs(math.log(level_ratio(vertical, c) / _TYPICAL_VERTICAL)) for c in blamed]
        if abs(misfits[0] - misfits[1]) > math.log(3):  # else the vertical cannot tell
            blamed = [weak if misfits[0] > misfits[1] else strong]
    for channel in blamed:
        if channel is weak:
            _reject_scale(weak, strong, ratio)
        else:
            _reject_scale(strong, weak, 1 / ratio)


def _is_quiet(channel: Channel) -> bool:
    return channel.reason.kind is RejectionKind.NOISE


def _reject_scale(channel: Channel, beside: Channel, ratio: float) -> None:
    if _is_quiet(channel):
        channel.reason = Rejection(
            RejectionKind.DEAD, f"only noise, while {beside.code.channel} shakes"
        )
    else:
        channel.reject(
            Rejection(RejectionKind.MIS_SCALED, f"{_times(ratio)} than {beside.code.channel}")
        )


def compare_sensors(sensors: Sequence[Sensor]) -> None:
    """Sensors at one spot must agree. Unless a third settles it, neither is believed."""
    agreeing: dict[str, int] = {sensor.name: 0 for sensor in sensors}
    disputes = []
    for one, other in combinations(sensors, 2):
        ratio = _disagreement(one, other) if one.stands_beside(other) else None
        if ratio is None:
            continue
        if not 1 / _MAX_DISAGREEMENT <= ratio <= _MAX_DISAGREEMENT:
            disputes += [(one, other, ratio), (other, one, 1 / ratio)]
        elif not one.shares_transducer(other):
            agreeing[one.name] += 1
            agreeing[other.name] += 1
    for sensor, other, ratio in disputes:
        is_excused = other.may_be_saturated and not sensor.may_be_saturated
        if agreeing[sensor.name] <= agreeing[other.name] and not is_excused:
            for channel in sensor.channels:
                channel.reject(
                    Rejection(
                        RejectionKind.SENSORS_DISAGREE,
                        f"{sensor.name} is {_times(ratio)} than {other.name}",
                    )
                )


def _disagreement(one: Sensor, other: Sensor) -> float | None:
    """The ratio of the two, at the period where it is nearest 1: a gain error shows at all."""
    channels = (*one.horizontals, *other.horizontals)
    shared = [name for name in _COMPARED if all(name in c.usable for c in channels)]
    if len({c.highpass_s for c in channels}) > 1:
        shared = [name for name in shared if name in _COMPARED[:3]]
    if not shared:
        return None
    pairs = [([a], [b]) for a, b in one.parallel_components(other)]
    if len(one.horizontals) == len(other.horizontals) == 2:
        pairs.append((one.horizontals, other.horizontals))

    def mean(group: Sequence[Channel], name: str) -> float:
        return sum(math.log(channel.values[name]) for channel in group) / len(group)

    ln_ratios = [min((mean(a, n) - mean(b, n) for n in shared), key=abs) for a, b in pairs]
    return math.exp(max(ln_ratios, key=abs)) if ln_ratios else None


def _times(ratio: float) -> str:
    factor = max(ratio, 1 / ratio)
    shown = f"{factor:.1f}" if factor < 10 else f"{factor:.0f}" if factor < 1e6 else "a million"
    return f"{shown} times {'larger' if ratio > 1 else 'smaller'}"
