"""How what people report follows from the intensity, and the intensity from their reports.

A cell of n responses, where the intensity is x, reports

    I = g(x) + ε,   g(x) = x + ln(1 + exp(k (x₀ − x))) / k,   var ε = s² + (a² + (b g(x))²) / n.

g levels off at x₀, since nobody reports feeling nothing. So a weak cell says little more than
that the shaking was weak. x₀ belongs to the intensity relation, whose own slope may hold some of
that effect. docs/accuracy.md says what the constants were fitted to.
"""

from dataclasses import dataclass

import numpy as np

from alpshake.algebra import whitener
from alpshake.arrays import Bools, Floats, Ints
from alpshake.maps.cells import cell_means

_FLOOR_SHARPNESS = 2.0  # k
_CELL_SIGMA, _PERSON_SIGMA, _PERSON_SIGMA_PER_DEGREE = 0.25, 0.85, 0.19  # s, a and b
_TYPICAL_PERSON_SIGMA = 1.3  # at intensity V
_SURVEY_RESPONSES = 5.0  # what a report without a count is worth
_MIN_SLOPE = 0.05  # of g; keeps the linearised noise finite
_STEP_LENGTHS = (0.7, 0.7, 0.7, 1, 1)  # of Gauss-Newton
_OUTLIER_SIGMAS = 3.5
# One person's scatter is so wide in strong shaking that a prank XII would pass that test.
_GROSS_DEGREES, _GROSS_SIGMAS = 3.5, 2.0
_DROPPED_TOGETHER = 0.7  # of the worst one's excess; the rest may be its victims


def as_reported(intensity: Floats, floor: float) -> tuple[Floats, Floats]:
    """g and its slope."""
    above = _FLOOR_SHARPNESS * (intensity - floor)
    lift = np.logaddexp(0, -above)
    return intensity + lift / _FLOOR_SHARPNESS, np.exp(-lift)


def worth_in_responses(responses: int | None, sigma: float | None) -> float:
    """A stated sigma counts only where there is no count: it is 0 if three people agree."""
    if responses:
        return responses
    return min(_SURVEY_RESPONSES, (_TYPICAL_PERSON_SIGMA / (sigma or 1e-9)) ** 2)


@dataclass(frozen=True)
class CellFit:
    """The cells as linear observations of x."""

    cells: Ints  # those that kept a report
    weights: Floats  # a quantity's mean moves by these times its covariance with the cells' x
    noise: Floats  # their own variance
    left_out: Floats  # by cell, of all: x from everything but its own reports
    left_out_variance: Floats


def fit_reports(
    mean: Floats,
    covariance: Floats,
    cells: Ints,
    intensity: Floats,
    responses: Floats,
    floor: float,
) -> tuple[CellFit, Bools]:
    """The fit, and which reports it kept.

    `mean` and `covariance` are those of x before any report, by cell. The rest is by report.
    """
    alone = _excess(mean[cells], covariance.diagonal()[cells], intensity, responses, floor)
    kept = alone <= 1  # however many agree with it, a report cannot overrule the instruments
    while True:
        weights = responses * kept
        totals = np.bincount(cells, weights).astype(float)
        fit = _fit_cells(mean, covariance, cell_means(cells, weights, intensity), totals, floor)
        others = fit.left_out[cells], fit.left_out_variance[cells]
        excess = _excess(*others, intensity, responses, floor) * kept
        if excess.max() <= 1:
            return fit, kept
        kept &= excess <= max(1, _DROPPED_TOGETHER * excess.max())


def _fit_cells(
    mean: Floats, covariance: Floats, intensity: Floats, responses: Floats, floor: float
) -> CellFit:
    used = np.flatnonzero(responses > 0)
    among, before = covariance[np.ix_(used, used)], mean[used]
    estimate = before
    for length in _STEP_LENGTHS:
        reported, slope = as_reported(estimate, floor)
        slope = np.maximum(slope, _MIN_SLOPE)
        noise = _noise_variance(reported, responses[used]) / slope**2
        residual = (intensity[used] - reported) / slope + estimate - before
        root = whitener(among + np.diag(noise))
        weights = root.T @ (root @ residual)
        estimate = estimate + length * (before + among @ weights - estimate)
    whitened = covariance[:, used] @ root.T
    left_out = mean + covariance[:, used] @ weights
    variance = covariance.diagonal() - np.einsum("ij,ij->i", whitened, whitened)
    precision = np.einsum("ij,ij->j", root, root)
    left_out[used] = before + residual - weights / precision
    variance[used] = 1 / precision - noise
    return CellFit(used, weights, noise, left_out, np.maximum(variance, 0))


def _excess(
    mean: Floats, variance: Floats, intensity: Floats, responses: Floats, floor: float
) -> Floats:
    """Each report's miss over the greatest that is believed."""
    reported, _ = as_reported(mean, floor)
    sigma = np.sqrt(variance + _noise_variance(reported, responses))
    limit = np.minimum(_OUTLIER_SIGMAS * sigma, np.maximum(_GROSS_SIGMAS * sigma, _GROSS_DEGREES))
    # Weak shaking is reported as the floor, but a report of less is no outlier.
    miss = np.maximum(intensity - reported, mean - intensity)
    return np.asarray(miss / limit)


def _noise_variance(reported: Floats, responses: Floats) -> Floats:
    return np.asarray(_CELL_SIGMA**2 + _person_variance(reported) / responses)


def _person_variance(reported: Floats) -> Floats:
    return _PERSON_SIGMA**2 + (_PERSON_SIGMA_PER_DEGREE * reported) ** 2
