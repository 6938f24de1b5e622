"""Maximum-likelihood variances of one measure, from many earthquakes.

The covariance is C + Z K Zᵀ: C has a block for each earthquake, K is the site field's, and Z
says which site made each record. Woodbury's identity keeps every matrix as small as one earthquake
or the list of sites: with Q the inverse of the covariance and Λ = Zᵀ C⁻¹ Z, Zᵀ Q Z is
(K + Λ⁻¹)⁻¹. The steps are those of average information (Gilmour et al. 1995, Biometrics 51), in
the logarithms of the variances.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, solve_triangular

from alpshake.algebra import lower_inverse, upper_factor, whitener
from alpshake.arrays import Floats, Floats32
from alpshake.calibration.records import Records
from alpshake.maps.site_terms import FREE_LEVEL_SIGMA, information_factor
from alpshake.maps.terms import (
    PATH_FIELDS,
    SITE_FIELDS,
    STARTING_SCATTER,
    TREND_SHAPES,
    TRENDS,
    Scatter,
    covariance_of,
)

_FITTED_TRENDS = tuple(trend.name for trend in TRENDS if trend.name != "event")
_TREND_ROWS = np.array([[term == row for row in TREND_SHAPES] for term in _FITTED_TRENDS], float)
_PATH_KERNELS, _SITE_KERNELS = ([one.kernel for one in own] for own in (PATH_FIELDS, SITE_FIELDS))
# Those of one earthquake come first.
_OWN_TERMS = (*_FITTED_TRENDS, *(field.name for field in PATH_FIELDS), "record")
_TERMS = (*_OWN_TERMS, *(field.name for field in SITE_FIELDS))
# A weak pull towards the neutral values keeps a term that the data cannot see from running away.
_LN_VARIANCE_PRIOR_SIGMA = 2.0
_MAX_STEP = 1.5
_MAX_STEPS = 40
_ENOUGH_GAIN = 0.05  # in log likelihood


class Likelihood:
    """Of the records, at one value of the variances."""

    def __init__(self, records: Records, scatter: Scatter) -> None:
        self.records, self.scatter = records, scatter
        roots = [whitener(event.covariance(scatter)) for event in records.events]
        self._precisions = [root.T @ root for root in roots]
        field = covariance_of(scatter.variances(SITE_FIELDS), records.site_stack).astype(float)
        information = np.zeros_like(field)
        for at, precision in zip(records.columns, self._precisions, strict=True):
            information[at[:, None], at] += precision
        of_information = information_factor(information)
        self._field, self._factor = field, upper_factor(field + lower_inverse(of_information))
        ln_determinant = 2 * np.log(self._factor.diagonal() * of_information.diagonal()).sum()
        self._weights = self._solve([event.over_rock for event in records.events])
        misfit = sum(w @ e.over_rock for w, e in zip(self._weights, records.events, strict=True))
        ln_determinant -= 2 * sum(np.log(root.diagonal()).sum() for root in roots)
        self.ln_value = float(-(misfit + ln_determinant) / 2)

    def gradient_and_information(self) -> tuple[Floats, Floats]:
        """By the logarithms of `variances_of`."""
        records = self.records
        by_site = records.site_stack @ self._to_sites(self._weights).astype(np.float32)
        half = lower_inverse(self._single_factor)
        half[np.diag_indices_from(half)] /= 2
        site_traces = 2 * np.einsum("kij,ij->k", records.site_stack, half)[_SITE_KERNELS]
        products, traces = [], np.zeros(len(_OWN_TERMS))
        for index, (event, weights) in enumerate(zip(records.events, self._weights, strict=True)):
            block, shapes = self._own_block(index), event.trends
            trends = _TREND_ROWS @ (shapes * (shapes @ weights)[:, None])
            lasting = by_site[_SITE_KERNELS][:, records.columns[index]]
            paths = (event.stack @ weights)[_PATH_KERNELS]
            products.append(np.vstack([trends, paths, weights, lasting]).T)
            trend_traces = _TREND_ROWS @ np.einsum("ij,ij->i", shapes @ block, shapes)
            path_traces = np.einsum("kij,ij->k", event.stack, block)[_PATH_KERNELS]
            traces += [*trend_traces, *path_traces, block.trace()]
        variances, stacked = variances_of(self.scatter), np.vstack(products)
        gradient = np.concatenate(self._weights) @ stacked - np.append(traces, site_traces)
        information = stacked.T @ np.vstack(self._solve(products))
        return variances * gradient / 2, np.outer(variances, variances) * information / 2

    def leave_one_out_scores(self) -> list[Floats]:
        """Each record against all others, in standard deviations."""
        return [w / np.sqrt(self._own_block(i).diagonal()) for i, w in enumerate(self._weights)]

    def site_equations(self, regressors: Floats) -> tuple[Floats, Floats]:
        """Fᵀ Zᵀ Q Z F and Fᵀ Zᵀ Q r, for a regression on what is known of the sites."""
        whitened = solve_triangular(self._factor, regressors, trans="T", check_finite=False)
        return whitened.T @ whitened, regressors.T @ self._to_sites(self._weights)

    def levels(self) -> Floats:
        """Each earthquake's level."""
        return np.array([FREE_LEVEL_SIGMA**2 * weights.sum() for weights in self._weights])

    @cached_property
    def _single_factor(self) -> Floats32:
        """Single precision halves the time of a gradient. The likelihood itself stays double."""
        return self._factor.astype(np.float32)

    @cached_property
    def _field_left(self) -> Floats:
        """The site field's covariance, given the records. A rejected step never needs it."""
        field = self._field.T.astype(np.float32)
        explained = solve_triangular(self._single_factor, field, trans="T", check_finite=False)
        return np.asarray(self._field - explained.T @ explained)

    def _own_block(self, index: int) -> Floats:
        """The block of Q for one earthquake."""
        precision, at = self._precisions[index], self.records.columns[index]
        return np.asarray(precision - precision @ self._field_left[at[:, None], at] @ precision)

    def _solve(self, vectors: Sequence[Floats]) -> list[Floats]:
        """Q times vectors that are given by earthquake."""
        within = [p @ vector for p, vector in zip(self._precisions, vectors, strict=True)]
        pulled = self._field @ self._to_sites(within)
        field = pulled - self._field @ cho_solve((self._factor, False), pulled, check_finite=False)
        parts = zip(within, self._precisions, self.records.columns, strict=True)
        return [own - precision @ field[at] for own, precision, at in parts]

    def _to_sites(self, vectors: Sequence[Floats]) -> Floats:
        total = np.zeros((len(self._field), *vectors[0].shape[1:]))
        for at, vector in zip(self.records.columns, vectors, strict=True):
            total[at] += vector
        return total


def maximise(records: Records, start: Scatter = STARTING_SCATTER) -> Likelihood:
    """The `event` of the result is that of `start`: levels are free here."""
    neutral = np.log(variances_of(STARTING_SCATTER))

    def departure(scatter: Scatter) -> Floats:
        return np.asarray((np.log(variances_of(scatter)) - neutral) / _LN_VARIANCE_PRIOR_SIGMA)

    def objective(at: Likelihood) -> float:
        return at.ln_value - float((departure(at.scatter) ** 2).sum()) / 2

    best = Likelihood(records, start)
    for _ in range(_MAX_STEPS):
        gradient, information = best.gradient_and_information()
        gradient -= departure(best.scatter) / _LN_VARIANCE_PRIOR_SIGMA
        # The curvature in a logarithm holds the gradient too. Without it, weak terms overshoot.
        information += np.diag(_LN_VARIANCE_PRIOR_SIGMA**-2 + np.maximum(-gradient, 0))
        step = np.linalg.solve(information, gradient)
        if step @ gradient / 2 < _ENOUGH_GAIN:
            break
        step *= min(_MAX_STEP / np.abs(step).max(), 1)
        for length in (1, 0.3, 0.1):
            variances = variances_of(best.scatter) * np.exp(length * step)
            trial = Likelihood(records, with_variances(best.scatter, variances))
            if objective(trial) > objective(best):
                best = trial
                break
        else:
            break
    return best


def variances_of(scatter: Scatter) -> Floats:
    return np.square([scatter[name] for name in _TERMS])


def with_variances(scatter: Scatter, variances: Floats) -> Scatter:
    return scatter.changed(**dict(zip(_TERMS, np.sqrt(variances).tolist(), strict=True)))
