"""The towns on a map, with their shaking and the probability of reaching each intensity.

They are thousands, so their numbers are rounded and written as arrays, not as `TownShaking`s.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter

import numpy as np
import orjson
from scipy.special import ndtr

from alpshake.arrays import Bools, Floats, Ints, rounded
from alpshake.disk_cache import disk_cached
from alpshake.geodesy import great_circle_km
from alpshake.impact.regions.population import columns_of
from alpshake.maps.grid import Grid
from alpshake.maps.map import Map
from alpshake.maps.result import PlaceEstimates, Places
from alpshake.measures import FELT_FROM, MAP_MEASURES, Measure
from alpshake.places.towns import towns_within
from alpshake.products.layers import layers_of
from alpshake.products.tables import columns_at
from alpshake.text.table_writer import format_table

INTENSITIES = range(2, 11)
# These are listed however little they shook.
_LARGEST_TOWNS, _NEAREST_TOWNS = 200, 50
_MAX_TOWNS = 20_000
_CELL_TO_TOWN = 0.4  # in degrees of intensity
_COLUMNS = (
    *("town", "country", "lon", "lat", "population", "distance_km"),
    *(f"{measure}{suffix}" for measure in MAP_MEASURES for suffix in ("", "_sigma")),
    *(f"p_intensity_{level}" for level in INTENSITIES),
    *("canton", "bfs", "event_kind", "repi_km", "intensity_scale"),
)


_BY_MEASURE = ",".join(f'"{measure}":%b' for measure in MAP_MEASURES)
_BY_DEGREE = ",".join(f'"{level}":%b' for level in INTENSITIES)
_JSON_END = (
    f',"distance_km":%b,"repi_km":%b,"median":{{{_BY_MEASURE}}},"sigma":{{{_BY_MEASURE}}},'
    f'"intensity_exceedance":{{{_BY_DEGREE}}}'
).encode()
# From the order of a line of the table to that of an entry in JSON.
_PAIRS_END = 1 + 2 * len(MAP_MEASURES)
_PAIRED = (*range(1, _PAIRS_END, 2), *range(2, _PAIRS_END, 2))
_ordered = itemgetter(*(0, 0, *_PAIRED, *range(-len(INTENSITIES), 0)))


@dataclass(frozen=True)
class _OnGrid:
    """What is the same in every map of a grid. The largest towns come first."""

    cantons: list[str]  # each with the municipality's number
    places: Floats
    csv_starts: list[bytes]
    json_starts: list[bytes]


def town_files(
    shaking: Map, on_grid: PlaceEstimates | None, kind: str, others: Sequence[Measure] = ()
) -> dict[str, bytes]:
    """Every town that may have felt it, the most shaken first."""
    known, event = _towns_on(shaking.grid), shaking.event
    distances_km = great_circle_km(event.lon, event.lat, *known.places)
    rows = _candidates(shaking.grid, known.places, distances_km, on_grid)
    estimated = shaking.at(Places(known.places[0, rows], known.places[1, rows]))
    centre, sigma = estimated.intensity.centre, estimated.intensity.sigma
    is_listed = (centre >= FELT_FROM) | _is_always_listed(distances_km)[rows]
    order = np.flatnonzero(is_listed)[np.argsort(-centre[is_listed], kind="stable")][:_MAX_TOWNS]
    layers = np.array(list(layers_of(estimated).values()), dtype=float)[:, :, order]
    medians, sigmas = rounded(layers[:, 0], 5).T, layers[:, 1].round(4).T
    chances = ndtr((centre[order, None] - INTENSITIES) / sigma[order, None]).round(4)
    rows = rows[order]
    paired = np.stack([medians, sigmas], axis=2).reshape(len(rows), -1 if len(rows) else 0)
    lines = _lines(np.column_stack([distances_km[rows].round(1), paired, chances]))
    scale = estimated.relation.label
    repi_km = zip(rows.tolist(), distances_km[rows].round(1).tolist(), strict=True)
    ends = [f",{known.cantons[row]},{kind},{km},{scale}\n".encode() for row, km in repi_km]
    added = columns_at(shaking, Places(known.places[0, rows], known.places[1, rows]), others)
    if added:
        more = _lines(rounded(np.column_stack(list(added.values())), 5))
        ends = [b"%b,%b\n" % (end[:-1], own) for end, own in zip(ends, more, strict=True)]
    table = (
        known.csv_starts[r] + line + end
        for r, line, end in zip(rows.tolist(), lines, ends, strict=True)
    )
    json_end = _JSON_END + f',"event_kind":"{kind}","intensity_scale":"{scale}"}}'.encode()
    entries = (
        known.json_starts[r] + json_end % _ordered(line.split(b","))
        for r, line in zip(rows.tolist(), lines, strict=True)
    )
    return {
        "towns.csv": format_table([*_COLUMNS, *added], ()).encode() + b"".join(table),
        "towns.json": b"[" + b",".join(entries) + b"]",
    }


def _lines(numbers: Floats) -> list[bytes]:
    """Each row's numbers, with commas between."""
    text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].split(b"],[") if len(numbers) else []


def _is_always_listed(distances_km: Floats) -> Bools:
    is_listed = np.arange(len(distances_km)) < _LARGEST_TOWNS
    is_listed[np.argsort(distances_km)[:_NEAREST_TOWNS]] = True
    return is_listed


def _candidates(
    grid: Grid, places: Floats, distances_km: Floats, on_grid: PlaceEstimates | None
) -> Ints:
    """The grid spares the estimates of towns that lie far below what is felt."""
    if on_grid is None:
        return np.arange(len(distances_km))
    may_feel = on_grid.intensity.centre[grid.cells_of(*places)] >= FELT_FROM - _CELL_TO_TOWN
    return np.flatnonzero(may_feel | _is_always_listed(distances_km))


@lru_cache(maxsize=2)
@disk_cached
def _towns_on(grid: Grid) -> _OnGrid:
    towns = towns_within(grid.west, grid.south, grid.east, grid.north, 0)
    starts = ((t.name, t.country, t.lon, t.lat, t.residents, "") for t in towns)
    return _OnGrid(
        [f"{town.canton},{town.bfs or ''}" for town in towns],
        columns_of(towns)[:2],
        format_table((), starts).encode().split(b"\n")[1:],
        [orjson.dumps(vars(town) | {"population": town.residents})[:-1] for town in towns],
    )
