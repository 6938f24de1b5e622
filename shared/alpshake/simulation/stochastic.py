"""Ground acceleration by the stochastic method for a point source, or one on a fault.

Boore, D. M. (2003). Simulation of ground motion using the stochastic method.
Pure and Applied Geophysics 160, 635–676.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from alpshake.arrays import Floats
from alpshake.models.model import REFERENCE_VS30
from alpshake.models.site_terms import reference_vs_qwl

STRESS_BAR = 75.0  # from Mw 5
SHEAR_KM_S = 3.5
_DENSITY_G_CM3 = 2.8
_RADIATION_PARTITION_SURFACE = 0.55 * math.sqrt(0.5) * 2

# Chosen to follow the Swiss model of Edwards & Fäh (2013); they are not that paper's values.
_Q = 1200.0
_KAPPA_S = 0.016
# Reflections from the Moho hold amplitudes up between the second and third hinge.
_SPREADING_HINGES_KM = (1.0, 20.0, 70.0, 120.0, 2000.0)
_SPREADING_EXPONENTS = (1.1, 1.0, 0.3, 1.0)
_DURATION_S_PER_KM = 0.1

_SOIL_FADES_OVER_M = 150.0
_WINDOW_PEAK, _WINDOW_TAIL = 0.2, 0.05  # ε and η of the shaping window


@dataclass(frozen=True)
class Wave:
    """The S wave of one earthquake at one site."""

    mw: float
    hypocentral_km: float
    vs30: float = REFERENCE_VS30
    stress_bar: float = STRESS_BAR
    rrup_km: float | None = None  # to a finite fault. The waves still start at the hypocentre.

    @property
    def moment_dyne_cm(self) -> float:
        return float(10 ** (1.5 * self.mw + 16.05))

    @property
    def corner_hz(self) -> float:
        """Brune's corner frequency."""
        # Small Swiss earthquakes have a lower stress drop than large ones.
        stress_bar = self.stress_bar * np.clip(10 ** (0.3 * (self.mw - 5)), 0.05, 1)
        return float(4.9e6 * SHEAR_KM_S * (stress_bar / self.moment_dyne_cm) ** (1 / 3))

    @property
    def distance_km(self) -> float:
        """No site is close to all of a large fault, so motion saturates near it."""
        nearest_km = self.hypocentral_km if self.rrup_km is None else self.rrup_km
        return math.hypot(nearest_km, max(10 ** (0.43 * self.mw - 1.72), 1.0))

    @property
    def duration_s(self) -> float:
        return 1 / self.corner_hz + _DURATION_S_PER_KM * self.distance_km

    def fourier_amplitude(self, frequency_hz: Floats) -> Floats:
        """Of one horizontal component's acceleration, in cm/s: source × path × site."""
        scale = _RADIATION_PARTITION_SURFACE / (4 * math.pi * _DENSITY_G_CM3 * SHEAR_KM_S**3) / 1e20
        source = scale * self.moment_dyne_cm / (1 + (frequency_hz / self.corner_hz) ** 2)
        attenuation_s = self.distance_km / (_Q * SHEAR_KM_S) + _KAPPA_S
        path = _spreading(self.distance_km) * np.exp(-math.pi * frequency_hz * attenuation_s)
        site = np.interp(frequency_hz, *_amplification(self.vs30))
        return np.asarray((2 * math.pi * frequency_hz) ** 2 * source * path * site)


def shaped_noise_spectrum(
    times_s: Floats, duration_s: float, rng: np.random.Generator
) -> np.ndarray[tuple[int, ...], np.dtype[np.complex128]]:
    """The spectrum, of mean square 1, of white noise that sets in at time 0 and dies away."""
    b = -_WINDOW_PEAK * math.log(_WINDOW_TAIL) / (1 + _WINDOW_PEAK * (math.log(_WINDOW_PEAK) - 1))
    scaled = np.maximum(times_s, 0) / (2 * duration_s)
    noise = scaled**b * np.exp(-b / _WINDOW_PEAK * scaled) * rng.standard_normal(len(times_s))
    return np.asarray(np.fft.rfft(noise) / np.linalg.norm(noise))


def _spreading(distance_km: float) -> float:
    ln_hinges = np.log(_SPREADING_HINGES_KM)
    ln_decay = np.cumsum([0, *(np.diff(ln_hinges) * _SPREADING_EXPONENTS)])
    return math.exp(-np.interp(math.log(distance_km), ln_hinges, ln_decay))


@lru_cache(maxsize=16)
def _amplification(vs30: float) -> tuple[Floats, Floats]:
    """Quarter-wavelength amplification of Swiss reference rock, softened near the surface."""
    frequency_hz = np.geomspace(0.05, 100, 40)
    rock = np.array([reference_vs_qwl(1 / f) for f in frequency_hz])
    below_30_m = np.maximum(vs30 / (4 * frequency_hz) - 30, 0)
    velocity = rock * (vs30 / REFERENCE_VS30) ** np.exp(-below_30_m / _SOIL_FADES_OVER_M)
    return frequency_hz, np.sqrt(SHEAR_KM_S * 1000 / velocity)
