"""`facilities.csv` and `facilities.json`: the facilities, the most urgent first."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from pydantic import Field

from alpshake.arrays import Bools
from alpshake.event import Event
from alpshake.impact.facility import MAX_LEVELS, Criteria, Facility, measure_named
from alpshake.impact.inspection import (
    SPECTRUM,
    Inspection,
    OwnEstimates,
    code_measure,
    inspect_facilities,
    interval_90,
)
from alpshake.maps.result import Places
from alpshake.measures import MAP_MEASURES, PGV, Measure, is_mappable
from alpshake.notices import Notice, NoticeKind, WithNotices
from alpshake.products.caveats import caveats_for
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
    *("status", "reason", "intensity_scale", "damping", "component"),
)


class InspectionList(WithNotices):
    event: Event
    version: int
    model_only: bool
    withdrawn: bool
    intensity_scale: str = Field(description="With its relation in brackets.")
    probability: float = Field(description="A level is reached if it is passed with more.")
    periods_s: list[float]
    items: list[Inspection]


def estimate_at(
    published: PublishedMap, places: Places, measures: Sequence[Measure | None]
) -> tuple[OwnEstimates, Bools]:
    """Each place at its own measure, and which of them lack their station or Vs30."""
    by_measure: dict[Measure, list[int]] = {PGV: []}  # it continues intensity
    spectral: dict[int, Measure] = {}
    for row, measure in enumerate(measures):
        if measure and (measure in MAP_MEASURES or not measure.is_spectral):
            by_measure.setdefault(measure, []).append(row)
        elif measure and is_mappable(measure):
            spectral[row] = measure
    values, ground_ignored = published.estimate(places, list(by_measure))
    values = published.unclipped(values, places.lon, places.lat)
    own = np.full((2, len(measures)), np.nan)
    for measure, rows in by_measure.items():
        own[:, rows] = np.array(values[measure])[:, rows]
    if rows := list(spectral):
        own[:, rows] = published.estimate_each(places.take(np.array(rows)), list(spectral.values()))
    is_coarse, stations = ground_ignored.copy(), places.station or [""] * len(measures)
    # A station that the map does not know leaves the rest of the ground applied.
    if rows := [row for row in np.flatnonzero(is_coarse).tolist() if stations[row]]:
        unnamed = replace(places.take(np.array(rows)), station=None)
        is_coarse[rows] = published.estimate(unnamed, [PGV]).ground_ignored
    return OwnEstimates(measures, own[0], own[1], is_coarse), ground_ignored


def inspections_on(
    published: PublishedMap, facilities: Sequence[Facility], criteria: Criteria
) -> list[Inspection]:
    """In the order of the list."""
    places = Places.of(facilities)
    own, _ = estimate_at(published, places, [criteria.measure_of(one) for one in facilities])
    for_code, _ = estimate_at(
        published, places, [code_measure(one, criteria) for one in facilities]
    )
    oscillators = [criteria.oscillator_of(one) for one in facilities]
    spectra = published.ratios.applied(
        places, published.estimate(places, SPECTRUM).values, oscillators
    )
    by_facility = np.array(list(spectra.values())).T
    return inspect_facilities(
        facilities, criteria, own, for_code, by_facility, published.info.version
    )


def owners_notices(inspections: Sequence[Inspection], info: MapInfo) -> tuple[Notice, ...]:
    measures = {measure_named(one.measure or "pga") for one in inspections}
    return caveats_for(info, measures, [(one.lon, one.lat) for one in inspections])


def facilities_json(inspections: Sequence[Inspection], info: MapInfo, criteria: Criteria) -> bytes:
    listed = InspectionList(
        notices=owners_notices(inspections, info),
        event=info.event,
        version=info.version,
        model_only=info.model_only,
        withdrawn=info.has_notice(NoticeKind.WITHDRAWN),
        intensity_scale=info.intensity_scale,
        probability=criteria.probability,
        periods_s=[measure.period_s for measure in SPECTRUM],
        items=list(inspections),
    )
    return listed.model_dump_json().encode()


def facilities_csv(inspections: Sequence[Inspection], info: MapInfo) -> bytes:
    rows = (
        [
            *_row(one),
            one.map_version,
            info.kind,
            one.status,
            one.reason,
            info.intensity_scale,
            one.damping,
            one.component,
        ]
        for one in inspections
    )
    return format_table(_COLUMNS, rows).encode()


def interval_of(one: Inspection) -> tuple[float, float] | None:
    """The 90% interval of its measure."""
    if one.measure is None or one.median is None or one.sigma is None:
        return None
    return interval_90(one.measure, one.median, one.sigma)


def _row(one: Inspection) -> Iterator[Cell]:
    yield from (one.rank, one.name, one.lon, one.lat, one.on_map, one.level, one.probability)
    yield from (one.measure, one.unit, one.median, *(interval_of(one) or (None, None)))
    for level in one.levels:
        yield from (level.name, level.threshold, level.probability)
    yield from [None] * 3 * (MAX_LEVELS - len(one.levels))
    code = one.code
    yield from (code.code, code.period_s, code.ratio, code.probability) if code else [None] * 4
