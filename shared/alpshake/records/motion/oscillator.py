"""Response spectra by the exact recurrence for piecewise-linear input (Nigam & Jennings 1969).

The oscillator ü + 2ζω·u̇ + ω²·u = −a starts at rest. With its velocity eliminated,

    u[n] = a1·u[n−1] + a2·u[n−2] + b0·a[n] + b1·a[n−1] + b2·a[n−2],

which is stepped for many periods at once, one period to a lane of the processor's vectors.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from alpshake.arguments import Numbers, checked
from alpshake.arrays import Bools, Floats
from alpshake.compiling import compiled
from alpshake.errors import InputError
from alpshake.records.motion.fourier import upsample

MIN_SAMPLES_PER_CYCLE = 10
# A record holds nothing above its Nyquist frequency, which this resolves with 16 samples a cycle.
_MAX_UPSAMPLING = 8
_LANES = 16

Damping = float | tuple[float, ...]  # one for all periods, or one for each


@checked
def psa(acceleration: Numbers, dt_s: float, periods_s: Numbers, damping: float = 0.05) -> Floats:
    """Pseudo-spectral acceleration, in the units of `acceleration`.

    `acceleration` is (samples,), `dt_s` seconds apart, and the result is (periods,). `damping` is
    a fraction of critical. The record is resampled for periods with fewer than 10 samples a cycle.
    It is not filtered or padded. Undamped, a sudden load overshoots twofold:

    >>> psa(np.ones(1000), 0.01, [1.0], damping=0).round(6)
    array([2.])
    """
    record, periods = _checked(acceleration, dt_s, periods_s, damping)
    displacement = np.empty_like(periods)
    for factor, chosen in upsampling_groups(dt_s, periods):
        fine = upsample(record, factor)
        displacement[chosen] = peak_displacement(fine, dt_s / factor, periods[chosen], damping)
    return displacement * (2 * np.pi / periods) ** 2


def displacement_history(
    acceleration: Floats, dt_s: float, period_s: float, damping: float
) -> Floats:
    """One oscillator's u, (samples,), in the units of `acceleration` times s²."""
    terms = _recurrence(dt_s, (period_s,), damping)[:, 0].copy()
    return _history(np.ascontiguousarray(acceleration, dtype=float), terms)


def upsampling_groups(dt_s: float, periods_s: Floats) -> Iterator[tuple[int, Bools]]:
    """Each resampling factor that is needed, and a (periods,) mask of those that need it."""
    needed = MIN_SAMPLES_PER_CYCLE * dt_s / periods_s
    factors = np.clip(2 ** np.ceil(np.log2(needed) - 1e-9), 1, _MAX_UPSAMPLING)
    for factor in sorted(set(factors.tolist())):
        yield int(factor), factors == factor


def _checked(
    acceleration: npt.ArrayLike, dt_s: float, periods_s: npt.ArrayLike, damping: float
) -> tuple[Floats, Floats]:
    record = np.ascontiguousarray(acceleration, dtype=float)
    periods = np.atleast_1d(np.asarray(periods_s, dtype=float))
    if record.ndim != 1 or record.size < 2 or not np.isfinite(record).all():
        raise InputError("acceleration must be one row of at least two finite samples")
    if not 0 < dt_s < math.inf:
        raise InputError(f"the sample interval must be positive, not {dt_s:g}")
    if periods.ndim != 1 or not (np.isfinite(periods) & (periods > 0)).all():
        raise InputError("periods must be a list of positive numbers")
    if not 0 <= damping < 1:
        raise InputError(f"damping is a fraction from 0 to below 1, such as 0.05, not {damping}")
    return record, periods


def peak_displacement(record: Floats, dt_s: float, periods_s: Floats, damping: Damping) -> Floats:
    """The largest |u| at the samples as given, (periods,), in the record's units times s²."""
    terms = _recurrence(dt_s, tuple(periods_s.tolist()), damping)
    return _peaks(record, terms)[: periods_s.size]


@lru_cache(maxsize=128)
def _recurrence(dt_s: float, periods_s: tuple[float, ...], damping: Damping) -> Floats:
    """Rows a1, a2, b0, b1, b2, and the weight of a[0] in u[1]; zero columns fill the last vector.

    They follow from the complex mode ż = s·z − a, with u = Im z / Im s. The textbook's real
    coefficients lose most of their digits at thousands of samples a cycle.
    """
    s = 2 * np.pi / np.array(periods_s) * (1j * np.sqrt(1 - np.square(damping)) - damping)
    step = s * dt_s
    decay = np.exp(step)
    series = sum(step**k / math.factorial(k + 2) for k in range(12))
    ramp = np.where(np.abs(step) < 0.2, series, (decay - 1 - step) / step**2)
    new = -dt_s / s.imag * ramp
    old = -dt_s / s.imag * (1 + step * ramp - ramp)
    rows = (
        2 * decay.real,
        -np.exp(2 * step.real),
        new.imag,
        (old - new * decay.conj()).imag,
        -(old * decay.conj()).imag,
        old.imag,
    )
    return np.pad(np.array(rows), ((0, 0), (0, -len(periods_s) % _LANES)))


@compiled(fastmath=True)
def _peaks(a: Floats, terms: Floats) -> Floats:
    """The largest |u| of each lane, from `a` (samples,) and `terms` (6, lanes)."""
    lanes = terms.shape[1]
    a1, a2, b0, b1, b2 = terms[0], terms[1], terms[2], terms[3], terms[4]
    last, before, peak = np.empty(lanes), np.zeros(lanes), np.empty(lanes)
    for k in range(lanes):
        last[k] = terms[5, k] * a[0] + b0[k] * a[1]
        peak[k] = abs(last[k])
    whole = 2 + (a.size - 2) // 4 * 4
    # Four steps to each load of the coefficients: memory, not arithmetic, limits a single step.
    for n in range(2, whole, 4):
        x0, x1, x2, x3, x4, x5 = a[n - 2], a[n - 1], a[n], a[n + 1], a[n + 2], a[n + 3]
        for k in range(lanes):
            u0, u1 = before[k], last[k]
            u2 = b0[k] * x2 + b1[k] * x1 + b2[k] * x0 + a2[k] * u0 + a1[k] * u1
            u3 = b0[k] * x3 + b1[k] * x2 + b2[k] * x1 + a2[k] * u1 + a1[k] * u2
            u4 = b0[k] * x4 + b1[k] * x3 + b2[k] * x2 + a2[k] * u2 + a1[k] * u3
            u5 = b0[k] * x5 + b1[k] * x4 + b2[k] * x3 + a2[k] * u3 + a1[k] * u4
            before[k], last[k] = u4, u5
            peak[k] = max(peak[k], max(max(abs(u2), abs(u3)), max(abs(u4), abs(u5))))
    for n in range(whole, a.size):
        for k in range(lanes):
            load = b0[k] * a[n] + b1[k] * a[n - 1] + b2[k] * a[n - 2]
            before[k], last[k] = last[k], load + a2[k] * before[k] + a1[k] * last[k]
            peak[k] = max(peak[k], abs(last[k]))
    return peak


@compiled(fastmath=True)
def _history(a: Floats, terms: Floats) -> Floats:
    """u (samples,), from `a` (samples,) and `terms` (6,)."""
    a1, a2, b0, b1, b2, first = terms
    u = np.zeros(a.size)
    u[1] = first * a[0] + b0 * a[1]
    for n in range(2, a.size):
        u[n] = b0 * a[n] + b1 * a[n - 1] + b2 * a[n - 2] + a2 * u[n - 2] + a1 * u[n - 1]
    return u
