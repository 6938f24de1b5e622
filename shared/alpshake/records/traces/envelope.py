"""How strong a record is, second by second."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from alpshake.arrays import Floats


def block_samples(rate_hz: float) -> int:
    """A second's worth, but enough to have a spread."""
    return max(math.ceil(rate_hz), 4)


def in_blocks(samples: Floats, rate_hz: float) -> Floats:
    size = block_samples(rate_hz)
    return samples[: samples.size // size * size].reshape(-1, size)


def envelope(counts: Floats, rate_hz: float, is_accelerometer: bool) -> Floats:
    """The spread of acceleration in each block, on an arbitrary scale; NaN in gaps."""
    blocks = in_blocks(counts, rate_hz)
    motion = blocks - blocks.mean(axis=1, keepdims=True) if is_accelerometer else np.diff(blocks)
    return np.asarray(np.sqrt(np.einsum("ij,ij->i", motion, motion) / motion.shape[1]))


def windows_of(values: Floats, width: int) -> Floats:
    """Each value with its neighbours, as one row."""
    padded = np.pad(values, (width // 2, (width - 1) // 2), mode="edge")
    return sliding_window_view(padded, width)


def median(values: Floats) -> float:
    """Of those that are known; zero if none is."""
    known = np.sort(values[np.isfinite(values)])
    return float(known[known.size // 2]) if known.size else 0.0


def resolution(counts: Floats) -> float:
    """The smallest step between samples: one count, unless they were scaled."""
    steps = np.abs(np.diff(counts))
    return float(steps.min(where=steps > 0, initial=np.inf))
