"""Filter a sensor's channels with one corner, and measure them against their noise."""

import math
from collections.abc import Sequence

from alpshake.measures import GRAVITY_CM_S2
from alpshake.records.motion.filtering import LONG_HIGHPASS_S, Motion
from alpshake.records.motion.measuring import Record, measure, peak, step_response
from alpshake.records.motion.plan import TESTED_PERIODS_S, UNFILTERED_SEISMOMETER_S, Plan
from alpshake.records.motion.settling import settled
from alpshake.records.motion.usability import assess
from alpshake.records.sensors.channel import Channel
from alpshake.rejections import NOT_REJECTED, Rejection, RejectionKind

_CORNERS_S = (20.0, 15.0, 10.0, 7.0, 5.0, 3.0, 2.0, 1.0)
_MAX_PGA_CM_S2 = 5 * GRAVITY_CM_S2  # the largest ever recorded is about 4 g
_MAX_PGV_CM_S = 1000.0
_MAX_MOVE = 0.1


def measure_sensor(channels: Sequence[Channel], plan: Plan) -> None:
    recorded = [(channel, channel.record) for channel in channels if channel.record]
    highpass_s = plan.highpass_s
    if plan.options.highpass == "noise":
        sound = [pair for pair in recorded if pair[0].horizontal and not pair[0].reason] or recorded
        highpass_s = next(
            (t for t in _CORNERS_S if all(_allows(record, t, plan) for _, record in sound)),
            _CORNERS_S[-1],
        )
    for channel, record in recorded:
        _measure_channel(channel, record, _own_corner_s(record, highpass_s), plan)


def _allows(record: Record, corner_s: float, plan: Plan) -> bool:
    """Displacement, and the spectrum up to the corner, stand above the noise."""
    if record.noise is None:
        return True
    periods_s = tuple(t for t in TESTED_PERIODS_S if min(corner_s, 1) <= t <= corner_s)
    signal, noise = (
        measure(motion, corner_s, periods_s, plan.damping).values
        for motion in (record.signal, record.noise)
    )
    ratio = plan.options.min_signal_to_noise
    return all(signal[name] >= ratio * noise[name] for name in signal if name != "pga")


def _own_corner_s(record: Record, highpass_s: float | None) -> float | None:
    if record.provider_highpass_s and record.provider_highpass_s <= (highpass_s or math.inf):
        return None  # a second filter would only blur the provider's
    if highpass_s is None and not record.instrument.is_accelerometer:
        return UNFILTERED_SEISMOMETER_S
    return highpass_s


def _measure_channel(channel: Channel, record: Record, corner_s: float | None, plan: Plan) -> None:
    measured = measure(record.signal, corner_s, plan.periods_s, plan.damping)
    if not all(0 < value < math.inf for value in measured.values.values()):
        channel.reject(Rejection(RejectionKind.DEAD, "no motion is left after filtering"))
        return
    channel.values, channel.acceleration = measured.values, measured.acceleration
    channel.highpass_s = channel.pgv_highpass_s = corner_s
    if record.noise:
        channel.noise = measure(record.noise, corner_s, plan.periods_s, plan.damping).values
    shift = record.baseline_shift_cm_s2()
    if shift and corner_s:
        _count_as_noise(channel, shift, corner_s, plan)
    if plan.options.highpass == "magnitude" and corner_s and corner_s < LONG_HIGHPASS_S:
        _prefer_long_pgv(channel, record, shift, plan)
    incomplete = (_unsettled if record.cut else _moved_by_shortening)(channel, record, plan)
    if not (record.cut and record.cut.cut_by == "the next earthquake"):
        channel.too_short = incomplete
    channel.usability = assess(
        record,
        channel.values,
        channel.noise,
        measured.acceleration,
        plan.periods_s,
        plan.options.min_signal_to_noise,
        incomplete,
    )
    channel.notes += channel.usability.notes
    channel.reject(_amplitude_fault(channel, record, plan))


def _count_as_noise(channel: Channel, shift_cm_s2: float, corner_s: float, plan: Plan) -> None:
    floor = step_response(shift_cm_s2, corner_s, plan.periods_s)
    ratio = plan.options.min_signal_to_noise
    if any(channel.values[name] < ratio * floor[name] for name in plan.reported):
        channel.notes.append(f"the baseline shifts by {shift_cm_s2:.2g} cm/s², counted as noise")
    channel.noise = {name: max(level, floor[name]) for name, level in channel.noise.items()}


def _prefer_long_pgv(channel: Channel, record: Record, shift_cm_s2: float, plan: Plan) -> None:
    """The 2 s filter can halve PGV, so the 20 s one serves wherever noise allows."""
    corner_s = _own_corner_s(record, LONG_HIGHPASS_S)
    pgv = peak(record.signal.velocity(corner_s))
    if record.noise:
        floor = step_response(shift_cm_s2, LONG_HIGHPASS_S, ())["pgv"]
        noise = max(peak(record.noise.velocity(corner_s)), floor)
        if pgv < plan.options.min_signal_to_noise * noise:
            channel.notes.append(f"PGV is from the {channel.highpass_s:g} s filter")
            return
        channel.noise["pgv"] = noise
    channel.values["pgv"], channel.pgv_highpass_s = pgv, corner_s


def _moved_by_shortening(channel: Channel, record: Record, plan: Plan) -> set[str]:
    """A measure that depends on where an incomplete record was cut is not the earthquake's."""
    shortened = record.shortened()
    moved = _differing(channel, shortened, plan) if shortened else set()
    if moved & plan.needed:
        channel.notes.append("the record is too short for some measures")
    return moved


def _unsettled(channel: Channel, record: Record, plan: Plan) -> set[str]:
    corners_s = channel.highpass_s, channel.pgv_highpass_s
    # On real records the periods between the mapped ones seemed settled and then grew by a third.
    periods_s = {*plan.reported_periods_s, *TESTED_PERIODS_S}
    final = settled(record, channel.values, sorted(periods_s), plan.damping, *corners_s)
    with_next = record.with_next_earthquake()
    doubtful = _differing(channel, with_next, plan) if with_next else set(channel.values)
    return doubtful - final


def _differing(channel: Channel, motion: Motion, plan: Plan) -> set[str]:
    """The measures that come out otherwise from another stretch of the same channel."""
    values = measure(motion, channel.highpass_s, plan.periods_s, plan.damping).values
    values["pgv"] = peak(motion.velocity(channel.pgv_highpass_s))
    return {n for n, value in values.items() if abs(value / channel.values[n] - 1) > _MAX_MOVE}


def _amplitude_fault(channel: Channel, record: Record, plan: Plan) -> Rejection:
    pga, pgv = channel.values["pga"], channel.values["pgv"]
    if pga > _MAX_PGA_CM_S2 or pgv > _MAX_PGV_CM_S:
        return Rejection(
            RejectionKind.IMPLAUSIBLE,
            f"{pga / GRAVITY_CM_S2:.3g} g and {pgv:.3g} cm/s; check gain and units",
        )
    if plan.needed.intersection(channel.usable):
        return NOT_REJECTED
    if record.cut and record.cut.cut_by == "the present":
        return Rejection(RejectionKind.TRUNCATED, "no measure has settled yet")
    if record.cut:
        return Rejection(
            RejectionKind.SECOND_EARTHQUAKE, "it arrives before this one has died down"
        )
    if record.extent.disturbed_before or record.starts_in_coda:
        return Rejection(
            RejectionKind.SECOND_EARTHQUAKE, "shaking before the P wave is as strong as this one's"
        )
    return Rejection(
        RejectionKind.NOISE,
        f"no measure is {plan.options.min_signal_to_noise:g} times the pre-event noise",
    )
