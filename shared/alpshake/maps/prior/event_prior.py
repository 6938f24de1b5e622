"""The prior of one earthquake, with its ground, wherever it is asked."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from alpshake.arrays import Floats, Floats32
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.maps.covariance.trends import TREND_TERMS, trend_shapes
from alpshake.maps.prior.models import PriorModels, PriorValues
from alpshake.maps.result import Places
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.sites.conditions import SiteConditions
from alpshake.sites.model import SiteModel
from alpshake.source.description import Source
from alpshake.source.distances import Distances

# The rows of `PlacePrior.shapes`: the trends, the models' disagreement, the rupture, the magnitude.
SHAPES = len(TREND_TERMS) + 3
# Of the variance from an unknown rupture, this part is common to all places.
_COMMON_DISTANCE_SHARE = 0.5


@dataclass(frozen=True)
class PlacePrior:
    """The prior at a list of places."""

    distances: Distances
    vs30: Floats
    trends: Floats32
    values: dict[Measure, PriorValues]

    def shapes(self, measure: Measure) -> Floats32:
        """The patterns whose amplitudes are shared by all places, one a row."""
        values = self.values[measure]
        shapes = np.empty((SHAPES, len(self.vs30)), dtype=np.float32)
        shapes[:-3] = self.trends
        shapes[-3] = values.branch_sigma
        shapes[-2] = values.distance_sigma
        shapes[-2] *= _COMMON_DISTANCE_SHARE**0.5
        shapes[-1] = values.magnitude_slope
        return shapes

    def own_variance(self, measure: Measure) -> Floats32:
        """What an unknown rupture adds at each place alone."""
        variance = np.square(self.values[measure].distance_sigma, dtype=np.float32)
        return np.asarray((1 - _COMMON_DISTANCE_SHARE) * variance)


@dataclass(frozen=True)
class Prior:
    source: Source
    models: PriorModels
    site_model: SiteModel
    wants_correction: bool = True

    @cached_property
    def typical(self) -> dict[Measure, PriorValues]:
        """At one place, 50 km from the epicentre."""
        event = self.source.event
        lat = event.lat - np.copysign([50 / KM_PER_DEGREE], event.lat)
        return self.at(Places(np.array([event.lon]), lat)).values

    def without_terrain(self) -> "Prior":
        return replace(self, site_model=replace(self.site_model, terrain=None))

    def at(self, places: Places, measures: Sequence[Measure] = BASE_MEASURES) -> PlacePrior:
        ground = self.site_model.at(
            places.lon, places.lat, vs30=places.vs30, stations=places.station
        )
        return self._evaluate(places.lon, places.lat, ground, measures)

    def on_mesh(self, lons: Floats, lats: Floats) -> PlacePrior:
        """Row by row. Trigonometry is done once a row and once a column."""
        lon, lat = np.meshgrid(lons, lats)
        terrain = self.site_model.terrain.on_mesh(lons, lats) if self.site_model.terrain else None
        ground = self.site_model.at(lon, lat, terrain=terrain)
        return self._evaluate(lons[None, :], lats[:, None], ground, BASE_MEASURES)

    def _evaluate(
        self,
        lon: Floats,
        lat: Floats,
        ground: SiteConditions,
        measures: Sequence[Measure],
    ) -> PlacePrior:
        distances = self.source.distances(lon, lat).flattened()
        rrup_km = distances.rrup_km.reshape(np.broadcast_shapes(lon.shape, lat.shape))
        trends = trend_shapes(self.source.event, lon, lat, rrup_km).astype(np.float32)
        return PlacePrior(
            distances,
            ground.vs30,
            trends.reshape(len(trends), -1),
            self.models.evaluate(distances, ground, measures),
        )
