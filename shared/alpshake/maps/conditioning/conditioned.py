"""One measure's exact conditional mean and variance.

This is the conditional multivariate normal of Worden et al. (2018), BSSA 108, with the shared
terms kept apart as in Engler et al. (2022), BSSA 112. There the event term is the only shared
one; here there are `SHAPES` of them. Everything is in natural-log units. For n observations,

    r   (n)         the observations less the prior, the correction and the station terms
    C   (n, n)      their covariance, with C = L Lᵀ; "whitened" is multiplied by L⁻¹
    s   (SHAPES)    the shapes at a place x, whose amplitudes have the means μ and the sigmas σ
    G   (n, SHAPES) the covariance of r with the amplitudes, each divided by its σ
    k   (n)         the covariance of r with the spatial terms at x

and with c = k + G diag(σ) s, which is the whole covariance of r with x,

    mean(x)     = prior(x) + μᵀ s + site term(x) + cᵀ C⁻¹ r                             (1)
    variance(x) = φ² + sᵀ diag(σ²) s − what earlier earthquakes explain − cᵀ C⁻¹ c      (2)

`project` works out the parts of (1) and (2) that hold k, and `SharedTerms` adds those of s.
"""

from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Bools, Floats, Floats32, Ints
from alpshake.maps.conditioning.residual_model import FieldResponse, ResidualModel
from alpshake.maps.covariance.algebra import times_transpose, whitener
from alpshake.maps.covariance.scatter import sigma_factor
from alpshake.maps.covariance.trends import TREND_TERMS
from alpshake.maps.prior.event_prior import SHAPES, PlacePrior
from alpshake.maps.result import Estimate
from alpshake.measures import Measure

# The rows of a summary of the spatial terms: the shift of the mean, the covariance with each
# shape's amplitude, and the variance that is explained.
SUMMARY_ROWS = SHAPES + 2
_MIN_WIDTH = 0.85


@dataclass(frozen=True)
class Projection:
    """The spatial terms at some places, given the observations."""

    summary: Floats32  # `SUMMARY_ROWS` by place
    whitened: Floats32  # L⁻¹k, by place and observation
    earlier: Floats32  # R k of `SiteTerms`, by place and site
    field_scale: float

    def overlap(self, one: Ints | slice, other: Ints | slice) -> Floats32:
        """The covariance that is explained between these places and those."""
        now = np.einsum("ij,ij->i", self.whitened[one], self.whitened[other])
        before = np.einsum("ij,ij->i", self.earlier[one], self.earlier[other])
        return np.asarray(now + self.field_scale * before)


@dataclass(frozen=True)
class SharedTerms:
    """One measure's terms that all places share, given the observations."""

    measure: Measure
    amplitudes: Floats32
    covariance: Floats32  # of the amplitudes
    field_variance: float  # φ²
    record_variance: float  # the part of it that nothing can explain
    width: float  # the factor on every sigma

    def estimate(self, here: PlacePrior, summary: Floats32 | None) -> Estimate:
        """Equations (1) and (2), from a summary and the shapes, which are exact at every place."""
        shapes = here.shapes(self.measure)
        shift = self.amplitudes @ shapes
        variance = self.field_variance + here.own_variance(self.measure)
        if summary is not None:
            shift += summary[0]
            variance -= summary[-1] + 2 * np.einsum("ij,ij->j", summary[1:-1], shapes)
        variance += np.einsum("ij,ij->j", self.covariance @ shapes, shapes)
        ln_median = here.values[self.measure].ln_median + shift
        return Estimate(ln_median, self.width * np.sqrt(np.maximum(variance, self.record_variance)))

    def event_term(self, magnitude_slope: float) -> tuple[float, float]:
        """The level's and the magnitude's amplitudes together, and their standard deviation."""
        shape = np.zeros(SHAPES)
        shape[0], shape[-1] = 1, magnitude_slope
        variance = shape @ self.covariance @ shape
        return float(shape @ self.amplitudes), float(self.width * np.sqrt(variance))


@dataclass(frozen=True)
class LeftOut:
    """Each station's observation or stand-in, less its prediction from all the others."""

    residual: Floats
    sigma: Floats
    is_direct: Bools


class Conditioned:
    def __init__(self, model: ResidualModel, measure: Measure, ln_observed: Floats) -> None:
        given = model.observations(measure, ln_observed)
        root = whitener(given.covariance)
        residual, loadings = root @ given.residual, root @ given.loadings
        sigmas = model.shape_sigmas(measure)
        self._measure = measure
        self._field_scale = model.field_scale(measure)
        self._scatter = model.scatters[measure]
        self._rows = given.rows
        self._root = root.astype(np.float32)
        self._likeness = given.likeness.astype(np.float32)
        self._linear = np.column_stack([residual, loadings * sigmas]).astype(np.float32)
        # Left out, observation i misses by (C⁻¹r)ᵢ / C⁻¹ᵢᵢ, with the variance 1 / C⁻¹ᵢᵢ.
        sigma = np.einsum("ij,ij->j", root, root) ** -0.5
        scores = root.T @ residual * sigma
        # Where no calibration holds, the earthquake's own stations say how wide the scatter is.
        width = max(sigma_factor(scores, 0.9), _MIN_WIDTH) ** model.novelty
        self.left_out = LeftOut(scores * sigma, width * sigma, given.is_direct)
        # The amplitudes have the mean μ + σ GᵀC⁻¹r and the covariance σ (I − GᵀC⁻¹G) σ.
        amplitudes = sigmas * (loadings.T @ residual)
        amplitudes[: len(TREND_TERMS)] += model.corrections[measure]
        left = np.eye(SHAPES) - loadings.T @ loadings
        self.shared = SharedTerms(
            measure,
            amplitudes=amplitudes.astype(np.float32),
            covariance=(np.outer(sigmas, sigmas) * left).astype(np.float32),
            field_variance=model.scatters[measure].phi ** 2,
            record_variance=model.scatters[measure].record ** 2,
            width=width,
        )

    def project(self, field: FieldResponse, site_term: Floats32) -> Projection:
        """The summary's rows are site term + kᵀC⁻¹r, then σ GᵀC⁻¹k, then explained + kᵀC⁻¹k."""
        covariance = field.covariance(self._scatter, self._field_scale)
        if len(self._rows) < covariance.shape[1]:
            covariance = covariance.take(self._rows, axis=1)
        covariance *= self._likeness
        whitened = times_transpose(covariance, self._root)
        linear = whitened @ self._linear
        linear[:, 0] += site_term
        explained = self._field_scale * field.explained + np.einsum("ij,ij->i", whitened, whitened)
        return Projection(
            np.vstack([linear.T, explained]), whitened, field.earlier, self._field_scale
        )

    def estimate_from_others(
        self, here: PlacePrior, projection: Projection, stations: Ints
    ) -> Estimate:
        """Each place without one station's data. `stations` has its number, or -1 for none."""
        with_all = self.shared.estimate(here, projection.summary)
        at = np.flatnonzero(np.isin(stations, self._rows))
        own = np.searchsorted(self._rows, stations[at])
        shapes = here.shapes(self._measure).T[at]
        whitened = projection.whitened[at] + shapes @ self._linear[:, 1:].T
        weight = np.einsum("ij,ij->i", whitened, self._root.T[own])  # of the station, at its place
        ln_median, variance = with_all.ln_median.astype(float), with_all.ln_sigma.astype(float) ** 2
        ln_median[at] -= weight * self.left_out.residual[own]
        variance[at] += (weight * self.left_out.sigma[own]) ** 2
        return Estimate(ln_median, np.sqrt(variance))
