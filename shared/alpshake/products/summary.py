"""What a map says about itself."""

from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime

from alpshake.maps.carrying import carried_notices
from alpshake.maps.map import FittedMap
from alpshake.maps.result import GridGround
from alpshake.measures import Measure
from alpshake.notices import OF_MODELS, Notice, NoticeKind
from alpshake.places.towns import describe_place
from alpshake.products.info import MapInfo, Range, StationCounts, greatest_recorded
from alpshake.products.layers import Layer
from alpshake.products.shakemap.measures import GEOMETRIC_MEAN
from alpshake.sites.model import UNIFORM_GROUND
from alpshake.version import __version__

_SUSPECT_DEGREES = 1.5
_KIND_NOTICES = {"simulated": NoticeKind.SIMULATED, "scenario": NoticeKind.SCENARIO}


def summarise(
    shaking: FittedMap,
    layers: Mapping[Measure, Layer],
    version: int,
    reports_not_kept: int,
    ground: GridGround | None = None,
) -> MapInfo:
    """`layers` is empty for a map without a grid."""
    event, felt = shaking.event, shaking.felt
    used = [station.observation for station in shaking.stations if station.used]
    reasons = Counter(s.reason.category for s in shaking.stations if not s.used)
    counts = StationCounts(
        total=len(shaking.stations),
        used=len(used),
        provisional=sum(one.provisional for one in used),
        rejected=dict(reasons.most_common()),
        felt_reports_used=felt.used,
        felt_reports_not_used=len(felt.reports) - felt.used + reports_not_kept,
    )
    own_filters = {s.highpass_s for s in used if s.basis == "records" and s.highpass_s}
    highpass_s = tuple(sorted(own_filters))
    on_land = ~ground.is_water if ground and not ground.is_water.all() else True
    return MapInfo(
        software=f"alpshake {__version__}",
        event=event.model_copy(
            update={"place": event.place or describe_place(event.lon, event.lat)}
        ),
        version=version,
        created=datetime.now(UTC),
        kind=event.kind,
        model_only=not (used or felt.used),
        notices=tuple(_notices(shaking, counts, highpass_s)),
        component=GEOMETRIC_MEAN,
        highpass_s=highpass_s,
        stations=counts,
        grid=shaking.grid if layers else None,
        has_felt_files=bool(felt.reports),
        has_ground_files=ground is not None,
        ranges={
            measure.name: Range(
                unit=measure.unit,
                min=float(layer.median.min()),
                max=float(layer.median.max(where=on_land, initial=0)),
            )
            for measure, layer in layers.items()
        },
        recorded=greatest_recorded(shaking.stations),
        method=shaking.method,
    )


def _notices(
    shaking: FittedMap, counts: StationCounts, highpass_s: tuple[float, ...]
) -> Iterator[Notice]:
    if shaking.event.kind == "scenario" and (counts.used or counts.felt_reports_used):
        yield Notice(NoticeKind.SCENARIO_WITH_OBSERVATIONS)
    elif kind := _KIND_NOTICES.get(shaking.event.kind):
        yield Notice(kind)
    if counts.felt_reports_used and not counts.used:
        yield Notice(NoticeKind.FELT_REPORTS_ALONE, count=counts.felt_reports_used)
    elif not counts.total:
        yield Notice(NoticeKind.NO_RECORDS)
    elif not counts.used:
        yield Notice(NoticeKind.NO_USABLE_STATION, count=counts.total)
    elif counts.felt_reports_used and abs(offset := shaking.felt.offset) >= _SUSPECT_DEGREES:
        yield Notice(NoticeKind.FELT_REPORTS_DISAGREE, degrees=offset)
    if counts.provisional:
        yield Notice(NoticeKind.PROVISIONAL, count=counts.provisional)
    yield from carried_notices([one.observation for one in shaking.stations if one.used])
    warnings = shaking.method.warnings
    yield from (notice for notice in warnings if notice.kind not in OF_MODELS)
    if shaking.method.site_model.startswith(UNIFORM_GROUND):
        yield Notice(NoticeKind.UNIFORM_GROUND)
    if highpass_s and highpass_s[0] <= 3:
        yield Notice(NoticeKind.SHORT_HIGHPASS, period_s=highpass_s[0])
    if counts.felt_reports_not_used:
        yield Notice(NoticeKind.FELT_REPORTS_UNUSED, count=counts.felt_reports_not_used)
    # Nearly every grid reaches beyond some model's distances, so that stays with the method.
    yield from (one for one in warnings if one.kind in OF_MODELS - {NoticeKind.MODEL_TOO_FAR})
