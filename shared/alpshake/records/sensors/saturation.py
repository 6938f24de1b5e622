"""Saturation that a second sensor shows: two that agree in weak motion must agree at the peak."""

import math
from collections.abc import Sequence
from itertools import permutations

import numpy as np

from alpshake.arrays import Floats
from alpshake.records.checks.clipping import BROADBAND_LIMIT_M_S
from alpshake.records.instruments.orientation import azimuth_deg
from alpshake.records.motion.filtering import SHORT_HIGHPASS_S
from alpshake.records.motion.fourier import fast_length
from alpshake.records.motion.measuring import Record
from alpshake.records.sensors.channel import Channel
from alpshake.records.sensors.sensor import Sensor, angle_between_deg

_BAND_SHARE = 0.3  # of the slower sensor's sample rate
_STEPS_PER_CYCLE = 8  # at the top of that band
_WEAK = (0.03, 0.35)  # of the peak
_ABOVE_NOISE = 5.0
_MIN_WEAK_S = 3
_MIN_SHARE = 0.8  # of the other's peak, once their gains are made alike
_PERPENDICULAR_DEG = 85.0


def compare_peaks(sensors: Sequence[Sensor]) -> None:
    """Mark the channels whose peaks fall short of those of a sound sensor beside them."""
    for sensor, witness in permutations(sensors, 2):
        if not sensor.stands_beside(witness) or sensor.shares_transducer(witness):
            continue
        if any(channel.clipping for channel in witness.channels) or _is_past_its_range(witness):
            continue
        for channel in sensor.channels:
            along = _along(channel, witness)
            if channel.record and along and not (channel.reason or channel.clipping):
                share = _peak_share(channel.record, along)
                if share < _MIN_SHARE:
                    channel.clipping = f"reaches only {share:.0%} of the peak of {witness.name}"


def _is_past_its_range(sensor: Sensor) -> bool:
    """A saturated seismometer leaves a pulse, which would put the blame on the sound sensor."""
    records = [channel.record for channel in sensor.channels if channel.record]
    return any(
        record.instrument.order == 1
        and np.ptp(record.extent.record) / 2 / record.instrument.gain >= BROADBAND_LIMIT_M_S[0]
        for record in records
    )


def _along(channel: Channel, witness: Sensor) -> list[tuple[Record, float]]:
    """The witness's records, each with its share in the motion along the channel."""
    if not channel.horizontal:
        verticals = [c.record for c in witness.channels if not (c.horizontal or c.reason)]
        return [(record, 1.0) for record in verticals[:1] if record]
    pair, own_deg = witness.horizontals, azimuth_deg(channel.epoch) if channel.epoch else None
    if own_deg is None or len(pair) < 2 or (angle_between_deg(*pair) or 0) < _PERPENDICULAR_DEG:
        return []
    return [
        (other.record, math.cos(math.radians((azimuth_deg(other.epoch) or 0) - own_deg)))
        for other in pair
        if other.record and other.epoch
    ]


def _peak_share(record: Record, along: Sequence[tuple[Record, float]]) -> float:
    """Its peak over the witness's, divided by the same ratio in weak motion; 1 if unknown."""
    records = [record, *(other for other, _ in along)]
    top_hz = _BAND_SHARE * min(one.rate_hz for one in records)
    start_s = max(one.extent.start_s for one in records)
    end_s = min(one.extent.start_s + one.extent.record.size / one.rate_hz for one in records)
    steps = math.ceil(_STEPS_PER_CYCLE * top_hz)
    times_s = np.arange(max(int(end_s - start_s), 0) * steps) / steps + start_s
    if times_s.size < 3 * _MIN_WEAK_S * steps:
        return 1.0

    def motion(one: Record) -> Floats:
        return _in_band(one, top_hz, times_s, as_velocity=record.instrument.order == 1)

    series = np.array([motion(record), sum(share * motion(other) for other, share in along)])
    own, theirs = levels = np.abs(series).reshape(2, -1, steps).max(axis=2)
    is_clear = (levels > _ABOVE_NOISE * np.quantile(levels, 0.1, axis=1)[:, None]).all(axis=0)
    weak = is_clear & (theirs > _WEAK[0] * theirs.max()) & (theirs < _WEAK[1] * theirs.max())
    if np.count_nonzero(weak) < _MIN_WEAK_S:
        return 1.0
    return float(own.max() / theirs.max() / np.median(own[weak] / theirs[weak]))


def _in_band(record: Record, top_hz: float, times_s: Floats, *, as_velocity: bool) -> Floats:
    signal = record.signal
    series = (signal.velocity if as_velocity else signal.acceleration)(SHORT_HIGHPASS_S)
    length = fast_length(series.size)
    frequency_hz = np.fft.rfftfreq(length, 1 / record.rate_hz)
    spectrum = np.fft.rfft(series, length) * np.clip(4 - 4 * frequency_hz / top_hz, 0, 1)
    fine = fast_length(math.ceil(length / record.rate_hz * top_hz * _STEPS_PER_CYCLE))
    first_s = record.extent.start_s - signal.pad_samples(SHORT_HIGHPASS_S) / record.rate_hz
    own_s = first_s + np.arange(fine) * (length / record.rate_hz / fine)
    return np.asarray(np.interp(times_s, own_s, np.fft.irfft(spectrum, fine) * fine / length))
