"""Noticing that a station suddenly reads more or less than it used to, as after a wrong gain."""

import math
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

from alpshake.rejections import RejectionKind
from alpshake.store.views import StationOutcome

# A gain scales every measure alike; these are the least troubled by noise.
_MEASURES = ("pga", "pgv", "psa_0.3", "psa_1")
_SCATTER = 0.35  # ln; from event to event at one station, unless its own is wider
_MAD_TO_SIGMA = 1.4826
_LEAST_FACTOR = 2.5
_LEAST_SCORE = 3.3
_LEAST_PAST = 3  # events; a station term stands for as many


class Jump(NamedTuple):
    factor: float
    since: StationOutcome


def residual_of(outcome: StationOutcome) -> float | None:
    """ln(observed / predicted from the other stations), over the robust measures."""
    if outcome.reason.kind is RejectionKind.TOO_FAR:  # the models say little of such distances
        return None
    residuals = [outcome.residuals[m] for m in _MEASURES if m in outcome.residuals]
    return fmean(residuals) if residuals else None


def find_jump(history: Sequence[StationOutcome]) -> Jump | None:
    """The clearest step in a station's level, if it lasts to the newest event. Oldest first."""
    # The term is added back, since the service would otherwise learn a wrong gain away.
    rated = [(o, r + _term(o)) for o in history if (r := residual_of(o)) is not None]
    if not rated:
        return None
    past = [_term(rated[0][0])] * _LEAST_PAST if rated[0][0].station_term else []
    levels = past + [level for _, level in rated]
    steps = [(*_step(levels[:i], levels[i:]), i) for i in range(_LEAST_PAST, len(levels))]
    score, shift, index = max(steps, default=(0, 0, 0))
    if score < _LEAST_SCORE:
        return None
    return Jump(math.exp(shift), rated[index - len(past)][0])


def _term(outcome: StationOutcome) -> float:
    terms = [outcome.station_term.get(m, 0) for m in _MEASURES if m in outcome.residuals]
    return fmean(terms)


def _step(before: list[float], after: list[float]) -> tuple[float, float]:
    """A step's size in standard errors, zero unless it is large and lasts; and in ln units."""
    old, new = median(before), median(after)
    shift = new - old
    has_moved = all((level - old) / shift > 0.5 for level in (after[0], after[-1]) if shift)
    if abs(shift) < math.log(_LEAST_FACTOR) or not has_moved:
        return 0, shift
    deviations = [abs(level - old) for level in before] + [abs(level - new) for level in after]
    scatter = max(_SCATTER, _MAD_TO_SIGMA * median(deviations))
    # Means place the step; a median would not mind events on its wrong side.
    size = min(abs(shift), abs(fmean(after) - fmean(before)))
    return size / (scatter * math.sqrt(1 / len(before) + 1 / len(after))), shift
