"""The standard normal distribution. Importing scipy's would take a tenth of a whole run."""

import math

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats

_REACH, _STEPS = 8, 512  # knots lie 1 / _STEPS apart, out to _REACH on either side
_KNOTS = np.arange(-_REACH * _STEPS, _REACH * _STEPS + 1) / _STEPS
_BELOW = np.array([math.erfc(x) / 2 for x in (-_KNOTS / math.sqrt(2)).tolist()])
_DENSITY = np.exp(-(_KNOTS**2) / 2) / math.sqrt(2 * math.pi)


def normal_cdf(x: npt.ArrayLike) -> Floats:
    """Φ(x) to within 1e-10, by Taylor's series about the nearest knot.

    >>> normal_cdf([0, 1.959964]).round(6).tolist()
    [0.5, 0.975]
    """
    held = np.clip(np.asarray(x, dtype=float), -_REACH, _REACH)
    nearest = np.rint(np.fmax(held, -_REACH) * _STEPS)  # NaN takes any knot, and stays NaN
    knot, at = nearest / _STEPS, nearest.astype(np.intp) + _REACH * _STEPS
    step = held - knot
    return np.asarray(_BELOW.take(at) + _DENSITY.take(at) * step * (1 - knot * step / 2))
