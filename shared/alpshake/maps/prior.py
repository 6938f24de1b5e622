"""The prior of one earthquake: the models and the ground, at any place."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from alpshake.arrays import Bools, Floats, Floats32
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.intensity import IntensityRelation
from alpshake.maps.result import Places
from alpshake.maps.terms import (
    COMMON_RUPTURE_SHARE,
    SHAPES,
    UNCERTAINTIES,
    Geometry,
    trend_shapes,
)
from alpshake.measures import PGA, Measure
from alpshake.models.evaluation import PriorModels, PriorValues, TreeAt
from alpshake.models.site_terms import OWN_TERM
from alpshake.models.yielding import SOFTNESS_MEASURES, Yielding, ln_vs30_ratio
from alpshake.sites.conditions import SiteConditions
from alpshake.sites.model import SiteModel
from alpshake.source.description import Source
from alpshake.source.distances import Distances
from alpshake.source.projection import LocalMap

_STATIONS_KM = 100.0  # those that shape a map lie about this near


@dataclass(frozen=True)
class PlacePrior:
    """The prior at a list of places."""

    distances: Distances
    ground: SiteConditions
    trends: Floats32  # by row of `TREND_SHAPES` and place
    trees: dict[Measure, TreeAt]
    relation: IntensityRelation
    yielding: Yielding | None
    # Those of the trees that were combined. The medians hold the yielding, and `ln_site` does not.
    values: dict[Measure, PriorValues] = field(default_factory=dict)

    def combining(self, measures: Iterable[Measure]) -> "PlacePrior":
        values = {measure: self.trees[measure].combined() for measure in measures}
        for measure, own in values.items() if self.yielding else ():
            values[measure] = replace(own, ln_median=own.ln_median + self.ln_yielding(measure))
        return replace(self, values=values)

    def shapes(self, measure: Measure) -> Floats32:
        """s, by row of `SHAPES` and place."""
        shapes = np.empty((len(SHAPES), self.trends.shape[1]), dtype=np.float32)
        shapes[: len(self.trends)] = self.trends
        for row, term in enumerate(UNCERTAINTIES, len(self.trends)):
            shapes[row] = term.shape(self.values[measure])
        return shapes

    def ln_amplification(self, measure: Measure) -> Floats32:
        """Over reference rock, in this earthquake."""
        return np.add(self.trees[measure].ln_site, self.ln_yielding(measure), dtype=np.float32)

    def ln_yielding(
        self, measure: Measure, ln_vs30_ratio: Floats32 | float = 0.0
    ) -> Floats32 | float:
        return self.yielding.ln_factor(measure, ln_vs30_ratio) if self.yielding else 0.0

    def site_term_yielding(self, measure: Measure, ln_vs30_ratio: Floats32) -> Floats32 | float:
        """How much more the ground yields for site terms that imply this change of Vs30."""
        return self.ln_yielding(measure, ln_vs30_ratio) - self.ln_yielding(measure)

    def own_variance(self, measure: Measure) -> Floats32:
        """What an unknown rupture adds at each place alone."""
        variance = np.square(self.values[measure].distance_sigma, dtype=np.float32)
        return np.asarray((1 - COMMON_RUPTURE_SHARE) * variance)


@dataclass(frozen=True)
class Prior:
    source: Source
    models: PriorModels
    site_model: SiteModel
    relation: IntensityRelation
    yielding: float  # how much of `models.yielding` applies, from 0 to 1

    @cached_property
    def typical(self) -> dict[Measure, PriorValues]:
        """At one place, 50 km from the epicentre."""
        event = self.source.event
        lat = event.lat - np.copysign([50 / KM_PER_DEGREE], event.lat)
        return self.at(Places(np.array([event.lon]), lat)).values

    @cached_property
    def terrain_share(self) -> float:
        """How much of the area of the stations has a ground model."""
        terrain = self.site_model.terrain
        return float(terrain.at(*self._around(_STATIONS_KM)).is_known.mean()) if terrain else 0.0

    def unknown_ground_share(self, radius_km: float) -> float:
        """How much of the area about the epicentre has neither a ground model nor a site map."""
        (lon, lat), ground = self._around(radius_km), self.site_model
        is_unknown = np.ones(len(lon), dtype=bool)
        if ground.terrain:
            is_unknown &= ~ground.terrain.at(lon, lat).is_known
        if ground.site_map:
            is_unknown &= np.isnan(ground.site_map.at(lon, lat))
        return float(is_unknown.mean())

    def without_terrain(self) -> "Prior":
        return replace(self, site_model=replace(self.site_model, terrain=None))

    def at(
        self,
        places: Places,
        measures: Sequence[Measure] | None = None,
        is_site: Bools | None = None,
    ) -> PlacePrior:
        """A site ignores a given Vs30: its station term holds that, and is measured without it."""
        vs30 = places.vs30
        if vs30 is not None and is_site is not None:
            vs30 = np.where(is_site, np.nan, vs30)
        ground = self.site_model.at(places.lon, places.lat, vs30=vs30, stations=places.station)
        measures = measures or tuple(self.models.trees)
        return self._laid_out(places.lon, places.lat, ground, measures).combining(measures)

    def on_mesh(self, lons: Floats, lats: Floats) -> PlacePrior:
        """Row by row, with no tree combined. Trigonometry is done once a row and once a column."""
        terrain = self.site_model.terrain.on_mesh(lons, lats) if self.site_model.terrain else None
        ground = self.site_model.at(*np.meshgrid(lons, lats), terrain=terrain)
        return self._laid_out(lons[None, :], lats[:, None], ground, tuple(self.models.trees))

    def local_share(self, places: Places) -> Floats:
        """A place's Vs30 and a station beside it tell of one ground, so they share the weight."""
        has_vs30 = np.zeros(len(places.lon)) if places.vs30 is None else np.isfinite(places.vs30)
        return np.asarray(1 - self.site_model.vs30_weight * has_vs30)

    def _around(self, radius_km: float) -> tuple[Floats, Floats]:
        """The longitudes and latitudes of an even sample of a disc about the epicentre."""
        east, north = np.mgrid[-1:1:16j, -1:1:16j]
        inside, event = np.hypot(east, north) <= 1, self.source.event
        local = LocalMap(event.lon, event.lat)
        return local.to_degrees(radius_km * east[inside], radius_km * north[inside])

    def _laid_out(
        self, lon: Floats, lat: Floats, ground: SiteConditions, measures: Sequence[Measure]
    ) -> PlacePrior:
        distances = self.source.distances(lon, lat)
        shapes = trend_shapes(Geometry(self.source.event, lon, lat, distances.rrup_km))
        distances = distances.flattened()
        trends = shapes.reshape(len(shapes), -1).astype(np.float32)
        for_yielding = (PGA, *SOFTNESS_MEASURES) if self.yielding else ()
        trees = self.models.at(distances, ground, (*measures, *for_yielding))
        if not self.yielding:
            return PlacePrior(distances, ground, trends, trees, self.relation, None)
        share, pga = ground.share_of_vs30, self.models.trees[PGA]
        of_own = sum(branch.weight for branch in pga if branch.model.info.site_term == OWN_TERM)
        yielding = Yielding.of(
            ln_vs30_ratio(lambda measure: trees[measure].ln_site),
            trees[PGA].ln_rock,
            share,
            self.yielding * (1 - of_own * share),
        )
        return PlacePrior(distances, ground, trends, trees, self.relation, yielding)
