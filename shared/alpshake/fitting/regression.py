"""The one-stage maximum-likelihood regression of Joyner & Boore (1993), for Eq. 1.

The errors are an event's term and a record's own. Given their ratio and the saturation distance
r3·10^(r4·M), the other coefficients follow from least squares on records from which a part of
their event's mean was taken. So only three numbers are searched for, and no matrix grows with the
square of the records.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from alpshake.arrays import Floats, Ints
from alpshake.errors import InputError
from alpshake.models.published.cauzzi_2011 import MIN_DISTANCE_KM

_LINEAR = ("c1", "m1", "m2", "r1", "r2")
# ln(τ²/φ²), ln of the saturation distance in km at the largest magnitude, and r4.
_BOUNDS = np.array([(-14.0, 14.0), (math.log(0.001), math.log(100)), (0.0, 1.0)])
_STARTS = ((0.0, math.log(1), 0.1), (0.0, math.log(10), 0.5))


@dataclass(frozen=True)
class RegressionData:
    event: Ints  # 0, 1, 2… without gaps
    mw: Floats
    distance_km: Floats
    terms: Mapping[str, Floats]  # further linear predictors, by the name of their coefficient
    log10_y: Floats


@dataclass(frozen=True)
class Solution:
    """In log10 units."""

    coefficients: dict[str, float]
    errors: dict[str, float]  # standard errors, of those that were free to move
    tau: float
    phi: float
    between: Floats  # the term of each record's event
    within: Floats


def regress(records: RegressionData, fixed: Mapping[str, float]) -> Solution:
    """The most likely coefficients, with those in `fixed` held."""
    likelihood = _Likelihood(records, fixed)
    likelihood.check_determined(np.array(_STARTS[1]))
    searches = [
        minimize(likelihood.deviance, start, method="L-BFGS-B", bounds=_BOUNDS, tol=1e-12)
        for start in _STARTS
    ]
    return likelihood.solution(min(searches, key=lambda search: search.fun).x)


class _Likelihood:
    def __init__(self, records: RegressionData, fixed: Mapping[str, float]) -> None:
        self._records, self._fixed = records, fixed
        self._counts = np.bincount(records.event)
        self._distance_km = np.maximum(records.distance_km, MIN_DISTANCE_KM)
        self._free = [name for name in (*_LINEAR, *records.terms) if name not in fixed]

    def deviance(self, point: Floats) -> float:
        """−2 ln L a record, less a constant, at the best linear coefficients and φ."""
        _, variance = self._least_squares(point)
        spread = np.log1p(self._counts * math.exp(point[0])).sum()
        return float(math.log(variance) + spread / len(self._records.mw))

    def check_determined(self, point: Floats) -> None:
        design, _ = self._design(point)
        records, events = len(design), len(self._counts)
        means = self._event_means(design)
        per_event = np.isclose(design, means[self._records.event]).all(axis=0).sum()
        if events < per_event + 2 or records < events + len(self._free) + 2:
            raise InputError(
                f"{records} records of {events} events are too few: this form needs "
                f"{per_event + 2} events, and {len(self._free) + 2} more records than events"
            )
        scaled = design / np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        independent = np.abs(np.diag(np.linalg.qr(scaled, mode="r"))) > 1e-8
        if not independent.all():
            name = self._free[int(np.argmin(independent))]
            raise InputError(f"the records cannot determine {name}: hold it, as in {name}=0")

    def solution(self, point: Floats) -> Solution:
        linear, variance = self._least_squares(point)
        design, target = self._design(point)
        residual = target - design @ linear
        weight = self._counts * math.exp(point[0])
        between = (weight / (1 + weight) * self._event_means(residual))[self._records.event]
        r3, r4 = self._saturation(point)
        found = dict(zip(self._free, linear.tolist(), strict=True))
        coefficients = {**found, "r3": r3, "r4": r4, **self._fixed}
        return Solution(
            coefficients=coefficients,
            errors=self._errors(point, coefficients, variance),
            tau=math.sqrt(variance * math.exp(point[0])),
            phi=math.sqrt(variance),
            between=between,
            within=residual - between,
        )

    def _saturation(self, point: Floats) -> tuple[float, float]:
        r4 = self._fixed.get("r4", float(point[2]))
        return self._fixed.get("r3", math.exp(point[1]) / 10 ** (r4 * self._records.mw.max())), r4

    def _design(self, point: Floats) -> tuple[Floats, Floats]:
        """The free predictors, and what the fixed ones leave of the data."""
        mw = self._records.mw
        r3, r4 = self._saturation(point)
        path = np.log10(self._distance_km + r3 * 10 ** (r4 * mw))
        columns = dict(zip(_LINEAR, (np.ones_like(mw), mw, mw**2, path, mw * path), strict=True))
        columns |= self._records.terms
        held = sum(value * columns[name] for name, value in self._fixed.items() if name in columns)
        design = np.array([columns[name] for name in self._free]).reshape(-1, len(mw)).T
        return design, self._records.log10_y - held

    def _least_squares(self, point: Floats) -> tuple[Floats, float]:
        design, target = (self._whitened(part, point) for part in self._design(point))
        linear = np.linalg.lstsq(design, target)[0].astype(float)
        return linear, max(float(np.mean((target - design @ linear) ** 2)), 1e-24)

    def _whitened(self, values: Floats, point: Floats) -> Floats:
        """Take off the share of each event's mean that leaves the errors independent."""
        share = 1 - 1 / np.sqrt(1 + self._counts * math.exp(point[0]))
        return np.asarray(values - (self._event_means(values).T * share).T[self._records.event])

    def _event_means(self, values: Floats) -> Floats:
        columns = values.reshape(len(values), -1).T
        sums = np.array([np.bincount(self._records.event, column) for column in columns])
        return np.asarray((sums / self._counts).T.reshape(len(self._counts), *values.shape[1:]))

    def _errors(self, point: Floats, c: dict[str, float], variance: float) -> dict[str, float]:
        """From the model made linear at the solution. A value on a bound has none."""
        mw = self._records.mw
        growth = 10 ** (c["r4"] * mw)
        by_r3 = (c["r1"] + c["r2"] * mw) * growth / (self._distance_km + c["r3"] * growth)
        slopes = {"r3": by_r3 / math.log(10), "r4": by_r3 * c["r3"] * mw}
        inside = ~np.isclose(point[:, None], _BOUNDS, atol=1e-6).any(axis=1)
        moves = {"r3": inside[1], "r4": inside[1] and inside[2] and c["r3"] > 0}
        names = [name for name in slopes if moves[name] and name not in self._fixed]
        jacobian = np.column_stack([self._design(point)[0], *(slopes[name] for name in names)])
        whitened = self._whitened(jacobian, point)
        scale = np.maximum(np.linalg.norm(whitened, axis=0), 1e-300)
        errors = np.linalg.norm(np.linalg.pinv(whitened / scale), axis=1) / scale
        return dict(
            zip([*self._free, *names], (errors * math.sqrt(variance)).tolist(), strict=True)
        )
