"""Site classes from the mean H/V ratio of response spectra (Di Alessandro et al.).

The paper gives the period bands and the level of 2. It does not say when a second bump is a
peak, or a peak broad: those three thresholds are ours.
"""

from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats

PERIODS_S = tuple(float(f"{period_s:.4g}") for period_s in np.geomspace(0.05, 2, 61))
FLAT_BELOW = 2.0
BAND_EDGES_S = (0.2, 0.4, 0.6)

_RIVAL_HEIGHT = 0.75  # of the highest peak; a layer's overtones stay below it
_TROUGH_DEPTH = 0.8  # of the lower peak
_BROAD_PERIOD_RATIO = 4.0  # between the periods where the ratio is 1/√2 of the peak


@dataclass(frozen=True)
class SiteClass:
    name: str
    predominant_period_s: float | None  # none for a flat ratio
    peak_ratio: float


def classify_ratio(periods_s: Floats, ratio: Floats) -> SiteClass:
    """Periods ascend.

    >>> classify_ratio(np.array([0.1, 0.3, 1.0]), np.array([1.0, 4.0, 1.0])).name
    'CL-II'
    """
    top = int(np.argmax(ratio))
    period_s, height = float(periods_s[top]), float(ratio[top])
    if height < FLAT_BELOW:
        return SiteClass("CL-V", None, height)
    is_long = periods_s[_peaks(ratio)] >= BAND_EDGES_S[0]
    if is_long.any() and not is_long.all():
        name = "CL-VII"
    elif is_long.all() and (len(is_long) > 1 or _is_broad(periods_s, ratio, top)):
        name = "CL-VI"
    else:
        band = int(np.searchsorted(BAND_EDGES_S, period_s, side="right"))
        name = ("CL-I", "CL-II", "CL-III", "CL-IV")[band]
    return SiteClass(name, period_s, height)


def _peaks(ratio: Floats) -> list[int]:
    """From the highest point down, those that a trough parts from every higher peak."""
    peaks: list[int] = []
    for index in np.argsort(-ratio, kind="stable").tolist():
        if ratio[index] < max(FLAT_BELOW, _RIVAL_HEIGHT * float(ratio.max())):
            break
        troughs = (ratio[min(index, peak) : max(index, peak) + 1].min() for peak in peaks)
        if all(trough <= _TROUGH_DEPTH * ratio[index] for trough in troughs):
            peaks.append(index)
    return peaks


def _is_broad(periods_s: Floats, ratio: Floats, top: int) -> bool:
    below = np.flatnonzero(ratio < ratio[top] / np.sqrt(2))
    first = below[below < top].max(initial=-1) + 1
    last = below[below > top].min(initial=len(ratio)) - 1
    return bool(periods_s[last] / periods_s[first] > _BROAD_PERIOD_RATIO)
