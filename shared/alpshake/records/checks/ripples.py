"""Clipping ahead of the anti-alias filter, which covers the limit with ripples of a tenth or so.

No two peaks are then equal. But real swings grow more numerous as they get smaller, and have round
crests; clipped ones crowd below the top, and the wider ones are level between steep flanks.
"""

import math

import numpy as np

from alpshake.arrays import Floats

_FLOOR = 0.5  # of the peak; smaller swings are not looked at
_CROWDS = (0.05, 0.1, 0.15, 0.2, 0.27)  # widths below the top, in natural-log units
_SURE_CROWDING = 10.0
_SOME_CROWDING = 4.0
_TOP = 0.72  # of the peak, which a causal filter's overshoot lifts above the limit
_LEVEL_BAND = 0.04
_MAX_OVERSHOOT = 1.25
_MIN_LEVEL_SAMPLES = 4
_LEVEL = 6.0  # how many times steeper its flanks are than a level crest
_SURELY_LEVEL = 30.0  # of two or more crests together; real records reach 17
_MAX_CRESTS = 50


def rippled_limit(centred: Floats, step: float) -> str:
    """What shows such a limit; empty if nothing does. `step` is one count."""
    size = np.abs(centred)
    top = float(size.max())
    high = np.flatnonzero(size > _FLOOR * top)
    is_first = (np.diff(high, prepend=-2) > 1) | (np.diff(np.sign(centred[high]), prepend=0) != 0)
    firsts = np.flatnonzero(is_first)
    heights, widths = np.maximum.reduceat(size[high], firsts), np.diff(firsts, append=high.size)
    crowding = _crowding(np.log(top / heights))
    wide = np.flatnonzero((heights > _TOP * top) & (widths >= _MIN_LEVEL_SAMPLES))[:_MAX_CRESTS]
    crests = [_levelness(centred, high[firsts[k]], widths[k], step) for k in wide]
    level = [crest for crest in crests if crest > _LEVEL]
    if len(level) > 1 and (sum(level) > _SURELY_LEVEL or crowding > _SOME_CROWDING):
        return f"has {len(level)} peaks cut off at one level"
    return "has its peaks crowded at one level" if crowding > _SURE_CROWDING else ""


def _crowding(depths: Floats) -> float:
    """Minus the log of the chance of so many peaks so near the top, if they were evenly spread."""
    others, most = depths.size - 1, 0.0
    for width in _CROWDS:
        inside, expected = np.count_nonzero(depths < width) - 1, width / -math.log(_FLOOR)
        if inside > expected * others:  # Chernoff's bound on the binomial tail
            parts = ((inside, expected), (others - inside, 1 - expected))
            most = max(most, sum(n * math.log(n / others / p) for n, p in parts if n))
    return most


def _levelness(centred: Floats, start: int, width: int, step: float) -> float:
    """The slope of a swing's gentler flank over the mean slope along its crest."""
    if start < 2 or start + width + 2 > centred.size:
        return 0.0
    swing = centred[start - 2 : start + width + 2] * np.sign(centred[start])
    limit = np.sort(swing[2:-2])[width // 2]
    near = 2 + np.flatnonzero(np.abs(swing[2:-2] - limit) < _LEVEL_BAND * limit)
    first, last = near[0], near[-1]
    if last - first + 1 < _MIN_LEVEL_SAMPLES or swing.max() > _MAX_OVERSHOOT * limit:
        return 0.0
    along = np.abs(np.diff(swing[first : last + 1])).mean() + max(1e-3 * limit, step)
    return float(min(swing[first] - swing[first - 2], swing[last] - swing[last + 2]) / 2 / along)
