"""Two typical instruments on a 24-bit digitiser."""

import math
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats

FULL_SCALE_COUNTS = 2**23 - 1

Spectrum = npt.NDArray[np.complex128]


@dataclass(frozen=True)
class SensorModel:
    letter: str  # the second of the channel code
    unit: str
    counts_per_unit: float  # at 1 Hz
    zeros: tuple[complex, ...]  # rad/s
    poles: tuple[complex, ...]
    noise_counts: float

    @property
    def normalisation(self) -> float:
        return float(1 / abs(self._shape(np.array([1.0]))[0]))

    def counts_per_cm_s2(self, frequency_hz: Floats) -> Spectrum:
        response = self.counts_per_unit / 100 * self.normalisation * self._shape(frequency_hz)
        if self.unit == "M/S":
            response /= 2j * math.pi * np.maximum(frequency_hz, 1e-9)
        return response

    def _shape(self, frequency_hz: Floats) -> Spectrum:
        s = 2j * math.pi * frequency_hz
        shape = np.ones_like(s, dtype=complex)
        for zero in self.zeros:
            shape *= s - zero
        for pole in self.poles:
            shape /= s - pole
        return shape


def _damped_poles(frequency_hz: float) -> tuple[complex, complex]:
    part = 2 * math.pi * frequency_hz * math.sqrt(0.5)
    return complex(-part, part), complex(-part, -part)


# Full scale is 2 g, and 1.3 cm/s.
ACCELEROMETER = SensorModel("N", "M/S**2", 427_700.0, (), _damped_poles(200), noise_counts=2.0)
BROADBAND = SensorModel("H", "M/S", 6.3e8, (0j, 0j), _damped_poles(1 / 120), noise_counts=3.0)
