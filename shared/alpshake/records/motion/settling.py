"""Which measures of a record are final, although it ends while the ground still shakes.

A measure has settled once its own motion has fallen well below its peak. Long periods also wait
for the surface waves of basins. docs/records.md gives the errors that this leaves on real records.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import psa
from alpshake.observations import Amplitudes
from alpshake.records.motion.filtering import FADE_S
from alpshake.records.motion.fourier import fast_length
from alpshake.records.motion.measuring import Record, peak
from alpshake.records.traces.segments import Segment
from alpshake.records.traces.window import Window

# Up to which period, the share of its peak to which the motion must fall, and how many seconds
# after the direct waves the record must reach. Longer periods never count as settled.
_RULES = ((0.3, 0.7, 1.0), (1.0, 0.5, 1.0), (3.0, 0.5, 16.0))
_SHORTEST_TAIL_S = 1.5


def up_to_the_present(window: Window, segments: Sequence[Segment]) -> Window:
    """One channel's window, as far as its samples have arrived."""
    last = datetime.fromtimestamp(max(segment.end_s for segment in segments), UTC)
    if last >= window.end:
        return window
    return replace(window, end=max(last, window.s_passed), cut_by="the present", uncut_end=None)


def settled(
    record: Record,
    values: Amplitudes,
    periods_s: Sequence[float],
    damping: float,
    highpass_s: float | None,
    pgv_highpass_s: float | None,
) -> set[str]:
    """The names of those `values` of a cut record that the rest of it would not raise."""
    assert record.cut
    motion, rate_hz = record.signal, record.rate_hz
    end_s = record.extent.start_s + record.extent.record.size / rate_hz
    waited_s = end_s - record.cut.direct_waves_passed.timestamp()
    acceleration = motion.acceleration(highpass_s)
    found = set()
    for name, period_s in {"pga": 0, "pgv": 0, **{psa(t).name: t for t in periods_s}}.items():
        rule = next((rule for rule in _RULES if period_s <= rule[0]), None)
        if rule is None or waited_s < rule[2]:
            continue
        series, pad = acceleration, motion.pad_samples(highpass_s)
        if name == "pgv":
            series = motion.velocity(pgv_highpass_s)
            pad = (series.size - record.extent.record.size) // 2
        elif period_s:
            series = _response(acceleration, rate_hz, period_s, damping)
        tail_s = FADE_S + max(_SHORTEST_TAIL_S, period_s / 2, record.cut.source_duration_s / 2)
        if peak(series[-pad - round(tail_s * rate_hz) :]) < rule[1] * values[name]:
            found.add(name)
    return found


def _response(acceleration: Floats, rate_hz: float, period_s: float, damping: float) -> Floats:
    """An oscillator's pseudo-acceleration through time, roughly: it decays into added zeros."""
    length = fast_length(acceleration.size + round(10 * period_s * rate_hz))
    ratio = np.fft.rfftfreq(length, 1 / rate_hz) * period_s
    gain = 1 / (1 - ratio**2 + 2j * max(damping, 0.01) * ratio)
    return np.fft.irfft(np.fft.rfft(acceleration, length) * gain, length)[: acceleration.size]
