"""Which of a record's measures can be trusted: the noise test, period by period."""

import math
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import psa
from alpshake.observations import Amplitudes
from alpshake.records.motion.filtering import HIGH_CUT
from alpshake.records.motion.fourier import fast_length
from alpshake.records.motion.measuring import Record
from alpshake.records.motion.plan import TESTED_PERIODS_S

_CYCLES_OF_NOISE = 3
_PROVIDER_CORNER_SHARE = 0.8  # of a provider's corner period, beyond which its filter shows
_FULL_BAND_HZ = 50.0  # sampled slower than this, a record may miss the frequencies of PGA
_MAX_EDGE_ENERGY = 0.1
_ANCHOR_UP_TO_S = 2.0  # below the microseisms


@dataclass(frozen=True)
class Usability:
    unusable: frozenset[str] = frozenset()
    unchecked: frozenset[str] = frozenset()
    max_period_s: float | None = None
    notes: tuple[str, ...] = ()


def assess(
    record: Record,
    values: Amplitudes,
    noise: Amplitudes,
    acceleration: Floats,
    periods_s: tuple[float, ...],
    min_ratio: float,
    incomplete: set[str],
) -> Usability:
    """`periods_s` includes the periods that are always tested; `incomplete` measures fail."""
    ratios = {name: value / max(noise.get(name, 0), 1e-30) for name, value in values.items()}
    unusable = {name for name, ratio in ratios.items() if ratio < min_ratio} | incomplete
    names = {period_s: psa(period_s).name for period_s in periods_s}
    shortest_s, longest_s, notes = _band(record)
    unusable |= {name for t, name in names.items() if t > longest_s}
    beyond_band = {name for t, name in names.items() if t < shortest_s}
    if record.rate_hz < _FULL_BAND_HZ:
        unusable |= beyond_band | ({"pga"} if _reaches_band_edge(acceleration) else set())
    elif beyond_band and _reaches_band_edge(acceleration):
        unusable |= beyond_band  # else so stiff an oscillator only follows the ground
    max_period_s = _limit_s({t: ratios[n] for t, n in names.items() if n not in unusable})
    unusable |= {name for t, name in names.items() if t > (max_period_s or 0)}
    needs_s = {"pga": 1.0, "pgv": 1.0, "pgd": 10.0} | {name: t for t, name in names.items()}
    unchecked = {name for name, t in needs_s.items() if record.noise_s < _CYCLES_OF_NOISE * t}
    if record.starts_in_coda:  # which is richest in the periods that cannot be tested
        unusable |= unchecked
    return Usability(frozenset(unusable), frozenset(unchecked - unusable), max_period_s, notes)


def _limit_s(passing: dict[float, float]) -> float | None:
    """Where the band around the best ratio ends. Beyond a failure, a pass is mostly luck."""
    tested = [t for t in TESTED_PERIODS_S if t in passing]
    if not tested:
        return max((t for t in passing if t < TESTED_PERIODS_S[0]), default=None)
    best_s = max(tested, key=lambda t: (t <= _ANCHOR_UP_TO_S, passing[t]))
    fails_s = min(
        (t for t in TESTED_PERIODS_S if t > best_s and t not in passing), default=math.inf
    )
    return max(t for t in tested if t < fails_s)


def _band(record: Record) -> tuple[float, float, tuple[str, ...]]:
    """The periods that sampling, instrument and earlier filters let through."""
    top_hz = HIGH_CUT[0] * record.rate_hz / 2
    shortest_s, longest_s, notes = 1.25 / top_hz, record.instrument.max_period_s, []
    if record.rate_hz < _FULL_BAND_HZ:
        notes.append(f"sampled at {record.rate_hz:g} Hz: PGA is band-limited to {top_hz:g} Hz")
    if record.provider_highpass_s:
        longest_s = min(longest_s, _PROVIDER_CORNER_SHARE * record.provider_highpass_s)
        notes.append(f"already high-passed at {record.provider_highpass_s:.3g} s by its provider")
    return shortest_s, longest_s + 1e-9, tuple(notes)


def _reaches_band_edge(acceleration: Floats) -> bool:
    """With much energy in the band's top quarter, more lies beyond, and PGA is only a floor."""
    energy = np.abs(np.fft.rfft(acceleration, fast_length(acceleration.size))) ** 2
    edge = round(0.75 * HIGH_CUT[0] * energy.size)
    return bool(energy[edge:].sum() > _MAX_EDGE_ENERGY * energy.sum())
