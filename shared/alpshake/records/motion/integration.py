"""Integration in time of a band-limited record."""

import numpy as np

from alpshake.arrays import Floats
from alpshake.compiling import compiled


@compiled()
def integral(samples: Floats, rate_hz: float) -> Floats:
    """From zero, at every sample: the shape of `samples`, in their units times seconds.

    The trapezoid rule alone loses 9% at six samples a cycle. Its Euler–Maclaurin end correction,
    by central differences, leaves 0.4%.
    """
    result, total, dt_s = np.zeros(samples.size), 0.0, 1 / rate_hz
    for n in range(1, samples.size):
        total += (samples[n - 1] + samples[n]) / 2
        result[n] = total * dt_s
    for n in range(2, samples.size - 2):
        near, far = samples[n + 1] - samples[n - 1], samples[n + 2] - samples[n - 2]
        result[n] -= (82 * near - 11 * far) * (dt_s / 1440)
    return result
