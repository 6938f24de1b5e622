"""Peaks and spectra of one record, and of the noise before it, processed alike."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import psa
from alpshake.observations import Amplitudes
from alpshake.records.checks.extent import Extent
from alpshake.records.instruments.instrument import Instrument
from alpshake.records.motion import oscillator
from alpshake.records.motion.filtering import LONG_HIGHPASS_S, Motion, brought_to_rest, tapered
from alpshake.records.motion.integration import integral
from alpshake.records.traces.window import Window

_TAPER_SHARE = 0.05
_MIN_NOISE_S = 1.0
_TAIL_S = 10.0
_TRIAL_START_S = 2.0
_TRIAL_END_S = 4.0
_SHORT_UP_TO_S, _STRONG_MARGIN_S = 0.1, 2.0


@dataclass(frozen=True)
class Record:
    """Counts that can be turned into ground motion."""

    extent: Extent
    rate_hz: float
    instrument: Instrument
    provider_highpass_s: float | None = None
    longest_highpass_s: float = LONG_HIGHPASS_S
    cut: Window | None = None  # its window, if that ends too soon
    uncut: Floats | None = None  # the counts that go on through the next earthquake
    starts_in_coda: bool = False

    @property
    def noise_s(self) -> float:
        """How much noise there is to test against. A provider's taper leaves none."""
        return 0.0 if self.provider_highpass_s else self.extent.noise.size / self.rate_hz

    @cached_property
    def offset(self) -> float:
        if self.provider_highpass_s:
            return 0.0
        has_noise = self.noise_s >= _MIN_NOISE_S
        return float((self.extent.noise if has_noise else self.extent.record).mean())

    @cached_property
    def signal(self) -> Motion:
        taper = 0 if self.provider_highpass_s else round(_TAPER_SHARE * self.extent.record.size)
        onset = self.extent.onset
        if self.cut is None:
            return self._motion(self.extent.record, min(taper, onset), taper)
        counts = tapered(self.extent.record, self.offset, min(taper, onset), 0)
        counts = brought_to_rest(counts, onset, self.rate_hz, self.instrument.order == 2)
        return Motion(counts, self.rate_hz, self.instrument, self.longest_highpass_s)

    def with_next_earthquake(self) -> Motion | None:
        """Its measures are the most that this earthquake's can be."""
        if self.uncut is None:
            return None
        taper = round(_TAPER_SHARE * self.uncut.size)
        return self._motion(self.uncut, min(taper, self.extent.onset), taper)

    @cached_property
    def noise(self) -> Motion | None:
        if self.noise_s < _MIN_NOISE_S:
            return None
        taper = min(round(_TAPER_SHARE * self.extent.record.size), self.extent.noise.size // 4)
        return self._motion(self.extent.noise, taper, taper)

    def shortened(self) -> Motion | None:
        """An incomplete record with still more cut off, to show which measures that moves."""
        extent = self.extent
        if self.provider_highpass_s or not (extent.starts_late or extent.ends_early):
            return None
        size = extent.record.size
        first = min(round(_TRIAL_START_S * self.rate_hz), size // 4) if extent.starts_late else 0
        lost = min(round(_TRIAL_END_S * self.rate_hz), size // 4) if extent.ends_early else 0
        taper = round(_TAPER_SHARE * size)
        return self._motion(extent.record[: size - lost], first or min(taper, extent.onset), taper)

    def baseline_shift_cm_s2(self) -> float:
        """A lasting offset after the shaking, from tilt or a slipping sensor; else zero."""
        tail = round(_TAIL_S * self.rate_hz)
        record = self.extent.record
        if not self.instrument.is_accelerometer or self.noise is None or record.size < 4 * tail:
            return 0.0
        weights = np.hanning(tail)
        earlier, last = record[-2 * tail :].reshape(2, tail) @ weights / weights.sum() - self.offset
        is_steady = abs(last - earlier) < 0.3 * abs(last)
        if not is_steady or abs(last) < 3 * self.extent.noise.std():
            return 0.0
        return float(abs(last)) / self.instrument.gain * 100

    def _motion(self, counts: Floats, start_taper: int, end_taper: int) -> Motion:
        prepared = tapered(counts, self.offset, start_taper, end_taper)
        return Motion(prepared, self.rate_hz, self.instrument, self.longest_highpass_s)


@dataclass(frozen=True)
class Measured:
    values: Amplitudes
    acceleration: Floats  # (samples,) in cm/s², with its pads


def measure(
    motion: Motion, highpass_s: float | None, periods_s: tuple[float, ...], damping: float
) -> Measured:
    """By name: PGA and PSA in cm/s², PGV in cm/s, PGD in cm. `damping` is a fraction."""
    acceleration, velocity = motion.acceleration(highpass_s), motion.velocity(highpass_s)
    dt_s, periods = 1 / motion.rate_hz, np.array(periods_s)
    is_short, spectrum = periods <= _SHORT_UP_TO_S, np.empty(len(periods))
    strong = _strong_part(acceleration, motion.rate_hz, damping)
    spectrum[is_short] = oscillator.psa(strong, dt_s, periods[is_short], damping)
    spectrum[~is_short] = oscillator.psa(acceleration, dt_s, periods[~is_short], damping)
    values = {
        "pga": peak(acceleration),
        "pgv": peak(velocity),
        "pgd": peak(integral(velocity, motion.rate_hz)),
    }
    names = (psa(period_s).name for period_s in periods_s)
    return Measured(values | dict(zip(names, spectrum.tolist(), strict=True)), acceleration)


def _strong_part(acceleration: Floats, rate_hz: float, damping: float) -> Floats:
    """Short periods need resampling, which is slow, and they peak within this part.

    Resonance amplifies by 1 / 2ζ, so the rest gives less than half the peak acceleration.
    """
    is_strong = np.abs(acceleration) >= damping * peak(acceleration)
    first, last = is_strong.argmax(), is_strong.size - is_strong[::-1].argmax()
    margin = round(_STRONG_MARGIN_S * rate_hz)
    return acceleration[max(first - margin, 0) : last + margin]


def step_response(
    shift_cm_s2: float, highpass_s: float, periods_s: tuple[float, ...]
) -> Amplitudes:
    """About what a step in acceleration leaves in each measure after the high-pass."""
    corner_s = highpass_s / (2 * math.pi)
    squares = {psa(t).name: (highpass_s / t) ** 2 for t in periods_s}
    spectrum = {name: shift_cm_s2 * min(1, x * (0.13 + 0.25 * x)) for name, x in squares.items()}
    peaks = {"pga": 0.5, "pgv": 0.33 * corner_s, "pgd": 0.13 * corner_s**2}
    return {name: shift_cm_s2 * factor for name, factor in peaks.items()} | spectrum


def peak(samples: Floats) -> float:
    return float(max(samples.max(), -samples.min()))
