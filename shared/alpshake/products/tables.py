"""`stations.csv`, `channels.csv` and `points.csv`."""

from collections.abc import Iterator, Sequence
from itertools import repeat

import numpy as np
from pydantic_core import to_json

from alpshake.arrays import Floats
from alpshake.impact.points import Points
from alpshake.intensity import IntensityRelation
from alpshake.maps.map import FittedMap, Map
from alpshake.maps.result import MappedStation, Places
from alpshake.maps.spectrum import spline_weights
from alpshake.measures import (
    BASE_MEASURES,
    INTENSITY,
    MAP_MEASURES,
    MAP_PERIODS_S,
    PGV,
    STANDARD_OSCILLATOR,
    Measure,
)
from alpshake.products.layers import layer_of
from alpshake.products.published import PublishedMap
from alpshake.records.channel_table import channel_table
from alpshake.text.table_writer import Cell, format_table

_STATION_COLUMNS = (
    "station",
    "lon",
    "lat",
    "distance_km",
    "sensor",
    "highpass_s",
    "used",
    "reason",
)


def stations_csv(shaking: FittedMap, others: Sequence[Measure] = ()) -> bytes:
    measures, relation = (*MAP_MEASURES, *others), shaking.method.intensity
    names = [f"{measure}{suffix}" for measure in measures for suffix in ("", "_prior")]
    columns = [*_STATION_COLUMNS, *names, "outliers", "event_kind"]
    columns += ["rrup_km", "repi_km", "provisional", "intensity_scale"]
    rows = (
        [
            *_station_row(s, measures, relation),
            *(shaking.event.kind, s.rrup_km, s.repi_km, s.observation.provisional, relation.label),
        ]
        for s in (_with_priors_of(others, shaking) if others else shaking.stations)
    )
    return format_table(columns, rows).encode()


def stations_json(stations: Sequence[MappedStation]) -> bytes:
    traces = {"__all__": {"observation": {"channels": {"__all__": {"preview"}}}}}
    return to_json(stations, exclude=traces)


def channels_csv(
    stations: Sequence[MappedStation], kind: str, others: Sequence[Measure] = ()
) -> bytes:
    channels = [channel for station in stations for channel in station.observation.channels]
    periods_s = sorted({*MAP_PERIODS_S, *(measure.period_s for measure in others)})
    columns, rows = channel_table(channels, periods_s)
    return format_table([*columns, "event_kind"], ([*row, kind] for row in rows)).encode()


def points_csv(points: Points, shaking: Map, others: Sequence[Measure] = ()) -> bytes:
    """An input column with the name of a result is kept as `input_<name>`."""
    prior = shaking.model.prior
    distances = prior.source.distances(points.places.lon, points.places.lat)
    results = {"rrup_km": distances.rrup_km, "rjb_km": distances.rjb_km}
    for name, (median, sigma) in _at_points(points, shaking, (*MAP_MEASURES, *others)).items():
        results |= {name: median, f"{name}_sigma": sigma}
    own = ["damping", "component"] if points.oscillators else []
    added = [*results, "event_kind", "intensity_scale", *own]
    given = [f"input_{name}" if name.lower() in added else name for name in points.columns]
    values = np.column_stack(list(results.values())).tolist()
    end = shaking.event.kind, prior.relation.label
    by_row = zip(points.rows, values, points.oscillators or repeat(()), strict=False)
    rows = ([*row, *figures, *end, *oscillator] for row, figures, oscillator in by_row)
    return format_table([*given, *added], rows).encode()


def _at_points(
    points: Points, shaking: Map, measures: Sequence[Measure]
) -> dict[str, tuple[Floats, Floats]]:
    """By name, at each one's own damping and component, and then at its own period."""
    published, places = PublishedMap(dict[str, bytes]().__getitem__, lambda: shaking), points.places
    oscillators = points.oscillators or [STANDARD_OSCILLATOR] * len(points.rows)
    values = shaking.ratios.applied(
        places, published.estimate(places, measures).values, oscillators
    )
    by_name = {measure.name: own for measure, own in values.items()}
    if not points.periods_s:
        return by_name
    psa, drs, sigma = published.at_own_periods(places, points.periods_s, oscillators)
    return by_name | {"psa_own": (psa, sigma), "drs_own": (drs, sigma)}


def columns_at(shaking: Map, places: Places, measures: Sequence[Measure]) -> dict[str, Floats]:
    """Each measure's median and sigma, by the names of their columns."""
    if not measures:
        return {}
    estimated = shaking.at(places, [measure.base for measure in measures])
    return {
        f"{measure}{suffix}": band.astype(float)
        for measure in measures
        for suffix, band in zip(("", "_sigma"), layer_of(measure, estimated), strict=True)
    }


def _with_priors_of(measures: Sequence[Measure], shaking: FittedMap) -> Iterator[MappedStation]:
    """At another period, the prior is the spectrum through those of the base measures."""
    bases = [measure.base for measure in measures]
    weights, names = spline_weights(bases), [base.name for base in bases]
    for station in shaking.stations:
        prior = station.prior
        if prior:
            ln_base = np.log([[prior[measure.name]] for measure in BASE_MEASURES])
            knots = shaking.spectrum.fit.predict(ln_base, np.array([station.vs30]))
            prior = dict(zip(names, np.exp(weights @ knots[:, 0]).tolist(), strict=True)) | prior
        yield station.model_copy(update={"prior": prior})


def _station_row(
    station: MappedStation, measures: Sequence[Measure], relation: IntensityRelation
) -> Iterator[Cell]:
    seen = station.observation
    yield from (seen.id, seen.lon, seen.lat, station.rrup_km, seen.sensor, seen.highpass_s)
    yield from (station.used, station.reason)
    observed = {name: value for name, value in seen.values.items() if value}
    for measure in measures:
        for values in (observed, station.prior):
            if measure == INTENSITY:
                yield relation.degrees(values.get(PGV.name), station.rrup_km)
            else:
                yield measure.among(values)
    yield " ".join(station.outliers)
