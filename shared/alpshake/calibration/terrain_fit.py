"""Fitting the ground model: a ridge regression of the sites' residuals on the terrain.

For m sites with the regressors F (m, p), the amplification in ln units is F β, with the prior
β ~ N(0, σ²/p · I). With Q and Z as in `likelihood`, and r the residuals,

    A = Fᵀ Zᵀ Q Z F + p/σ² · I,    β = A⁻¹ Fᵀ Zᵀ Q r,    cov(β) = A⁻¹

Q weighs a dense cluster of stations, or a station with many records, as little as it deserves.
σ is the most likely of a few values.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from alpshake.arrays import Bools, Floats, Floats32
from alpshake.calibration.likelihood import Likelihood
from alpshake.calibration.records import records_of
from alpshake.errors import InputError
from alpshake.maps.contribution import Contribution, join_sites
from alpshake.maps.sites import Sites
from alpshake.maps.terms import Scatter, ShortRange
from alpshake.measures import Measure
from alpshake.settings.region import Box
from alpshake.sites.terrain.elevations import Elevations, read_elevations
from alpshake.sites.terrain.features import shaded_relief, terrain_features
from alpshake.sites.terrain.model import Terrain
from alpshake.sites.terrain.water import find_water

MIN_STATIONS = 30
_MARGIN_DEG = 1.0
_CELLS_AT_ONCE = 2**14  # stay in the processor's cache
_PRIOR_SIGMAS = np.geomspace(0.02, 2, 21)


@dataclass(frozen=True)
class Land:
    """What an elevation model says by itself."""

    elevations: Elevations
    features: Floats32  # by feature and cell
    relief: Floats32
    is_water: Bools

    def at(self, sites: Sites) -> tuple[Floats32, Bools]:
        """The features by feature and site, and which sites have them."""
        corners = self.elevations.placement.corners(sites.lon, sites.lat)
        has_data = self.elevations.has_data.ravel()[corners.cells].all(axis=0)
        features = np.einsum("cp,fcp->fp", corners.weights, self.features[:, corners.cells])
        return features, corners.inside & has_data


@dataclass(frozen=True)
class TerrainFit:
    terrain: Terrain
    error: dict[Measure, float]  # of the amplification at a typical site, from that of β


def read_land(path: Path, region: Box, contributions: Sequence[Contribution]) -> Land:
    """Over the region and the stations, with a margin."""
    sites, _ = join_sites(contributions)
    lon, lat = [region.west, region.east, *sites.lon], [region.south, region.north, *sites.lat]
    wanted = Box(
        west=max(min(lon) - _MARGIN_DEG, -180),
        south=max(min(lat) - _MARGIN_DEG, -90),
        east=min(max(lon) + _MARGIN_DEG, 180),
        north=min(max(lat) + _MARGIN_DEG, 90),
    )
    elevations = read_elevations(path, wanted)
    features = terrain_features(elevations)
    relief = np.where(elevations.has_data, shaded_relief(elevations), np.float32(np.nan))
    return Land(elevations, features.reshape(len(features), -1), relief, find_water(elevations))


def fit_terrain(
    land: Land,
    contributions: Sequence[Contribution],
    scatter: Mapping[str, Scatter],
    short_range: ShortRange,
) -> TerrainFit:
    """Zero is the ground of the average station."""
    by_measure = records_of(contributions, short_range)
    features, on_land = land.at(next(iter(by_measure.values())).sites)
    if on_land.sum() < MIN_STATIONS:
        raise InputError(
            f"{land.elevations.name}: {on_land.sum()} stations lie on the elevation model, and at "
            f"least {MIN_STATIONS} are needed"
        )
    seen = features[:, on_land]
    at_sites = (_regressors(features, seen) * on_land).T.astype(float)
    betas, error = [], {}
    for measure, records in by_measure.items():
        likelihood = Likelihood(records, scatter[measure.name])
        beta, covariance = _ridge(*likelihood.site_equations(at_sites))
        betas.append(beta)
        error[measure] = float(np.sqrt((at_sites @ covariance * at_sites).sum() / on_land.sum()))
    parts = np.hsplit(land.features, range(_CELLS_AT_ONCE, land.relief.size, _CELLS_AT_ONCE))
    at_cells = (_regressors(part, seen) for part in parts)
    cells = np.hstack([[beta.astype(np.float32) @ part for beta in betas] for part in at_cells])
    # No cell is taken to be harder or softer than any station was.
    fitted = (np.array(betas) @ at_sites.T).astype(np.float32)
    cells = cells.clip(fitted.min(axis=1, keepdims=True), fitted.max(axis=1, keepdims=True))
    ln_amplification = dict(zip(by_measure, cells.reshape(-1, *land.relief.shape), strict=True))
    name, placement = land.elevations.name, land.elevations.placement
    return TerrainFit(
        Terrain.of(name, placement, ln_amplification, land.relief, land.is_water), error
    )


def _regressors(features: Floats32, seen: Floats32) -> Floats32:
    """The features and their products with ruggedness: a flat is not the same in a plain."""

    def standardised(values: Floats32, like: Floats32) -> Floats32:
        within = values.clip(like.min(axis=1, keepdims=True), like.max(axis=1, keepdims=True))
        spread = like.std(axis=1, keepdims=True) + np.float32(1e-6)
        return np.asarray((within - like.mean(axis=1, keepdims=True)) / spread)

    own, known = standardised(features, seen), standardised(seen, seen)
    return np.vstack([own, standardised(own * own[-1], known * known[-1])])


def _ridge(information: Floats, pull: Floats) -> tuple[Floats, Floats]:
    """β and its covariance."""
    strengths, axes = np.linalg.eigh(information)
    along = axes.T @ pull
    prior = _PRIOR_SIGMAS[:, None] ** 2 / len(pull)
    left = prior / (1 + prior * strengths)
    best = left[(left * along**2 + np.log(left / prior)).sum(axis=1).argmax()]
    return axes @ (best * along), (axes * best) @ axes.T
