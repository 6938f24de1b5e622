"""The logic trees of the published models, evaluated for one earthquake."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from alpshake.arrays import Floats, Floats32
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


@dataclass(frozen=True)
class TreeAt:
    """One measure's logic tree at some places. Its families are combined when that is asked for."""

    measure: Measure
    families: list[Family]
    distances: Distances
    places: dict[Metric, Predictors]
    knots: dict[Metric, KnotPositions]
    ln_terrain: Floats32  # the part of the amplification that all families share
    site_terms: list[Floats]  # the rest of it, by family; often one number for all places

    @property
    def ln_site(self) -> Floats:
        return self._by_place(self._mean(self.site_terms) + self.ln_terrain)

    @property
    def ln_rock(self) -> Floats:
        return self._mean(map(self._ln_rock, self.families))

    def combined(self) -> PriorValues:
        """Weighted means of the log medians, the variances and the slopes."""
        own_terms = zip(self.families, self.site_terms, strict=True)
        medians = [self._ln_rock(family) + site for family, site in own_terms]
        mean = self._mean(medians)
        between = self._mean((own - mean) ** 2 for own in medians) if len(medians) > 1 else 0
        from_rupture = self._mean(map(self._from_rupture, self.families))
        return PriorValues(
            ln_median=mean + self.ln_terrain,
            ln_site=self.ln_site,
            branch_sigma=self._by_place(np.sqrt(self._curve("spread_squared") + between)),
            distance_sigma=self._by_place(np.abs(from_rupture)),
            magnitude_slope=self._by_place(self._curve("magnitude_slope")),
            sigma=lambda name: self._by_place(np.sqrt(self._curve(name))),
        )

    def _mean(self, values: Iterable[Floats]) -> Floats:
        if len(self.families) == 1:
            return next(iter(values))
        weighted = (one.weight * own for one, own in zip(self.families, values, strict=True))
        return sum(weighted, start=next(weighted))

    def _ln_rock(self, family: Family) -> Floats:
        if family.model.info.one_distance:
            return self.knots[family.metric].interpolate(family.ln_rock)
        return family.model.ln_rock(self.measure, self.places[family.metric])

    def _curve(self, name: str) -> Floats:
        if len(metrics := {family.metric for family in self.families}) == 1:
            curve = self._mean(getattr(family, name) for family in self.families)
            return self.knots[metrics.pop()].look_up(curve)
        return self._mean(self.knots[f.metric].look_up(getattr(f, name)) for f in self.families)

    def _from_rupture(self, family: Family) -> Floats:
        if (variance := self.distances.variance_of(family.metric)) is None:
            return np.zeros(())
        return self.knots[family.metric].look_up(family.distance_slope) * np.sqrt(variance)

    def _by_place(self, values: Floats) -> Floats:
        shape = self.distances.rrup_km.shape
        return values if values.shape == shape else np.broadcast_to(values, shape)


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

    def at(
        self, distances: Distances, sites: SiteConditions, measures: Sequence[Measure]
    ) -> dict[Measure, TreeAt]:
        """A place's values do not depend on the other places."""
        trees = {measure: self._families_of(measure) for measure in measures}
        metrics = {family.metric for tree in trees.values() for family in tree}
        knots = {metric: KnotPositions.of(distances.of(metric)) for metric in metrics}
        ground = replace(self._line, vs30=collapsed(sites.vs30), distances=distances)
        on_vs30 = {metric: replace(ground, distance_km=distances.of(metric)) for metric in metrics}
        found = {}
        for measure, tree in trees.items():
            places = on_vs30
            if (vs_qwl := vs_qwl_at(measure, sites.vs30, sites.vs_qwl, self.relations)) is not None:
                places = {metric: replace(at, vs_qwl=vs_qwl) for metric, at in on_vs30.items()}
            terrain = ln_terrain(measure, sites.terrain) if sites.terrain else np.zeros((), "f4")
            if sites.weight is not None:
                terrain = terrain * (1 - sites.weight).astype(np.float32)
            terms = [self._site_term(one, measure, places[one.metric], sites) for one in tree]
            found[measure] = TreeAt(measure, tree, distances, places, knots, terrain, terms)
        return found

    def evaluate(
        self,
        distances: Distances,
        sites: SiteConditions,
        measures: Sequence[Measure] | None = None,
    ) -> dict[Measure, PriorValues]:
        trees = self.at(distances, sites, measures or tuple(self.trees))
        return {measure: tree.combined() for measure, tree in trees.items()}

    def _site_term(
        self, family: Family, measure: Measure, at: Predictors, sites: SiteConditions
    ) -> Floats:
        """A Vs30 and the terrain are two estimates of one ground: they are averaged, not added.

        The terrain amplifies over average ground, so that takes the weight that the Vs30 leaves.
        """
        known = _with_grid(family.model.ln_site(measure, at), measure, sites)
        if sites.weight is None:
            return known
        vs30 = np.array(AVERAGE_VS30)
        on_average = replace(at, vs30=vs30, vs_qwl=vs_qwl_at(measure, vs30, None, self.relations))
        average = family.model.ln_site(measure, on_average)
        return np.asarray(average + sites.weight * (known - average))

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


def _with_grid(ln_site: Floats, measure: Measure, sites: SiteConditions) -> Floats:
    """An amplification grid replaces the models' site terms wherever it has a value."""
    if sites.intensity_increment is None:
        return ln_site
    from_grid = sites.intensity_increment * ln_site_per_intensity_unit(measure)
    return np.where(np.isnan(from_grid), ln_site, from_grid)
