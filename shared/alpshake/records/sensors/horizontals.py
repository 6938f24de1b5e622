"""One value from a sensor's two horizontals: geometric mean, the larger, or RotD50."""

import math
from collections.abc import Sequence

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import psa
from alpshake.observations import Amplitudes
from alpshake.records.motion.integration import integral
from alpshake.records.motion.plan import Plan
from alpshake.records.motion.rotation import rotd50, rotd50_psa
from alpshake.records.sensors.channel import Channel
from alpshake.records.sensors.sensor import angle_between_deg
from alpshake.rejections import Rejected, RejectionKind

_MIN_ANGLE_DEG = 85.0


def geometric_mean(amplitudes: Sequence[Amplitudes]) -> Amplitudes:
    shared = [name for name in amplitudes[0] if all(name in a for a in amplitudes)]
    return {n: math.prod(a[n] ** (1 / len(amplitudes)) for a in amplitudes) for n in shared}


def combine(channels: Sequence[Channel], plan: Plan) -> Amplitudes:
    if plan.combination == "larger":
        return {name: max(c.values[name] for c in channels) for name in channels[0].values}
    if plan.combination == "rotd50":
        return _rotd50(channels, plan)
    return geometric_mean([channel.values for channel in channels])


def _rotd50(channels: Sequence[Channel], plan: Plan) -> Amplitudes:
    if len(channels) != 2:
        raise Rejected(RejectionKind.LONE_HORIZONTAL, "RotD50 needs two")
    one, other = channels
    a, b = one.record, other.record
    assert a and b
    angle = angle_between_deg(one, other)
    if angle is not None and angle < _MIN_ANGLE_DEG:
        raise Rejected(
            RejectionKind.ORIENTATION, f"the horizontals are {angle:.0f}° apart, not perpendicular"
        )
    if a.rate_hz != b.rate_hz or one.highpass_s != other.highpass_s:
        raise Rejected(RejectionKind.ORIENTATION, "the horizontals differ in sample rate or filter")
    lag = round((b.extent.start_s - a.extent.start_s) * a.rate_hz)
    corner_s = one.highpass_s
    pgv_corner_s = one.pgv_highpass_s if one.pgv_highpass_s == other.pgv_highpass_s else corner_s
    acceleration = _aligned(a.signal.acceleration(corner_s), b.signal.acceleration(corner_s), lag)
    velocity = _aligned(a.signal.velocity(pgv_corner_s), b.signal.velocity(pgv_corner_s), lag)
    first, second = (integral(r.signal.velocity(corner_s), r.rate_hz) for r in (a, b))
    spectrum = rotd50_psa(*acceleration, 1 / a.rate_hz, np.array(plan.periods_s), plan.damping)
    return {
        "pga": rotd50(*acceleration),
        "pgv": rotd50(*velocity),
        "pgd": rotd50(*_aligned(first, second, lag)),
    } | {psa(t).name: value for t, value in zip(plan.periods_s, spectrum.tolist(), strict=True)}


def _aligned(one: Floats, other: Floats, lag: int) -> tuple[Floats, Floats]:
    """On one time axis, given that `other` starts `lag` samples later."""
    one, other = np.pad(one, (max(-lag, 0), 0)), np.pad(other, (max(lag, 0), 0))
    size = max(one.size, other.size)
    return np.pad(one, (0, size - one.size)), np.pad(other, (0, size - other.size))
