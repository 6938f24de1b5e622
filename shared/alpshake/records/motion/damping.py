"""How a record's spectrum changes with damping, at little cost."""

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import MEASURED_DAMPINGS, STANDARD_DAMPING
from alpshake.records.motion.fourier import upsample
from alpshake.records.motion.oscillator import MIN_SAMPLES_PER_CYCLE, peak_displacement

_DAMPINGS = (STANDARD_DAMPING, *MEASURED_DAMPINGS)
_STRONG_SHARE, _MARGIN_S = 0.3, 1.0
_UPSAMPLING = 4  # enough for a ratio, since both of its peaks are missed alike
_LONG_FROM_S, _LONG_STEP_S = 0.4, 0.02


def damping_ratios(acceleration: Floats, dt_s: float, periods_s: Floats) -> Floats:
    """The spectrum at each of `MEASURED_DAMPINGS` over that at 5%, by period and damping.

    Periods that need resampling peak with the acceleration, so they take only its strong part.
    Long ones take the record summed over longer steps.
    """
    is_short = periods_s < MIN_SAMPLES_PER_CYCLE * dt_s
    is_long = ~is_short & (periods_s >= _LONG_FROM_S)
    peaks = np.empty((len(periods_s), len(_DAMPINGS)))
    peaks[~is_short & ~is_long] = _peaks(acceleration, dt_s, periods_s[~is_short & ~is_long])
    step = max(round(_LONG_STEP_S / dt_s), 1)
    sums = acceleration[: acceleration.size // step * step].reshape(-1, step) @ np.ones(step)
    peaks[is_long] = _peaks(sums, dt_s * step, periods_s[is_long])
    if is_short.any():
        size, margin = np.abs(acceleration), round(_MARGIN_S / dt_s)
        first, last = np.flatnonzero(size >= _STRONG_SHARE * size.max())[[0, -1]]
        strong = upsample(acceleration[max(first - margin, 0) : last + margin], _UPSAMPLING)
        peaks[is_short] = _peaks(strong, dt_s / _UPSAMPLING, periods_s[is_short])
    return np.asarray(peaks[:, 1:] / peaks[:, :1])


def _peaks(acceleration: Floats, dt_s: float, periods_s: Floats) -> Floats:
    each_period_s, dampings = periods_s.repeat(len(_DAMPINGS)), _DAMPINGS * len(periods_s)
    peaks = peak_displacement(acceleration, dt_s, each_period_s, dampings)
    return peaks.reshape(-1, len(_DAMPINGS))
