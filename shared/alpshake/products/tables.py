"""`stations.csv`, `channels.csv` and `points.csv`."""

from collections.abc import Iterator, Sequence

import numpy as np
from pydantic_core import to_json

from alpshake.impact.points import Points
from alpshake.intensity import IntensityRelation
from alpshake.maps.result import MappedStation, PlaceEstimates
from alpshake.measures import INTENSITY, MAP_MEASURES, PGV
from alpshake.products.layers import layers_of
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


def stations_csv(
    stations: Sequence[MappedStation], kind: str, relation: IntensityRelation
) -> bytes:
    measures = [f"{measure}{suffix}" for measure in MAP_MEASURES for suffix in ("", "_prior")]
    columns = [*_STATION_COLUMNS, *measures, "outliers", "event_kind"]
    columns += ["rrup_km", "repi_km", "provisional", "intensity_scale"]
    rows = (
        [
            *_station_row(s, relation),
            kind,
            s.rrup_km,
            s.repi_km,
            s.observation.provisional,
            relation.label,
        ]
        for s in stations
    )
    return format_table(columns, rows).encode()


def stations_json(stations: Sequence[MappedStation]) -> bytes:
    traces = {"__all__": {"observation": {"channels": {"__all__": {"preview"}}}}}
    return to_json(stations, exclude=traces)


def channels_csv(stations: Sequence[MappedStation], kind: str) -> bytes:
    columns, rows = channel_table([c for station in stations for c in station.observation.channels])
    return format_table([*columns, "event_kind"], ([*row, kind] for row in rows)).encode()


def points_csv(points: Points, estimated: PlaceEstimates, kind: str) -> bytes:
    """An input column with the name of a result is kept as `input_<name>`."""
    results = {"rrup_km": estimated.rrup_km, "rjb_km": estimated.rjb_km}
    for measure, layer in layers_of(estimated).items():
        results[measure.name] = layer.median.astype(float)
        results[f"{measure}_sigma"] = layer.sigma.astype(float)
    added = [*results, "event_kind", "intensity_scale"]
    given = [f"input_{name}" if name.lower() in added else name for name in points.columns]
    values = np.column_stack(list(results.values()))
    end = kind, estimated.relation.label
    rows = ([*row, *own.tolist(), *end] for row, own in zip(points.rows, values, strict=True))
    return format_table([*given, *added], rows).encode()


def _station_row(station: MappedStation, relation: IntensityRelation) -> Iterator[Cell]:
    seen = station.observation
    yield from (seen.id, seen.lon, seen.lat, station.rrup_km, seen.sensor, seen.highpass_s)
    yield from (station.used, station.reason)
    observed = {name: value for name, value in seen.values.items() if value}
    for measure in MAP_MEASURES:
        for values in (observed, station.prior):
            if measure == INTENSITY:
                yield relation.degrees(values.get(PGV.name), station.rrup_km)
            else:
                yield measure.among(values)
    yield " ".join(station.outliers)
