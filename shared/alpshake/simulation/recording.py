"""What one simulated station records: P and S waves and noise, in counts."""

import math
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.models.model import REFERENCE_VS30
from alpshake.simulation.sensors import FULL_SCALE_COUNTS, SensorModel, Spectrum
from alpshake.simulation.stochastic import SHEAR_KM_S, Wave, shaped_noise_spectrum

_P_KM_S = 6.0
# Amplitudes against the horizontal S wave's.
_P_HORIZONTAL, _P_VERTICAL, _S_VERTICAL = 0.12, 0.25, 0.65
_CODA, _CODA_LENGTHENING = 0.2, 4.0
# Noise in cm/s² per √Hz: a floor, and ocean microseisms around 5 s.
_NOISE_FLOOR, _MICROSEISM, _MICROSEISM_HZ = 2e-6, 4e-5, 0.2


def ground_motion(wave: Wave, gain: float, times_s: Floats, rng: np.random.Generator) -> Spectrum:
    """The discrete spectra of east, north and up acceleration in cm/s², times after the origin."""
    dt_s = times_s[1] - times_s[0]
    frequency_hz = np.fft.rfftfreq(len(times_s), dt_s)
    after_p, after_s = (times_s - wave.hypocentral_km / v for v in (_P_KM_S, SHEAR_KM_S))
    horizontal = _causal(wave.fourier_amplitude(frequency_hz))
    # Soil amplifies the horizontals alone, which is what H/V ratios rely on.
    vertical = _causal(replace(wave, vs30=REFERENCE_VS30).fourier_amplitude(frequency_hz))

    def component(filtered_by: Spectrum, p_share: float, s_share: float) -> Spectrum:
        bursts = (
            p_share * shaped_noise_spectrum(after_p, wave.duration_s, rng)
            + s_share * shaped_noise_spectrum(after_s, wave.duration_s, rng)
            + _CODA * shaped_noise_spectrum(after_s, wave.duration_s * _CODA_LENGTHENING, rng)
        )
        return np.asarray(gain * filtered_by * bursts / dt_s + _noise(frequency_hz, dt_s, rng))

    east, north = (component(horizontal, _P_HORIZONTAL, 1.0) for _ in "EN")
    return np.array([east, north, component(vertical, _P_VERTICAL, _S_VERTICAL)])


def digitise(
    motion: Spectrum, sensor: SensorModel, sampling_hz: float, rng: np.random.Generator
) -> npt.NDArray[np.int32]:
    """Counts, with the digitiser's offset and noise, clipped at its full scale."""
    frequency_hz = np.linspace(0, sampling_hz / 2, motion.shape[1])
    counts = np.fft.irfft(motion * sensor.counts_per_cm_s2(frequency_hz))
    counts += rng.normal(0, 2000, (3, 1)) + rng.normal(0, sensor.noise_counts, counts.shape)
    return np.asarray(counts.clip(-FULL_SCALE_COUNTS, FULL_SCALE_COUNTS).round(), dtype=np.int32)


def _causal(amplitude: Floats) -> Spectrum:
    """The minimum-phase filter of this amplitude, so that no motion comes before its wave."""
    # The double zero at 0 Hz is taken out first: the cepstrum cannot hold it.
    samples = 2 * (len(amplitude) - 1)
    difference = (1 - np.exp(-2j * math.pi * np.arange(len(amplitude)) / samples)) ** 2
    smooth = amplitude[1:] / np.abs(difference[1:])
    cepstrum = np.fft.irfft(np.log(np.maximum(np.append(smooth[0], smooth), smooth[0] * 1e-15)))
    cepstrum[1 : samples // 2] *= 2
    cepstrum[samples // 2 + 1 :] = 0
    return np.asarray(np.exp(np.fft.rfft(cepstrum)) * difference)


def _noise(frequency_hz: Floats, dt_s: float, rng: np.random.Generator) -> Spectrum:
    octaves = np.log2(np.maximum(frequency_hz, 1e-9) / _MICROSEISM_HZ)
    density = _NOISE_FLOOR + _MICROSEISM * np.exp(-2 * octaves**2)
    white = np.fft.rfft(rng.standard_normal(2 * (len(frequency_hz) - 1)))
    return np.asarray(white * density / math.sqrt(2 * dt_s))
