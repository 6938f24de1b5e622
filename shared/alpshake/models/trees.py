"""Which models speak for an earthquake, and with what weight."""

from collections.abc import Iterable
from dataclasses import dataclass

from alpshake.errors import InputError
from alpshake.measures import BASE_MEASURES, Measure
from alpshake.models import ranges
from alpshake.models.catalogue import load_model
from alpshake.models.model import Model
from alpshake.models.site_terms import QUARTER_WAVELENGTH_TERM
from alpshake.notices import Notice, NoticeKind
from alpshake.settings.prior import BranchSettings, PriorSettings, TreeSettings, Zone
from alpshake.source.description import Source

# The Swiss Seismological Service's weights on the stress parameter, in bar.
_STRESS_WEIGHTS: dict[Zone, dict[int, float]] = {
    "alpine": {60: 0.35, 75: 0.35, 90: 0.2, 120: 0.1},
    "foreland": {50: 0.35, 60: 0.35, 75: 0.2, 90: 0.1},
}
_LONG_PERIOD_MODEL = "cauzzi-2011-vs30"


@dataclass(frozen=True)
class WeightedModel:
    model: Model
    weight: float


def zone_of(source: Source) -> Zone:
    if not source.in_region:
        return "elsewhere"
    return "foreland" if source.event.lat > 0.39 * source.event.lon + 44 else "alpine"


def default_trees(zone: Zone) -> list[TreeSettings]:
    if zone == "elsewhere":
        short, long = {"cauzzi-2015": 1.0}, {_LONG_PERIOD_MODEL: 1.0}
    else:
        short = {f"edwards-fah-2013-{zone}-{bar}": w for bar, w in _STRESS_WEIGHTS[zone].items()}
        long = {name: weight / 2 for name, weight in short.items()} | {_LONG_PERIOD_MODEL: 0.5}
    return [
        TreeSettings(
            min_period_s=min_period_s,
            branches=tuple(BranchSettings(model=name, weight=w) for name, w in weights.items()),
        )
        for min_period_s, weights in ((1, long), (0, short))
    ]


def check_trees(settings: PriorSettings) -> None:
    """Load every model that the settings name, so that a mistake shows before an earthquake."""
    for tree in settings.trees:
        _load(tree)


class LogicTrees:
    """The trees that apply to one earthquake: the user's, then the default ones."""

    def __init__(self, settings: PriorSettings, source: Source) -> None:
        trees = (*settings.trees, *default_trees(zone_of(source)))
        loaded = [(tree, _load(tree)) for tree in trees if _applies(tree, source)]
        models = (branch.model for _, branches in loaded for branch in branches)
        self._mw, self._has_relations = source.mw, bool(settings.vs_qwl_from_vs30)
        self._untrusted = [model for model in models if not model.info.is_trusted_at(source.mw)]
        self._trees = [
            (tree, [branch for branch in branches if branch.model not in self._untrusted])
            for tree, branches in loaded
        ]

    def branches(self, measure: Measure) -> list[WeightedModel]:
        """Of the first tree in which a model covers the measure; the others' weight is shared."""
        for branches in self._candidates(measure):
            able = [branch for branch in branches if branch.model.covers(measure)]
            if total := sum(branch.weight for branch in able):
                return [WeightedModel(b.model, round(b.weight / total, 12)) for b in able]
        raise InputError(f"no model of the prior covers {measure}")

    @property
    def notices(self) -> tuple[Notice, ...]:
        """Models that are outside their magnitudes, passed over, or lack some measures."""
        lacking: dict[str, list[str]] = {}
        for measure in BASE_MEASURES:
            for name in dict.fromkeys(model.name for model in self._passed_over(measure)):
                lacking.setdefault(name, []).append(measure.name)
        found = [
            Notice(NoticeKind.MODEL_LACKS_MEASURES, model=name, measures=", ".join(measures))
            for name, measures in lacking.items()
        ]
        found += [
            Notice(NoticeKind.MODEL_NOT_TRUSTED, model=model.name, mw=self._mw)
            for model in self._untrusted
        ]
        for info in dict.fromkeys(b.model.info for m in BASE_MEASURES for b in self.branches(m)):
            found += ranges.magnitude_notices(info, self._mw)
            if info.site_term == QUARTER_WAVELENGTH_TERM and not self._has_relations:
                found.append(Notice(NoticeKind.MODEL_TAKES_VS30, model=info.family))
        return tuple(dict.fromkeys(found))

    def _passed_over(self, measure: Measure) -> list[Model]:
        """The models that were asked for the measure, but do not cover it."""
        models = []
        for branches in self._candidates(measure):
            unable = [branch.model for branch in branches if not branch.model.covers(measure)]
            models += unable
            if len(unable) < len(branches):
                break
        return models

    def _candidates(self, measure: Measure) -> Iterable[list[WeightedModel]]:
        for tree, branches in self._trees:
            too_long = tree.max_period_s is not None and measure.period_s > tree.max_period_s
            named = not tree.measures or measure.name in tree.measures
            if named and measure.period_s >= tree.min_period_s and not too_long:
                yield branches


def _applies(tree: TreeSettings, source: Source) -> bool:
    regions = {"anywhere", zone_of(source), *(["swiss"] if source.in_region else [])}
    return (
        tree.region in regions
        and (tree.box is None or tree.box.contains(source.event.lon, source.event.lat))
        and (tree.min_mw is None or source.mw >= tree.min_mw)
        and (tree.max_mw is None or source.mw <= tree.max_mw)
    )


def _load(tree: TreeSettings) -> list[WeightedModel]:
    return [
        WeightedModel(load_model(branch.table or branch.model or ""), branch.weight)
        for branch in tree.branches
    ]
