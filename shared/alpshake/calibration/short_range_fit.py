"""Fitting the short range to pairs of stations that stand close together.

Within one earthquake, the difference of two residuals d km apart has the variance

    2 [record² + Σₛ (pathₛ² + siteₛ²) (1 − ρₛ(d))]

over the scales s. The range and the own share of the local scale are those that make the
differences of all measures most likely. They are tried on a grid.
"""

import itertools
from collections.abc import Iterable

import numpy as np

from alpshake.arrays import Floats
from alpshake.calibration.likelihood import Likelihood
from alpshake.geodesy import chords_km
from alpshake.maps.terms import MAX_SHORT_RANGE_KM, ShortRange

_MIN_PAIRS = 30  # of stations within `_CLOSE_KM`; with fewer, the defaults stay
_CLOSE_KM = 2.0
_RANGES_KM = np.geomspace(0.5, MAX_SHORT_RANGE_KM, 28).round(2).tolist()
_OWN_SHARES = np.arange(0.05, 0.96, 0.05).round(2).tolist()


def fit_short_range(fits: Iterable[Likelihood]) -> ShortRange:
    by_measure = [_close_pairs(fit) for fit in fits]
    km, squared, local, rest, weight = np.hstack(by_measure)
    if weight[km < _CLOSE_KM].sum() < _MIN_PAIRS * len(by_measure):
        return ShortRange()

    def misfit(tried: ShortRange) -> float:
        variance = 2 * (rest + local * (1 - tried.correlation(km.astype(np.float32))))
        return float(weight @ (np.log(variance) + squared / variance))

    tried = itertools.product(_RANGES_KM, _OWN_SHARES)
    return min((ShortRange(range_km=km, own_share=share) for km, share in tried), key=misfit)


def _close_pairs(fit: Likelihood) -> Floats:
    """By pair: the distance, the squared difference, the local variance, the other variances
    and a weight. Two sites count once, however many earthquakes they have recorded."""
    records, scatter = fit.records, fit.scatter
    variances = scatter.variances()
    km = chords_km(records.sites.xyz, records.sites.xyz)
    found, keys = [], []
    for event, at in zip(records.events, records.columns, strict=True):
        one, other = np.nonzero((km[at[:, None], at] < MAX_SHORT_RANGE_KM) & (at[:, None] < at))
        # Records with different filters have different levels, and lone horizontals scatter more.
        known = event.known[one, one] + event.known[other, other] - 2 * event.known[one, other]
        rest = (
            scatter["record"] ** 2 + variances[1:] @ (1 - event.stack[1:, one, other]) + known / 2
        )
        squared = (event.over_rock[one] - event.over_rock[other]) ** 2
        found.append([km[at[one], at[other]], squared, np.full(len(one), variances[0]), rest])
        keys.append(at[one] * len(km) + at[other])
    _, pair, counts = np.unique(np.concatenate(keys), return_inverse=True, return_counts=True)
    return np.vstack([np.hstack(found), 1 / counts[pair]])
