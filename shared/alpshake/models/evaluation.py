"""The logic trees of the published models, evaluated for one earthquake."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from alpshake.arrays import Floats
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.models import ranges
from alpshake.models.curves import KNOTS_KM, Family, KnotPositions, collapsed, families_of
from alpshake.models.model import Predictors
from alpshake.models.quarter_wavelength import vs_qwl_at
from alpshake.models.site_terms import ln_site_per_intensity_unit, ln_terrain
from alpshake.models.trees import LogicTrees, WeightedModel
from alpshake.notices import Notice
from alpshake.settings import Settings
from alpshake.settings.prior import QuarterWavelengthRelation
from alpshake.settings.sites import AVERAGE_VS30
from alpshake.sites.conditions import SiteConditions
from alpshake.source.description import Source
from alpshake.source.distances import Distances, FaultShape, Metric


@dataclass(frozen=True)
class PriorValues:
    """In natural logs. Arrays have the shape of the distances, and may be read-only."""

    ln_median: Floats
    ln_site: Floats  # the part of the median that is amplification over Swiss reference rock
    branch_sigma: Floats  # the disagreement between the models
    distance_sigma: Floats  # from not knowing the rupture
    magnitude_slope: Floats  # d ln Y / d Mw
    sigma: Callable[[str], Floats]  # those below, which a grid has no use for

    @property
    def tau(self) -> Floats:
        """The models' own; the magnitude's error is `magnitude_slope` times its sigma."""
        return self.sigma("tau_squared")

    @property
    def phi(self) -> Floats:
        """Within an event, at any site."""
        return self.sigma("phi_squared")

    @property
    def phi_ss(self) -> Floats:
        """Within an event, at one station."""
        return self.sigma("phi_ss_squared")


class PriorModels:
    """The models that speak for one earthquake, by base measure."""

    def __init__(
        self,
        source: Source,
        trees: Mapping[Measure, Sequence[WeightedModel]],
        relations: Sequence[QuarterWavelengthRelation] = (),
        notices: Sequence[Notice] = (),
    ) -> None:
        self.trees, self.relations, self.notices = trees, relations, notices
        self._source = source.mw, source.rake_deg, source.shape
        self._line = _line_of(*self._source)
        self._families: dict[Measure, list[Family]] = {}

    @classmethod
    def of(cls, source: Source, settings: Settings) -> "PriorModels":
        trees = LogicTrees(settings, source)
        by_measure = {measure: trees.branches(measure) for measure in BASE_MEASURES}
        return cls(source, by_measure, settings.prior.vs_qwl_from_vs30, trees.notices)

    @property
    def names(self) -> frozenset[str]:
        return frozenset(branch.model.name for tree in self.trees.values() for branch in tree)

    def weight_of(self, names: Collection[str], measure: Measure) -> float:
        """Of these models together."""
        return round(sum(one.weight for one in self.trees[measure] if one.model.name in names), 9)

    def distance_notices(self, distances: Distances) -> tuple[Notice, ...]:
        """Models that these distances take outside their range."""
        infos = dict.fromkeys(branch.model.info for tree in self.trees.values() for branch in tree)
        found = (ranges.distance_notices(info, distances.of(info.metric)) for info in infos)
        return tuple(dict.fromkeys(notice for notices in found for notice in notices))

    def evaluate(
        self,
        distances: Distances,
        sites: SiteConditions,
        measures: Sequence[Measure] | None = None,
    ) -> dict[Measure, PriorValues]:
        """Base measures at places. A place's values do not depend on the other places."""
        trees = {measure: self._families_of(measure) for measure in measures or self.trees}
        metrics = {family.model.info.metric for tree in trees.values() for family in tree}
        knots = {metric: KnotPositions.of(distances.of(metric)) for metric in metrics}
        ground = replace(self._line, vs30=collapsed(sites.vs30), distances=distances)
        places = {metric: replace(ground, distance_km=distances.of(metric)) for metric in metrics}
        values = {}
        for measure, tree in trees.items():
            vs_qwl = vs_qwl_at(measure, sites.vs30, sites.vs_qwl, self.relations)
            medians, site_terms = [], []
            for family in tree:
                at, positions = places[family.model.info.metric], knots[family.model.info.metric]
                at = at if vs_qwl is None else replace(at, vs_qwl=vs_qwl)
                site_terms.append(self._ln_site(family, measure, at, sites))
                medians.append(_ln_rock(family, measure, at, positions) + site_terms[-1])
            values[measure] = _combine(tree, medians, site_terms, knots, distances)
        return values

    def _ln_site(
        self, family: Family, measure: Measure, at: Predictors, sites: SiteConditions
    ) -> Floats:
        """A Vs30 and the terrain are two estimates of one ground: they are averaged, not added."""
        known = _with_grid(family.model.ln_site(measure, at), measure, sites)
        if sites.terrain is None:
            return known
        over_average = ln_terrain(measure, sites.terrain)
        if sites.weight is None:
            return np.asarray(known + over_average)
        vs30 = np.array(AVERAGE_VS30)
        average = replace(at, vs30=vs30, vs_qwl=vs_qwl_at(measure, vs30, None, self.relations))
        from_terrain = family.model.ln_site(measure, average) + over_average
        return np.asarray(from_terrain + sites.weight * (known - from_terrain))

    def _families_of(self, measure: Measure) -> list[Family]:
        if measure not in self._families:
            tree = tuple(self.trees[measure])
            self._families[measure] = _families(tree, measure, *self._source)
        return self._families[measure]


def _line_of(mw: float, rake_deg: float | None, shape: FaultShape) -> Predictors:
    rake = np.array(np.nan if rake_deg is None else rake_deg)
    return Predictors(np.array(mw), KNOTS_KM, rake_deg=rake, shape=shape)


@lru_cache(maxsize=4 * len(BASE_MEASURES))
def _families(
    tree: tuple[WeightedModel, ...],
    measure: Measure,
    mw: float,
    rake_deg: float | None,
    shape: FaultShape,
) -> list[Family]:
    """An earthquake's later maps have the same."""
    return families_of(list(tree), measure, _line_of(mw, rake_deg, shape))


def _ln_rock(family: Family, measure: Measure, at: Predictors, positions: KnotPositions) -> Floats:
    if family.model.info.one_distance:
        return positions.interpolate(family.ln_rock)
    return family.model.ln_rock(measure, at)


def _with_grid(ln_site: Floats, measure: Measure, sites: SiteConditions) -> Floats:
    """An amplification grid replaces the models' site terms wherever it has a value."""
    if sites.intensity_increment is None:
        return ln_site
    from_grid = sites.intensity_increment * ln_site_per_intensity_unit(measure)
    return np.where(np.isnan(from_grid), ln_site, from_grid)


def _combine(
    tree: list[Family],
    medians: list[Floats],
    site_terms: list[Floats],
    knots: dict[Metric, KnotPositions],
    distances: Distances,
) -> PriorValues:
    """Weighted means of the log medians, the variances and the slopes."""

    def mean(values: Iterable[Floats]) -> Floats:
        if len(tree) == 1:
            return next(iter(values))
        weighted = (family.weight * own for family, own in zip(tree, values, strict=True))
        return sum(weighted, start=next(weighted))

    def curve(name: str) -> Floats:
        if len(metrics := {family.model.info.metric for family in tree}) == 1:
            return knots[metrics.pop()].look_up(mean(getattr(family, name) for family in tree))
        return mean(knots[f.model.info.metric].look_up(getattr(f, name)) for f in tree)

    def from_rupture(family: Family) -> Floats:
        metric = family.model.info.metric
        if (variance := distances.variance_of(metric)) is None:
            return np.zeros(())
        return knots[metric].look_up(family.distance_slope) * np.sqrt(variance)

    def by_place(values: Floats) -> Floats:
        shape = ln_median.shape
        return values if values.shape == shape else np.broadcast_to(values, shape)

    ln_median = mean(medians)
    between_families = mean((own - ln_median) ** 2 for own in medians) if len(tree) > 1 else 0
    return PriorValues(
        ln_median=ln_median,
        ln_site=by_place(mean(site_terms)),
        branch_sigma=by_place(np.sqrt(curve("spread_squared") + between_families)),
        distance_sigma=by_place(np.abs(mean(map(from_rupture, tree)))),
        magnitude_slope=by_place(curve("magnitude_slope")),
        sigma=lambda name: by_place(np.sqrt(curve(name))),
    )
