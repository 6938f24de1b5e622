"""RotD50: the median, over all horizontal directions, of a peak (Boore 2010)."""

import numpy as np

from alpshake.arrays import Floats
from alpshake.records.motion.fourier import upsample
from alpshake.records.motion.oscillator import displacement_history, upsampling_groups

_ANGLES = np.radians(np.arange(180))
_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
_CHUNK = 4096


def rotd50(one: Floats, other: Floats) -> float:
    """Of two perpendicular series, each (samples,) on one time axis, in their units.

    >>> round(rotd50(np.array([0.0, 2.0]), np.zeros(2)), 3)
    1.414
    """
    radius = np.hypot(one, other)
    # The extremes along four directions bound every direction's peak from below, and samples
    # nearer the origin than that bound can be no direction's peak.
    outer = [np.abs(series).argmax() for series in (one, other, one + other, one - other)]
    peaks = np.abs(_DIRECTIONS @ np.array([one[outer], other[outer]])).max(axis=1)
    candidates = np.flatnonzero(radius > peaks.min())
    for first in range(0, candidates.size, _CHUNK):
        chosen = candidates[first : first + _CHUNK]
        rotated = _DIRECTIONS @ np.array([one[chosen], other[chosen]])
        peaks = np.maximum(peaks, np.abs(rotated).max(axis=1))
    return float(np.median(peaks))


def rotd50_psa(
    one: Floats, other: Floats, dt_s: float, periods_s: Floats, damping: float
) -> Floats:
    """Of the PSA of two perpendicular (samples,) accelerograms: (periods,), in their units."""
    displacement = np.empty_like(periods_s)
    for factor, chosen in upsampling_groups(dt_s, periods_s):
        fine = upsample(one, factor), upsample(other, factor)
        displacement[chosen] = [
            rotd50(*(displacement_history(a, dt_s / factor, period_s, damping) for a in fine))
            for period_s in periods_s[chosen].tolist()
        ]
    return displacement * (2 * np.pi / periods_s) ** 2
