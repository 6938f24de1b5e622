"""`facilities.csv` and `facilities.json`: the facilities, the most urgent first."""

import math
from collections.abc import Iterator, Sequence

from pydantic import Field

from alpshake.event import Event
from alpshake.impact.facility import MAX_LEVELS, Criteria, Facility
from alpshake.impact.inspection import SPECTRUM, Inspection, Ranking, rank_facilities
from alpshake.maps.result import Places
from alpshake.measures import INTENSITY, INTENSITY_RANGE, Z_90
from alpshake.notices import WithNotices
from alpshake.products.info import MapInfo
from alpshake.products.published import PublishedMap
from alpshake.text.table_writer import Cell, format_table

_LEVEL_COLUMNS = [
    f"level_{number}{part}"
    for number in range(1, MAX_LEVELS + 1)
    for part in ("", "_threshold", "_probability")
]
_COLUMNS = (
    *("rank", "name", "lon", "lat", "on_map", "level", "probability"),
    *("measure", "unit", "median", "p05", "p95", *_LEVEL_COLUMNS),
    *("code", "code_period_s", "code_ratio", "code_probability", "map_version", "event_kind"),
)


class InspectionList(WithNotices):
    event: Event
    version: int
    model_only: bool
    probability: float = Field(description="A level is reached if it is passed with more.")
    periods_s: list[float]
    items: list[Inspection]


def ranking_on(
    published: PublishedMap, facilities: Sequence[Facility], criteria: Criteria
) -> Ranking:
    return rank_facilities(facilities, criteria, published.estimate(Places.of(facilities)).values)


def facilities_json(inspections: Sequence[Inspection], info: MapInfo, criteria: Criteria) -> bytes:
    listed = InspectionList(
        notices=info.notices,
        event=info.event,
        version=info.version,
        model_only=info.model_only,
        probability=criteria.probability,
        periods_s=[measure.period_s for measure in SPECTRUM],
        items=list(inspections),
    )
    return listed.model_dump_json().encode()


def facilities_csv(inspections: Sequence[Inspection], info: MapInfo) -> bytes:
    rows = ([*_row(one), info.version, info.kind] for one in inspections)
    return format_table(_COLUMNS, rows).encode()


def interval_of(one: Inspection) -> tuple[float, float] | None:
    """The 90% interval of its measure."""
    if one.median is None or one.sigma is None:
        return None
    spread = Z_90 * one.sigma
    if one.measure == INTENSITY.name:
        least, most = INTENSITY_RANGE
        return max(one.median - spread, least), min(one.median + spread, most)
    return one.median * math.exp(-spread), one.median * math.exp(spread)


def _row(one: Inspection) -> Iterator[Cell]:
    yield from (one.rank, one.name, one.lon, one.lat, one.on_map, one.level, one.probability)
    yield from (one.measure, one.unit, one.median, *(interval_of(one) or (None, None)))
    for level in one.levels:
        yield from (level.name, level.threshold, level.probability)
    yield from [None] * 3 * (MAX_LEVELS - len(one.levels))
    code = one.code
    yield from (code.code, code.period_s, code.ratio, code.probability) if code else [None] * 4
