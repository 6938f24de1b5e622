"""An owner's facilities as the page and the files give them: as the owner was told."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from alpshake.alerts.exceedance import AREA, Exceedance
from alpshake.alerts.state import AlertState
from alpshake.alerts.subscription import Subscription
from alpshake.impact.facility import MAX_LEVELS
from alpshake.impact.inspection import Hold, Inspection, LevelChance, ranked
from alpshake.products.inspection_files import inspections_on
from alpshake.products.published import PublishedMap

# A version's map, and the subscription as it was when that map was made.
Checked = tuple[PublishedMap, Subscription]


def told_inspections(
    state: AlertState | None, latest: Checked, versions: Mapping[int, Checked]
) -> list[Inspection]:
    """Those under alert are as in the last message, and the others as on the `latest` map.

    `versions` has the maps that the message's figures are from, as far as their files are kept.
    """
    _, subscription = latest
    places = [p for p in state.message.outcome.places if p.id != AREA] if state else []
    by_version = defaultdict(list)
    for place in places:
        by_version[place.map_version].append(place.id)
    details: dict[str, Inspection] = {}
    for version, ids in by_version.items():
        if checked := versions.get(version):
            details |= _inspected(checked, ids)
    held = state.held if state else {}
    told = {one.id: _as_told(one, details.get(one.id), held.get(one.id)) for one in places}
    others = dict(_inspected(latest, [key for key in subscription.sites_by_id if key not in told]))
    return ranked([*told.values(), *others.values()])


def withdrawn(inspections: Sequence[Inspection]) -> list[Inspection]:
    """The same facilities, with no level and no figure that someone might act on."""
    blank = dict.fromkeys(("reason", "median", "sigma", "level", "probability", "code"), None)
    taken_back = {"status": "withdrawn", "level_rank": 0, "levels": [], "psa": [], "psa_sigma": []}
    return [one.model_copy(update=blank | taken_back) for one in inspections]


def _inspected(checked: Checked, ids: Sequence[str]) -> Iterator[tuple[str, Inspection]]:
    published, subscription = checked
    sites = subscription.sites_by_id
    if ids := [key for key in ids if key in sites]:
        found = inspections_on(published, [sites[key] for key in ids], subscription.criteria)
        yield from zip(ids, found, strict=True)


def _as_told(place: Exceedance, detail: Inspection | None, held: Hold | None) -> Inspection:
    """The message's figures, with the spectrum and the other levels from their map."""
    if detail and detail.variant != place.variant:
        detail = None
    own = LevelChance(name=place.level, threshold=place.threshold, probability=place.probability)
    others = [level for level in detail.levels if level.name != own.name] if detail else []
    levels = sorted(
        [own, *(x for x in others if x.probability is not None)][:MAX_LEVELS],
        key=lambda x: x.threshold,
    )
    return Inspection(
        **place.model_dump(exclude={"id", "threshold", "held", "lon", "lat", "damping"}),
        damping=(detail or place).damping,  # that of its spectrum, if its measure has none
        lon=round(place.lon, 6),
        lat=round(place.lat, 6),
        rank=0,
        on_map=True,
        status="reached",
        reason=held,
        unit=place.variant.unit,
        levels=levels,
        code=detail.code if detail else None,
        psa=detail.psa if detail else [],
        psa_sigma=detail.psa_sigma if detail else [],
    )
