"""An instrument's response as a chain of stages, and its shape against frequency (SEED manual)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats

Complexes = npt.NDArray[np.complex128]

_FIR_POINTS = 513


@dataclass(frozen=True)
class Analogue:
    """Poles and zeros in rad/s."""

    zeros: tuple[complex, ...]
    poles: tuple[complex, ...]
    normalisation: float = 1.0
    normalised_hz: float | None = None  # where the stated factor should make the amplitude 1
    unit_rad_s: float = 1.0  # of the roots as they were written: 2π for Hz

    def rescaled(self, factor: float) -> "Analogue":
        """The same written numbers, read in a unit that many times larger."""
        return Analogue(
            tuple(zero * factor for zero in self.zeros),
            tuple(pole * factor for pole in self.poles),
            self.normalisation * factor ** (len(self.poles) - len(self.zeros)),
            self.normalised_hz,
            self.unit_rad_s * factor,
        )

    def at(self, frequency_hz: Floats) -> Complexes:
        s = 2j * np.pi * frequency_hz
        above, below = np.full_like(s, self.normalisation), np.ones_like(s)
        for zero in self.zeros:
            above *= s - zero
        for pole in self.poles:
            below *= s - pole
        return np.asarray(above / below, dtype=complex)


@dataclass(frozen=True)
class Digital:
    """Coefficients of z⁻ⁿ, at the stage's input rate."""

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    rate_hz: float

    @property
    def is_finite(self) -> bool:
        return len(self.denominator) < 2

    def at(self, frequency_hz: Floats) -> Complexes:
        if not self.is_finite:
            delay = np.exp(-2j * np.pi * frequency_hz / self.rate_hz)
            above, below = (np.polyval(c[::-1], delay) for c in (self.numerator, self.denominator))
            return np.asarray(above / below, dtype=complex)
        # A finite filter is smooth, and a table is much quicker than hundreds of terms.
        top_hz = min(float(2 ** np.ceil(np.log2(max(frequency_hz.max(), 1)))), self.rate_hz / 2)
        table_hz, table = _fir_table(self, top_hz)
        return np.asarray(np.interp(frequency_hz, table_hz, table), dtype=complex)


@dataclass(frozen=True)
class Tabulated:
    """Amplitude and phase at listed frequencies, in rising order."""

    frequency_hz: tuple[float, ...]
    amplitude: tuple[float, ...]
    phase_deg: tuple[float, ...]

    def at(self, frequency_hz: Floats) -> Complexes:
        wanted, listed = np.log(frequency_hz), np.log(self.frequency_hz)
        ln_amplitude = np.interp(wanted, listed, np.log(self.amplitude))
        phase = np.interp(wanted, listed, np.unwrap(np.radians(self.phase_deg)))
        return np.asarray(np.exp(ln_amplitude + 1j * phase), dtype=complex)


Filter = Analogue | Digital | Tabulated


@dataclass(frozen=True)
class Stage:
    gain: float | None = None
    gain_hz: float = 0.0
    input_units: str = ""
    output_units: str = ""
    filter: Filter | None = None
    output_rate_hz: float = 0.0  # of a digital stage that states it


@dataclass(frozen=True)
class Response:
    sensitivity: float | None = None  # counts per input unit, as stated
    sensitivity_hz: float = 1.0
    input_units: str = ""
    stages: tuple[Stage, ...] = ()
    damage: str = ""  # why the stages could not be read


def amplitude_at(response_filter: Filter, frequency_hz: float) -> float:
    with np.errstate(all="ignore"):
        return float(np.abs(response_filter.at(np.array([frequency_hz])))[0])


@lru_cache(maxsize=512)
def _fir_table(fir: Digital, top_hz: float) -> tuple[Floats, Complexes]:
    """The filter without its delay, which digitisers take out of the time stamps."""
    taps = np.array(fir.numerator)
    frequency_hz = np.linspace(0, top_hz, _FIR_POINTS)
    delay_samples = np.dot(np.arange(taps.size), taps) / (taps.sum() or 1.0)
    angle = 2 * np.pi * frequency_hz / fir.rate_hz
    return frequency_hz, np.polyval(taps[::-1], np.exp(-1j * angle)) * np.exp(
        1j * angle * delay_samples
    )
