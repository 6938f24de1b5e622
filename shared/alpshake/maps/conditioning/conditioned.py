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
from alpshake.maps.conditioning.residual_model import FieldResponse, Observations, ResidualModel
from alpshake.maps.covariance.algebra import (
    factor_and_whitener,
    sparse_times_transpose,
    times_transpose,
)
from alpshake.maps.covariance.scatter import sigma_factor
from alpshake.maps.covariance.trends import TREND_TERMS
from alpshake.maps.prior.event_prior import SHAPES, PlacePrior
from alpshake.maps.result import Estimate
from alpshake.measures import Measure

# The rows of a summary of the spatial terms: the shift of the mean, the covariance with each
# shape's amplitude, and the variance that is explained.
SUMMARY_ROWS = SHAPES + 2
_MIN_WIDTH = 0.85
_ROWS_AT_ONCE = 128  # they stay in the processor's cache


@dataclass(frozen=True)
class Projection:
    """The spatial terms at some places, given the observations."""

    summary: Floats32  # `SUMMARY_ROWS` by place
    whitened: Floats32  # L⁻¹k, by place and observation
    earlier: Floats32  # R k of `SiteTerms`, by place and site
    field_scale: float

    def take(self, places: Ints) -> "Projection":
        return Projection(
            self.summary[:, places], self.whitened[places], self.earlier[places], self.field_scale
        )

    def overlap_between(self, first: Ints, second: Ints) -> Floats32:
        """The covariance that is explained between pairs of these places."""
        parts = np.array_split(np.arange(len(first)), 1 + len(first) // _ROWS_AT_ONCE)
        return np.concatenate([self.take(first[p]).overlap(self.take(second[p])) for p in parts])

    def overlap(self, other: "Projection") -> Floats32:
        """The covariance that is explained between each place here and its partner there."""
        now = np.vecdot(self.whitened, other.whitened)
        before = np.vecdot(self.earlier, other.earlier)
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
        shift, with_shapes = self.amplitudes @ shapes, (self.covariance / 2) @ shapes
        if summary is not None:
            shift += summary[0]
            with_shapes -= summary[1:-1]
        variance = 2 * np.einsum("ij,ij->j", with_shapes, shapes)
        variance += self.field_variance + here.own_variance(self.measure)
        if summary is not None:
            variance -= summary[-1]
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
        lower, root = factor_and_whitener(given.covariance)
        whitened = root @ np.column_stack([given.residual, given.loadings]).astype(root.dtype)
        residual, loadings = whitened[:, 0].astype(float), whitened[:, 1:].astype(float)
        sigmas = model.shape_sigmas(measure)
        self._measure = measure
        self._field_scale = model.field_scale(measure)
        self._scatter = model.scatters[measure]
        self._rows = given.rows
        self._root = root.astype(np.float32, copy=False)
        self._likeness = given.likeness.astype(np.float32)
        self._of_direct: Floats32 | None = _whitened_at_direct_rows(given, lower, root)
        self._linear = np.column_stack([residual, loadings * sigmas]).astype(np.float32)
        # Left out, observation i misses by (C⁻¹r)ᵢ / C⁻¹ᵢᵢ, with the variance 1 / C⁻¹ᵢᵢ.
        sigma = np.einsum("ij,ij->j", root, root).astype(float) ** -0.5
        scores = root.T @ whitened[:, 0] * sigma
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

    def project(
        self, field: FieldResponse, site_term: Floats32, stations: Ints | None = None
    ) -> Projection:
        """The summary's rows are site term + kᵀC⁻¹r, then σ GᵀC⁻¹k, then explained + kᵀC⁻¹k.

        If the stations are among the places, `stations` says where, which saves most of the work.
        """
        if stations is None or self._of_direct is None:
            whitened = self._whitened(field, np.arange(len(site_term)))
        else:
            whitened = np.empty((len(site_term), len(self._rows)), dtype=np.float32)
            direct = stations[self._rows[self.left_out.is_direct]]
            others = np.delete(np.arange(len(site_term)), direct)
            whitened[direct], whitened[others] = self._of_direct, self._whitened(field, others)
            self._of_direct = None  # it is large, and the posterior keeps the projection
        summary = np.empty((SUMMARY_ROWS, len(site_term)), dtype=np.float32)
        summary[:-1] = (whitened @ self._linear).T
        summary[0] += site_term
        summary[-1] = self._field_scale * field.explained + np.vecdot(whitened, whitened)
        return Projection(summary, whitened, field.earlier, self._field_scale)

    def _whitened(self, field: FieldResponse, places: Ints) -> Floats32:
        covariance = field.covariance(self._scatter, self._field_scale, places, self._rows)
        if not self.left_out.is_direct.all():
            covariance *= self._likeness
        # On the local scale alone, a site with no history resembles one station at most.
        product = sparse_times_transpose if len(field.stack) == 1 else times_transpose
        return product(covariance, self._root)

    def estimate_from_others(
        self, here: PlacePrior, summary: Floats32, places: Ints, whitened: Floats32
    ) -> Estimate:
        """Each station's place without its data. `places` finds the stations among those of
        `here`, and `whitened` is their projection's.
        """
        with_all = self.shared.estimate(here, summary)
        at, shares = places[self._rows], self._root.T @ self._linear[:, 1:]
        if len(at) < len(places):
            whitened = whitened[self._rows]
        weight = np.einsum("ij,ji->i", whitened, self._root)  # of the station, at its place
        weight += np.einsum("ij,ji->i", shares, here.shapes(self._measure)[:, at])
        ln_median, variance = with_all.ln_median.astype(float), with_all.ln_sigma.astype(float) ** 2
        ln_median[at] -= weight * self.left_out.residual
        variance[at] += (weight * self.left_out.sigma) ** 2
        return Estimate(ln_median, np.sqrt(variance))


def _whitened_at_direct_rows(given: Observations, lower: Floats, root: Floats) -> Floats32:
    """L⁻¹k without a large product: there k is nearly a column of C, and L⁻¹C = Lᵀ."""
    direct, kind = np.flatnonzero(given.is_direct), root.dtype
    shared, own = (root @ given.shared.astype(kind)).T, given.own.astype(kind)
    whitened = np.empty((len(direct), len(root)), dtype=np.float32)
    for start in range(0, len(direct), _ROWS_AT_ONCE):
        rows = direct[start : start + _ROWS_AT_ONCE]
        block = lower[rows] - given.shares[rows].astype(kind) @ shared
        block[:, rows[0] :] -= (root[rows[0] :].take(rows, axis=1) * own[rows]).T
        whitened[start : start + _ROWS_AT_ONCE] = block
    return whitened
