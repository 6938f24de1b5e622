"""Gradual saturation, which rounds the crests off without flattening them.

Ground motion is close to a linear process, so its next sample follows from the last few. Saturation
x = L tanh(u/L) spoils that near the crests, and undoing it restores it. The test is the gain in
log-likelihood of an autoregression from undoing it, around the largest crests:

    Σ ln(du/dx) − n/2 · ln(prediction variance of u / prediction variance of x)
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from alpshake.arrays import Floats

_LIMITS = np.array([1e3, 1.01, 1.04, 1.12, 1.3])  # L over the peak; the first is no saturation
_ORDER, _BLOCK, _BLOCKS = 8, 96, 4
_LOWEST_CREST = 0.6
_NOISE_FLOOR = 3e-3  # of the peak; below it a prediction means nothing
_SURE_GAIN = 12.0  # sound real records stay under 4


def is_compressed(centred: Floats, step: float) -> bool:
    """`step` is one count."""
    top = float(np.abs(centred).max())
    blocks = _around_crests(centred / top)
    if not len(blocks):
        return False
    limits = _LIMITS[:, None, None]
    undone = limits * np.arctanh(blocks / limits)
    ln_slope = -np.log1p(-((blocks / limits) ** 2))[..., _ORDER:].mean(axis=-1)
    floor = max(_NOISE_FLOOR, 0.3 * step / top) * np.exp(ln_slope)
    likelihood = _BLOCK * (ln_slope - np.log(_prediction_error(undone, floor))).sum(axis=1)
    return bool(likelihood[1:].max() - likelihood[0] > _SURE_GAIN)


def _around_crests(scaled: Floats) -> Floats:
    size = np.abs(scaled)
    blocks: list[Floats] = []
    size[: _BLOCK + _ORDER] = size[-_BLOCK:] = 0
    while len(blocks) < _BLOCKS and size[crest := int(size.argmax())] >= _LOWEST_CREST:
        blocks.append(scaled[crest - _BLOCK // 2 - _ORDER : crest + _BLOCK // 2])
        size[crest - 3 * _BLOCK // 4 : crest + 3 * _BLOCK // 4] = 0
    return np.array(blocks)


def _prediction_error(blocks: Floats, floor: Floats) -> Floats:
    """The standard deviation of a sample given those before it: the last pivot of Cholesky's."""
    lagged = sliding_window_view(blocks, _ORDER + 1, axis=-1)
    lagged = lagged - lagged.mean(axis=-2, keepdims=True)
    covariance = lagged.swapaxes(-1, -2) @ lagged / _BLOCK
    covariance += floor[..., None, None] ** 2 * np.eye(_ORDER + 1)
    return np.asarray(np.linalg.cholesky(covariance)[..., -1, -1])
