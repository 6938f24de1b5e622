"""Clipping, seen in the counts of any digitiser at any gain.

The largest peaks of real shaking are well spread: each is some percent above the next. A sensor
or digitiser at its limit piles them up at one level, or flattens them. Amplitude alone says
nothing, except at the sensor's range and the full scale of the usual 24-bit and 26-bit digitisers.
"""

import math
from collections.abc import Sequence

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import GRAVITY_CM_S2
from alpshake.records.checks.compression import is_compressed
from alpshake.records.checks.ripples import rippled_limit
from alpshake.records.instruments.instrument import Instrument

_PEAK_SPACING = 0.05  # the least mean spacing of the top peaks, as in long stationary noise
_MIN_STEPS = 40  # below this, equal peaks come from rounding
_CHANCE = 1e-5
_CHANCE_NEAR_A_LIMIT = 3e-3
BROADBAND_LIMIT_M_S = (0.007, 0.03)  # where the common feedback seismometers saturate
_FULL_SCALES = (2**23, 2**25)
_NEAR_FULL_SCALE = (0.9, 1.2)  # sensors saturate just below it; filters overshoot it
_AT_FULL_SCALE = (0.995, 1.0)
_SURELY_FULL_SCALE_M_S2 = 1.5 * GRAVITY_CM_S2 / 100  # no accelerometer has four times this
_AT_SENSOR_RANGE = (0.93, 1.35)  # far beyond it, the metadata are wrong
_DWELL_BAND = 0.03
_DWELL = 13.0
_DWELL_NEAR_A_LIMIT = 6.0


def clipping(
    counts: Floats, step: float, instrument: Instrument, ranges: Sequence[float] = ()
) -> str:
    """What shows that the record is clipped; empty if it is not.

    `step` is one count, and `ranges` are the sensor's limits, in counts.
    """
    highest = float(np.abs(counts).max())
    for full_scale in _FULL_SCALES:
        # A 26-bit accelerometer passes 2²³ counts unharmed, in the records that matter most.
        may_go_on = instrument.order == 2 and full_scale / instrument.gain < _SURELY_FULL_SCALE_M_S2
        lowest, most = _AT_FULL_SCALE if may_go_on else _NEAR_FULL_SCALE
        if lowest <= highest / full_scale <= most:
            return f"at {highest / full_scale:.0%} of full scale"
    for limit in ranges:
        if _AT_SENSOR_RANGE[0] <= highest / limit <= _AT_SENSOR_RANGE[1]:
            return f"at {highest / limit:.0%} of the sensor's range"
    centred = counts - counts.mean()
    is_near = _near_a_limit(highest, instrument)
    chance, dwell = (_CHANCE_NEAR_A_LIMIT, _DWELL_NEAR_A_LIMIT) if is_near else (_CHANCE, _DWELL)
    for side in (centred, -centred):
        top = float(side.max())
        if top < _MIN_STEPS * step or _is_a_tone(side):
            continue
        if flat := _flat_top(side, top, step):
            return f"is flat for {flat} samples at its peak"
        if piled := _piled_peaks(side, top, step, chance):
            return f"has {piled} peaks at one level"
        if _dwell(side, top) > dwell:
            return "dwells at one level near its peak"
    if np.abs(centred).max() < _MIN_STEPS * step or _is_a_tone(centred):
        return ""
    if rippled := rippled_limit(centred, step):
        return rippled
    return "has its peaks rounded off" if is_compressed(centred, step) else ""


def _near_a_limit(highest: float, instrument: Instrument) -> bool:
    lowest_m_s, highest_m_s = BROADBAND_LIMIT_M_S
    if instrument.order == 1 and lowest_m_s <= highest / instrument.gain <= highest_m_s:
        return True
    return any(0.97 <= highest / 2**bits <= 1.03 for bits in (11, 15, 17, 18, 19, 21, 23, 25, 31))


def _is_a_tone(side: Floats) -> bool:
    """A steady sine, from a shake table or a machine, has equal peaks too."""
    centre = int(side.argmax())
    near = side[max(centre - 500, 0) : centre + 500]
    middle, bend = near[1:-1] - near.mean(), np.diff(near, 2)
    return bool(-np.dot(middle, bend) > 0.995 * np.linalg.norm(middle) * np.linalg.norm(bend))


def _flat_top(side: Floats, top: float, step: float) -> int:
    """Samples held at the peak, between flanks far too steep for a rounded crest."""
    tolerance = max(step, 1e-3 * top)
    at_top = np.flatnonzero(side >= top - tolerance)
    for run in np.split(at_top, np.flatnonzero(np.diff(at_top) > 1) + 1)[:100]:
        if run.size < 3 or run[0] < 2 or run[-1] + 2 >= side.size:
            continue
        ripple = max(float(np.ptp(side[run])), step)
        # Two samples past a parabola's top three, it has fallen nine times their spread.
        if top - max(side[run[0] - 2], side[run[-1] + 2]) > 40 * ripple:
            return int(run.size)
    return 0


def _dwell(side: Floats, top: float) -> float:
    """Samples in the fullest narrow band near the top, over those in such a band further down.

    This sees a limit that the anti-alias filter has covered with ripples.
    """
    levels = np.sort(side[side > top / 2]) / top
    first = int(np.searchsorted(levels, 0.8))
    inside = np.searchsorted(levels, levels[first:] + _DWELL_BAND) - np.arange(first, levels.size)
    fullest = levels[first + inside.argmax()]
    below = np.diff(np.searchsorted(levels, fullest - _DWELL_BAND * np.array([10, 1])))[0] / 9
    return float(inside.max() / (below + 1))


def _piled_peaks(side: Floats, top: float, step: float, chance: float) -> int:
    """How many separate peaks stand closer to the top than chance allows."""
    high = np.flatnonzero(side > 0.75 * top)
    swings = np.flatnonzero(np.diff(high, prepend=-2) > 1)
    peaks = np.sort(np.maximum.reduceat(side[high], swings))[::-1]
    for rank, peak in enumerate(peaks[1:200].tolist(), start=1):
        below = (top - peak + step) / top
        if rank * math.log(-math.expm1(-below / _PEAK_SPACING)) < math.log(chance):
            return rank + 1
    return 0
