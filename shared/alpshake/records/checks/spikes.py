"""Spikes and glitches: a moment far rougher than the shaking around it.

Ground motion has passed an anti-alias filter and trails a coda, so even the sharpest real pulse
has rough neighbours. Nothing here depends on the gain.
"""

from typing import NamedTuple

import numpy as np

from alpshake.arrays import Floats


class _Isolation(NamedTuple):
    """How far a sample must stand above the level on both sides of it."""

    own: int  # samples each side that belong to it
    reach: int
    quantile: float  # of the level; below 1, so that spikes do not hide each other
    factor: float  # over twice what the S pulse of a microearthquake 5 km away shows

    def holds(self, level: Floats, at: int) -> bool:
        before = level[max(at - self.reach, 0) : max(at - self.own, 0)]
        sides = (before, level[at + self.own + 1 : at + self.reach])
        around = [np.sort(side)[int(side.size * self.quantile)] for side in sides if side.size]
        return bool(level[at] > self.factor * max(around, default=0.0))


_OWN_SAMPLES = 4
_IN_NYQUIST_BAND = _Isolation(own=9, reach=100, quantile=0.9, factor=11.0)
_MIN_SHARE_OF_PEAK = 0.4  # a one-sample spike's roughness is twice its height
_MIN_STEPS = 20
_CANDIDATES = 8
_NYQUIST_BAND = np.convolve(np.hanning(17)[1:-1] * (-1.0) ** np.arange(15), [1, -2, 1])
_TOWERING = 3.5  # over every other peak
_TOWERING_PULSE = 12.0  # the S pulse right above a microearthquake reaches 6
_RATTLE_SAMPLES = 6  # three bad samples roughen four
_PULSE_SAMPLES = 5  # above a quarter of its height


def find_spike(counts: Floats, rate_hz: float, step: float, is_accelerometer: bool) -> int | None:
    """The sample of a spike large enough to change the measures, if there is one."""
    if counts.size < 50:
        return None
    acceleration = counts - counts.mean() if is_accelerometer else np.diff(counts)
    matters = max(_MIN_SHARE_OF_PEAK * float(np.abs(acceleration).max()), _MIN_STEPS * step)
    roughness = np.abs(np.diff(acceleration, 2))
    second = round(max(rate_hz, 50))
    spike = _Isolation(_OWN_SAMPLES, second // 2, quantile=0.9, factor=11.0)
    ringing_glitch = _Isolation(second // 7, 3 * second // 2, quantile=0.75, factor=25.0)
    candidates = np.flatnonzero(roughness >= matters)
    for _ in range(_CANDIDATES):
        if not candidates.size:
            break
        at = int(candidates[roughness[candidates].argmax()])
        is_isolated = any(isolation.holds(roughness, at) for isolation in (spike, ringing_glitch))
        if (
            (is_isolated and not _is_a_rattle(acceleration, at + 1, second))
            or _skipped_anti_alias(acceleration, at + 1, matters)
            or _towers(acceleration, at + 1)
        ):
            return at + 1
        candidates = candidates[np.abs(candidates - at) > _OWN_SAMPLES]
    return None


def peak_is_a_spike(counts: Floats) -> bool:
    """Whether the extreme stands alone. A clipped trace has corners too, but stays up there."""
    size = np.abs(counts - counts.mean())
    high = np.flatnonzero(size > 0.6 * size.max())
    return not (high[3:] - high[:-3] == 3).any()


def _is_a_rattle(acceleration: Floats, at: int, second: int) -> bool:
    """Strong shaking can set the ground rattling. That swings both ways, unlike a bad sample, and
    is no larger than a few times the shaking that drives it."""
    own = second // 7
    size = np.abs(acceleration)
    sides = size[max(at - second, 0) : max(at - own, 0)], size[at + own : at + second]
    driving = min(float(side.max(initial=0)) for side in sides)
    roughness = np.abs(np.diff(acceleration[max(at - own, 0) : at + own], 2))
    return bool(
        np.count_nonzero(roughness > roughness.max() / 4) > _RATTLE_SAMPLES
        and size[max(at - own, 0) : at + own].max() < _TOWERING * driving
    )


def _skipped_anti_alias(acceleration: Floats, at: int, matters: float) -> bool:
    """A corrupt sample fills the band that the digitiser emptied, even in rough shaking."""
    reach = _IN_NYQUIST_BAND.reach
    first = max(at - reach, 0)
    near = np.pad(acceleration[first : at + reach], _NYQUIST_BAND.size // 2, mode="reflect")
    band = np.abs(np.convolve(near, _NYQUIST_BAND, mode="valid"))
    return band[at - first] >= matters and _IN_NYQUIST_BAND.holds(band, at - first)


def _towers(acceleration: Floats, at: int) -> bool:
    first, stop = max(at - _OWN_SAMPLES, 0), at + _OWN_SAMPLES + 1
    own = np.abs(acceleration[first:stop])
    is_pulse = np.count_nonzero(own > own.max() / 4) >= _PULSE_SAMPLES
    allowed = own.max() / (_TOWERING_PULSE if is_pulse else _TOWERING)
    rest = (acceleration[:first], acceleration[stop:])
    return all(allowed > max(part.max(), -part.min()) for part in rest if part.size)
