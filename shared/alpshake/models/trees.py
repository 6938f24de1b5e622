"""Which models speak for an earthquake, and with what weight.

No weight jumps with the epicentre or the magnitude. A tree holds in full within its limits and
fades out beyond them, and what it leaves goes to the next tree.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from alpshake.errors import InputError
from alpshake.event import Event
from alpshake.geodesy import KM_PER_DEGREE
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.models import ranges
from alpshake.models.catalogue import load_model
from alpshake.models.model import Model
from alpshake.models.site_terms import QUARTER_WAVELENGTH_TERM
from alpshake.notices import Notice, NoticeKind
from alpshake.settings import Settings
from alpshake.settings.prior import BranchSettings, PriorSettings, TreeSettings, Zone
from alpshake.settings.region import FADING_KM, Box, fading
from alpshake.source.description import Source

# The Swiss Seismological Service's weights on the stress parameter, in bar.
_STRESS_WEIGHTS: dict[Zone, dict[int, float]] = {
    "alpine": {60: 0.35, 75: 0.35, 90: 0.2, 120: 0.1},
    "foreland": {50: 0.35, 60: 0.35, 75: 0.2, 90: 0.1},
}
_LONG_PERIOD_MODEL = "cauzzi-2011-vs30"
# Elsewhere, the short periods pass from the one to the other. The second is two to three times too
# high for small earthquakes.
_SMALL_MODEL, _LARGE_MODEL = "lanzano-2019", "cauzzi-2015"
_LARGE_FROM_MW, _PASSAGE_MW = 5.5, 0.5
_ALPINE_FRONT_KM = 30.0  # the width of the passage between the two Swiss zones
_FADING_MW = 0.25


@dataclass(frozen=True)
class WeightedModel:
    model: Model
    weight: float


def default_trees(source: Source) -> list[TreeSettings]:
    swiss, large = source.swiss_share, fading(_LARGE_FROM_MW - source.mw, _PASSAGE_MW)
    alpine = fading(_north_of_alps_km(source.event) + _ALPINE_FRONT_KM / 2, _ALPINE_FRONT_KM)
    zones: dict[Zone, float] = {"alpine": swiss * alpine, "foreland": swiss * (1 - alpine)}
    stochastic = {
        f"edwards-fah-2013-{zone}-{bar}": share * weight
        for zone, share in zones.items()
        for bar, weight in _STRESS_WEIGHTS[zone].items()
    }
    short = stochastic | {
        _SMALL_MODEL: (1 - swiss) * (1 - large),
        _LARGE_MODEL: (1 - swiss) * large,
    }
    long = {name: weight / 2 for name, weight in stochastic.items()}
    long[_LONG_PERIOD_MODEL] = 1 - swiss / 2
    return [
        TreeSettings(
            min_period_s=min_period_s,
            branches=[BranchSettings(model=name, weight=w) for name, w in weights.items() if w],
        )
        for min_period_s, weights in ((1, long), (0, short))
    ]


def check_trees(settings: PriorSettings) -> None:
    """Load every model that the settings name, so that a mistake shows before an earthquake."""
    for tree in settings.trees:
        _load(tree)


class LogicTrees:
    """The trees that apply to one earthquake: the user's, then the default ones."""

    def __init__(self, settings: Settings, source: Source) -> None:
        trees = (*settings.prior.trees, *default_trees(source))
        shares = ((tree, _share_of(tree, source, settings.region)) for tree in trees)
        self._trees = [(tree, share, _load(tree)) for tree, share in shares if share]
        self._mw, self._has_relations = source.mw, bool(settings.prior.vs_qwl_from_vs30)

    def branches(self, measure: Measure) -> list[WeightedModel]:
        """Within a tree, the models that cover the measure share the others' weight."""
        weights: dict[Model, float] = defaultdict(float)
        for taken, able, _ in self._consulted(measure):
            for model, weight in able.items():
                weights[model] += taken * weight / sum(able.values())
        if not weights:
            raise InputError(f"no model of the prior covers {measure}")
        return [WeightedModel(model, w) for model, own in weights.items() if (w := round(own, 12))]

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Models that are outside their magnitudes, passed over, or lack some measures."""
        lacking: dict[str, list[str]] = {}
        for measure in BASE_MEASURES:
            unable = (model for *_, models in self._consulted(measure) for model in models)
            for name in dict.fromkeys(model.name for model in unable):
                lacking.setdefault(name, []).append(measure.name)
        found = [
            Notice(NoticeKind.MODEL_LACKS_MEASURES, model=name, measures=", ".join(measures))
            for name, measures in lacking.items()
        ]
        found += [
            Notice(NoticeKind.MODEL_NOT_TRUSTED, model=branch.model.name, mw=self._mw)
            for *_, branches in self._trees
            for branch in branches
            if not branch.model.info.is_trusted_at(self._mw)
        ]
        found += [
            Notice(NoticeKind.MODEL_BETWEEN_PERIODS, model=branch.model.name)
            for tree, _, branches in self._trees
            if not any(_is_for(measure, tree) for measure in BASE_MEASURES)
            for branch in branches
        ]
        for info in dict.fromkeys(b.model.info for m in BASE_MEASURES for b in self.branches(m)):
            found += ranges.magnitude_notices(info, self._mw)
            if info.site_term == QUARTER_WAVELENGTH_TERM and not self._has_relations:
                found.append(Notice(NoticeKind.MODEL_TAKES_VS30, model=info.family))
        return tuple(dict.fromkeys(found))

    def _consulted(
        self, measure: Measure
    ) -> Iterator[tuple[float, dict[Model, float], list[Model]]]:
        """Each tree's weight, its models with theirs, and those that do not cover the measure."""
        left = 1.0
        for tree, share, branches in self._trees:
            if not (left and _is_for(measure, tree)):
                continue
            trust = {b.model: own for b in branches if (own := _trust_in(b.model, self._mw))}
            able = {
                model: own * sum(b.weight for b in branches if b.model is model)
                for model, own in trust.items()
                if model.covers(measure)
            }
            taken = left * share * max((trust[model] for model in able), default=0)
            yield taken, able, [model for model in trust if model not in able]
            left -= taken


def _is_for(measure: Measure, tree: TreeSettings) -> bool:
    too_long = tree.max_period_s is not None and measure.period_s > tree.max_period_s
    named = not tree.measures or measure.name in tree.measures
    return named and measure.period_s >= tree.min_period_s and not too_long


def _share_of(tree: TreeSettings, source: Source, region: Box) -> float:
    event = source.event
    beyond_km, north_km = region.distance_km(event.lon, event.lat), _north_of_alps_km(event)
    inside = fading(beyond_km, FADING_KM)
    share = {
        "anywhere": 1.0,
        "swiss": inside,
        "alpine": inside * fading(north_km, _ALPINE_FRONT_KM),
        "foreland": inside * fading(-north_km, _ALPINE_FRONT_KM),
        "elsewhere": fading(-beyond_km, FADING_KM),
    }[tree.region]
    if tree.box:
        share *= tree.box.share_at(event.lon, event.lat)
    if tree.min_mw is not None:
        share *= fading(tree.min_mw - source.mw, _FADING_MW)
    if tree.max_mw is not None:
        share *= fading(source.mw - tree.max_mw, _FADING_MW)
    return share


def _trust_in(model: Model, mw: float) -> float:
    """It has faded where the model is trusted no longer."""
    low, high = model.info.trusted_mw
    return fading(max(low - mw, mw - high) + _FADING_MW, _FADING_MW)


def _north_of_alps_km(event: Event) -> float:
    """From the line between the alpine and the foreland zone, latitude = 0.39 longitude + 44."""
    slope = 0.39 / math.cos(math.radians(47))
    return float((event.lat - 0.39 * event.lon - 44) * KM_PER_DEGREE / math.hypot(1, slope))


def _load(tree: TreeSettings) -> list[WeightedModel]:
    return [
        WeightedModel(load_model(branch.table or branch.model or ""), branch.weight)
        for branch in tree.branches
    ]
