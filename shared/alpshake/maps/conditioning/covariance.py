"""The covariance between places that a map leaves, for one measure.

With the symbols of `conditioned`, and u = (L⁻¹k, R k) for what this earthquake and earlier ones
explain, equation (2) between two places is

    cov(x, y) = fields(x, y) + sₓᵀ A sᵧ − sₓᵀ gᵧ − gₓᵀ sᵧ − uₓᵀ uᵧ

where A is the amplitudes' covariance and g = σ GᵀC⁻¹k. This module gives its smooth part: the
local scale and the record's own term belong to one place alone.
"""

import math
from dataclasses import dataclass

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.maps.conditioning.posterior import Posterior
from alpshake.maps.covariance.correlation import Sites, mix
from alpshake.maps.result import Places
from alpshake.measures import Measure


@dataclass(frozen=True)
class PlaceTerms:
    """What the covariances of some places are made from. Each array has a row a place."""

    sites: Sites
    rrup_km: Floats
    shapes: Floats  # s
    with_shapes: Floats  # g
    explained: Floats32  # u


class SmoothCovariance:
    def __init__(self, posterior: Posterior, measure: Measure) -> None:
        scatter = posterior.model.scatters[measure]
        self._posterior, self._measure = posterior, measure
        self._shared = posterior.conditioned[measure].shared
        self._sigmas = (0, *scatter.spatial[1:])
        self.field_variance = float(np.square(self._sigmas).sum())
        self._widening = self._shared.width**2
        self.record_variance = self._widening * scatter.record**2
        self.local_variance = self._widening * (scatter.phi**2 - self.field_variance)

    def terms(self, lon: Floats, lat: Floats) -> PlaceTerms:
        posterior, measure, sites = self._posterior, self._measure, Sites.unnamed(lon, lat)
        here = posterior.prior.at(Places(lon, lat), (measure,))
        stack = posterior.sites.correlations(sites.xyz) * posterior.has_data
        response = posterior.model.fields[measure].respond(posterior.split(stack))
        found = posterior.conditioned[measure].project(response, response.site_term)
        explained = np.hstack([found.whitened, math.sqrt(found.field_scale) * found.earlier])
        shapes, with_shapes = here.shapes(measure).T, found.summary[1:-1].T
        return PlaceTerms(
            sites,
            here.distances.rrup_km,
            shapes.astype(float),
            with_shapes.astype(float),
            explained,
        )

    def between(self, one: PlaceTerms, other: PlaceTerms) -> Floats:
        total = (one.shapes @ self._shared.covariance - one.with_shapes) @ other.shapes.T
        total -= one.shapes @ other.with_shapes.T + one.explained @ other.explained.T
        total += mix(self._sigmas, other.sites.correlations(one.sites.xyz))
        return np.asarray(self._widening * total)

    def variance(self, at: PlaceTerms) -> Floats:
        shared = ((at.shapes @ self._shared.covariance - 2 * at.with_shapes) * at.shapes).sum(
            axis=1
        )
        left = self.field_variance + shared - np.einsum("ij,ij->i", at.explained, at.explained)
        return np.asarray(self._widening * np.maximum(left, 0))
