"""Fitting the correction of the models, for a map that has no stations yet.

Earthquake e has the residuals r = S a + ε, where S holds the level, the slope and the steps near
the source. The first map has no station terms, so the covariance C of ε holds the site field too.
The amplitudes are a ~ N(X θ, D), with X as in `predictors`, and θ has a normal prior. With
I = Sᵀ C⁻¹ S and h = Sᵀ C⁻¹ r, an earthquake adds Xᵀ (1 + I D)⁻¹ I X to the precision of θ and
Xᵀ (1 + I D)⁻¹ h to its pull. D is the most likely, with θ integrated out.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from alpshake.arrays import Bools, Floats
from alpshake.calibration.records import Records
from alpshake.calibration.samples import Sample
from alpshake.maps.correction import CORRECTED_ROWS, Correction, MeasureCorrection, predictors
from alpshake.maps.site_terms import FREE_LEVEL_SIGMA
from alpshake.maps.terms import SITE_FIELDS, Scatter, covariance_of
from alpshake.measures import Measure
from alpshake.source.magnitude import is_typed

MIN_EVENTS = 8
_LEAST_UNTYPED_SIGMA = 0.15  # no better than a local magnitude
# Of a to g. An untyped magnitude is more likely off than the models, so c and d get the wider
# priors, in units of magnitude. Those of a, c and d were chosen by leaving whole earthquakes out.
_COEFFICIENT_SIGMAS = np.array([0.15, 0.5, 0.15, 0.35, 0.2, 0.7, 0.7, 0.7, 0.5])
# The event term, the error of an untyped magnitude, the slope and the steps: usual values, and
# how far their logarithms may stray. They decide only what the data cannot.
_USUAL_SIGMAS = np.array([0.35, 0.3, 0.15, 0.7])
_LN_SIGMA_SPREADS = np.array([0.3, 0.5, 1.0, 1.0])


@dataclass(frozen=True)
class _Evidence:
    """Arrays by earthquake."""

    information: Floats  # I
    pull: Floats  # h
    predictors: Floats  # X
    magnitude_slope: Floats
    mw_sigma: Floats  # as stated
    is_untyped: Bools
    prior_sigmas: Floats  # by coefficient

    def given(self, sigmas: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood but for a constant, θ and its covariance."""
        event, untyped, slope, steps = sigmas**2
        variances = np.tile([event, slope, steps, steps, steps], (len(self.pull), 1))
        variances[:, 0] += self.magnitude_slope**2 * np.where(
            self.is_untyped, untyped, self.mw_sigma**2
        )
        widened = np.eye(len(CORRECTED_ROWS)) + self.information * variances[:, None]
        pull = np.linalg.solve(widened, self.pull[:, :, None])[:, :, 0]
        weighed = np.linalg.solve(widened, self.information) @ self.predictors
        precision = np.einsum("eak,eal->kl", self.predictors, weighed)
        precision += np.diag(self.prior_sigmas**-2)
        total, covariance = np.einsum("eak,ea->k", self.predictors, pull), np.linalg.inv(precision)
        explained = (self.pull * variances * pull).sum() + total @ covariance @ total
        cost = np.linalg.slogdet(widened)[1].sum() + np.linalg.slogdet(precision)[1]
        return float(explained - cost) / 2, covariance @ total, covariance


def fit_corrections(
    samples: Sequence[Sample], by_measure: Mapping[Measure, Records], scatter: Mapping[str, Scatter]
) -> tuple[Correction, ...]:
    """One for the Swiss models and one for the others, where there are enough earthquakes."""
    corrections = []
    for swiss in (True, False):
        group = {index: one for index, one in enumerate(samples) if one.swiss == swiss}
        if len(group) < MIN_EVENTS:
            continue
        origins = [one.contribution.event for one in group.values()]
        magnitudes = [one.mw for one in group.values()]
        fitted = {
            measure.name: _fitted(_evidence(group, measure, records, scatter[measure.name]))
            for measure, records in by_measure.items()
        }
        untyped_sigma = float(np.sqrt(np.mean([sigma**2 for _, sigma in fitted.values()])))
        corrections.append(
            Correction(
                swiss=swiss,
                models=tuple(sorted({name for one in group.values() for name in one.models})),
                prior_digest=samples[0].prior_digest,
                magnitudes=(min(magnitudes), max(magnitudes)),
                epicentres=tuple((round(one.lon, 1), round(one.lat, 1)) for one in origins),
                untyped_mw_sigma=round(max(untyped_sigma, _LEAST_UNTYPED_SIGMA), 3),
                by_measure={name: own for name, (own, _) in fitted.items()},
            )
        )
    return tuple(corrections)


def _evidence(
    group: Mapping[int, Sample], measure: Measure, records: Records, scatter: Scatter
) -> _Evidence:
    rest = scatter.changed(slope=0, near_source=0)
    information, pull, known = [], [], []
    untyped = [not is_typed(one.contribution.event.magnitude_type) for one in group.values()]
    for (index, sample), is_untyped in zip(group.items(), untyped, strict=True):
        event = records.events[index]
        # Only the records with a short filter keep a free level.
        is_short = event.short_filter
        covariance = event.covariance(rest) + covariance_of(
            scatter.variances(SITE_FIELDS), event.stack
        )
        covariance -= FREE_LEVEL_SIGMA**2 * np.outer(~is_short, ~is_short)
        shapes = event.trends[CORRECTED_ROWS]
        weighed = np.linalg.solve(covariance, shapes.T).T
        information.append(weighed @ shapes.T)
        pull.append(weighed @ (event.over_rock - sample.ln_site[measure]))
        depth_km = sample.contribution.event.depth_km
        known.append(predictors(depth_km, sample.mw, is_untyped))
    slopes = np.array([one.magnitude_slope[measure] for one in group.values()])
    prior_sigmas = _COEFFICIENT_SIGMAS.copy()
    prior_sigmas[0] *= 2 - np.mean(untyped)  # only typed magnitudes tell a from c
    prior_sigmas[2:4] *= slopes.mean()
    stated = np.array([one.mw_sigma for one in group.values()])
    arrays = np.array(information), np.array(pull), np.array(known)
    return _Evidence(*arrays, slopes, stated, np.array(untyped), prior_sigmas)


def _fitted(evidence: _Evidence) -> tuple[MeasureCorrection, float]:
    """With the standard deviation of an untyped magnitude."""

    def misfit(strayed: Floats) -> float:
        sigmas = _USUAL_SIGMAS * np.exp(strayed * _LN_SIGMA_SPREADS)
        return float(strayed @ strayed / 2 - evidence.given(sigmas)[0])

    best = minimize(misfit, np.zeros(len(_USUAL_SIGMAS)), bounds=[(-5, 3)] * len(_USUAL_SIGMAS)).x
    event, untyped, slope, steps = sigmas = _USUAL_SIGMAS * np.exp(best * _LN_SIGMA_SPREADS)
    _, coefficients, covariance = evidence.given(sigmas)

    def with_errors(variances: list[float], is_untyped: bool) -> list[float]:
        """The coefficients' own errors, at a usual depth and magnitude, count as scatter."""
        rows = predictors(7, 4, is_untyped)
        total = np.einsum("ak,kl,al->a", rows, covariance, rows) + variances
        return [round(float(np.sqrt(v)), 3) for v in (total[0], total[1], total[2:].mean())]

    others = [slope**2, *[steps**2] * 3]
    typed_event, slope, near_source = with_errors([event**2, *others], is_untyped=False)
    fitted = MeasureCorrection(
        coefficients=coefficients.round(3).tolist(),
        typed_event=typed_event,
        untyped_event=with_errors([event**2, *others], is_untyped=True)[0],
        slope=slope,
        near_source=near_source,
    )
    return fitted, float(untyped)
