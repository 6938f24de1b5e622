"""From counts to high-passed ground motion (Cauzzi et al. 2008, 2011).

One transform of the tapered and padded record serves response removal and every filter.
A Butterworth filter run forward and backward is its squared amplitude response.
"""

import math
from functools import lru_cache

import numpy as np

from alpshake.arrays import Floats
from alpshake.records.instruments.instrument import Instrument
from alpshake.records.instruments.response import Complexes
from alpshake.records.motion.fourier import fast_length
from alpshake.records.motion.integration import integral

SHORT_HIGHPASS_S = 2.0
LONG_HIGHPASS_S = 20.0
HIGH_CUT = (0.8, 0.9)  # of the Nyquist frequency; seismometers only
FADE_S = 1.0
_POLES = 4
_PAD_CORNERS = 3
_MIN_PAD_S = 10.0  # lets the longest oscillator finish its swing
_WATER_LEVEL = 1e-2  # of the response at 1 Hz, where anti-alias filters close
_CM_PER_M = 100.0


class Motion:
    """One stretch of counts as ground motion, in centimetres and seconds, pads included.

    `counts` is (samples,), tapered. Every series has `pad_samples` more at each end.
    `highpass_s` is a corner period up to `longest_highpass_s`, or None for no filter.
    """

    def __init__(
        self, counts: Floats, rate_hz: float, instrument: Instrument, longest_highpass_s: float
    ) -> None:
        self.rate_hz, self._size = rate_hz, counts.size
        self._pad = self.pad_samples(longest_highpass_s)
        self._length = fast_length(counts.size + 2 * self._pad)
        self._accelerations: dict[float | None, Floats] = {}
        padded = np.zeros(self._length)
        padded[self._pad : self._pad + counts.size] = counts
        self._spectrum = np.fft.rfft(padded)
        self._spectrum *= _CM_PER_M / (instrument.gain * instrument.scale)
        if not instrument.is_accelerometer:
            shape = Instrument(instrument.order, 1.0, instrument.filters)
            self._spectrum *= _inverse_response(shape, self._length, rate_hz)

    def pad_samples(self, highpass_s: float | None) -> int:
        return math.ceil(max(_PAD_CORNERS * (highpass_s or 0), _MIN_PAD_S) * self.rate_hz)

    def acceleration(self, highpass_s: float | None) -> Floats:
        """(pad + samples + pad,), in cm/s²."""
        return self._own_pads(self._filtered(highpass_s), highpass_s)

    def velocity(self, highpass_s: float | None) -> Floats:
        """(pad + samples + pad,), in cm/s; with no filter, (samples,)."""
        acceleration = self._filtered(highpass_s)
        if highpass_s is None:  # drift must not run on through the pads
            return integral(acceleration[self._pad : self._pad + self._size], self.rate_hz)
        velocity = integral(acceleration, self.rate_hz)
        velocity -= velocity.mean()  # what the filter spread to before the first sample
        return self._own_pads(velocity, highpass_s)

    def _filtered(self, highpass_s: float | None) -> Floats:
        if highpass_s not in self._accelerations:
            gain = 1.0 if highpass_s is None else _highpass(highpass_s, self._length, self.rate_hz)
            self._accelerations[highpass_s] = np.fft.irfft(self._spectrum * gain, self._length)
        return self._accelerations[highpass_s]

    def _own_pads(self, series: Floats, highpass_s: float | None) -> Floats:
        pad = self.pad_samples(highpass_s)
        return series[self._pad - pad : self._pad + self._size + pad]


def tapered(counts: Floats, offset: float, start_samples: int, end_samples: int) -> Floats:
    """(samples,) counts without their offset, and with a half cosine at each end."""
    result = counts - offset
    for end, samples in ((result, start_samples), (result[::-1], end_samples)):
        end[:samples] *= 0.5 - 0.5 * np.cos(np.pi * np.arange(samples) / max(samples, 1))
    return result


def brought_to_rest(counts: Floats, onset: int, rate_hz: float, is_acceleration: bool) -> Floats:
    """Counts without offset that end in mid-motion, with the velocity faded out over `FADE_S`.

    Tapering acceleration would leave the ground moving, and that step would ring in the filter.
    """
    samples = min(round(FADE_S * rate_hz), counts.size - onset - 1)
    fade = 0.5 + 0.5 * np.cos(np.pi * np.arange(samples + 1) / samples)
    result = counts.copy()
    if is_acceleration:
        result[-samples:] = np.diff(np.cumsum(counts[onset:])[-samples - 1 :] * fade)
    else:
        result[-samples:] *= fade[1:]
    return result


def _frequencies_hz(length: int, rate_hz: float) -> Floats:
    """Those of a real transform, but zero."""
    return np.arange(1, length // 2 + 1, dtype=float) * (rate_hz / length)


@lru_cache(maxsize=32)
def _highpass(corner_s: float, length: int, rate_hz: float) -> Floats:
    """The gain from 0 to 1 of both passes together, (length/2 + 1,)."""
    frequency_hz = _frequencies_hz(length, rate_hz)
    corner = math.tan(math.pi * min(1 / (corner_s * rate_hz), 0.49))
    gain = 1 / (1 + (corner / np.tan(np.pi * frequency_hz / rate_hz)) ** (2 * _POLES))
    return np.concatenate([[0.0], gain])


@lru_cache(maxsize=32)
def _inverse_response(shape: Instrument, length: int, rate_hz: float) -> Complexes:
    """Acceleration per count at a gain of one, (length/2 + 1,).

    No water level at long periods: the high-pass falls faster.
    """
    frequency_hz = _frequencies_hz(length, rate_hz)
    response = shape.counts_per_acceleration(frequency_hz)
    above = frequency_hz >= min(1.0, rate_hz / 8)
    passband = np.abs(response[above]) * frequency_hz[above] ** (2 - shape.order)
    response[above] *= np.maximum(1, _WATER_LEVEL * passband[0] / passband)
    low, high = (share * rate_hz / 2 for share in HIGH_CUT)
    cut = 0.5 + 0.5 * np.cos(np.pi * np.clip((frequency_hz - low) / (high - low), 0, 1))
    return np.concatenate([[0j], np.nan_to_num(cut / response, posinf=0, neginf=0)])
