"""Contours as GeoJSON, in the form of ShakeMap's `cont_*.json`."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import islice
from typing import NamedTuple, cast

import numpy as np
import numpy.typing as npt
import orjson
from contourpy import LineType, contour_generator

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.maps.grid import Grid
from alpshake.measures import INTENSITY, Measure
from alpshake.products.colours import intensity_colour
from alpshake.products.published import PublishedMap
from alpshake.products.shakemap.measures import (
    EVENT_TYPES,
    GEOMETRIC_MEAN,
    LARGER_HORIZONTAL,
    ShakeMapMeasure,
)

_CRS = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
_UNITS = {"intensity": "mmi", "%g": "pctg", "cm/s": "cms"}
_TOLERANCE_CELLS = 0.15
_COLOUR_SAMPLES = 500
_THINNINGS = 4
_FEWEST_VERTICES = 16  # a loop around three cells has about ten


class Lines(NamedTuple):
    points: npt.NDArray[np.complex128]  # column + i · row, of one line after the other
    lengths: Ints


def own_contours(published: PublishedMap, measure: Measure) -> bytes:
    values = published.layer(measure).median
    return _format(published, f"cont_{measure}", measure.unit, values, GEOMETRIC_MEAN)


def shakemap_contours(published: PublishedMap, own: ShakeMapMeasure) -> bytes:
    values = published.layer(own.measure).median * own.scale
    return _format(published, f"cont_{own.file_stem}", _UNITS[own.unit], values, LARGER_HORIZONTAL)


def _format(
    published: PublishedMap, name: str, unit: str, values: Floats32, component: str
) -> bytes:
    """Each line has the colour of the intensity along it. A `unit` of "mmi" means intensity."""
    info, grid, intensity = published.info, published.info.grid, published.layer(INTENSITY).median
    assert grid
    is_intensity = unit == "mmi"
    levels = _half_steps(values) if is_intensity else _one_two_five(values)
    # Clipping leaves a plateau at intensity 10, whose rim lies just below that value.
    heights = {level: min(level, 9.999) if is_intensity else level for level in levels}
    traced = {level: _without_specks(own) for level, own in trace(values, heights).items()}
    lines = iter(_simplified(list(traced.values()), grid) if traced else ())
    features = []
    for level, own in traced.items():
        colour = intensity_colour(level if is_intensity else _median_along(own, intensity))
        weight = 2 if is_intensity and level.is_integer() else 4
        coordinates = list(islice(lines, len(own.lengths)))
        features.append(
            {
                "type": "Feature",
                "properties": {"value": level, "units": unit, "color": colour, "weight": weight},
                "geometry": {"type": "MultiLineString", "coordinates": coordinates},
            }
        )
    collection = {"type": "FeatureCollection", "name": name, "crs": _CRS, "features": features}
    bounds = [round(edge, 6) for edge in (grid.west, grid.south, grid.east, grid.north)]
    metadata = {
        "eventid": info.event.safe_id,
        "longitude": info.event.lon,
        "latitude": info.event.lat,
        "event_type": EVENT_TYPES[info.kind],
        "kind": info.kind,
        "model_only": info.model_only,
        "highpass_s": info.highpass_s,
        "component": component,
    }
    if is_intensity:
        metadata["intensity_scale"] = info.intensity_scale
    whole = {**collection, "metadata": metadata, "bbox": bounds}
    return orjson.dumps(whole, option=orjson.OPT_SERIALIZE_NUMPY)


def trace(values: Floats | Floats32, heights: Mapping[float, float]) -> dict[float, Lines]:
    """The lines at each level's height, for the levels that have some."""
    if min(values.shape) < 2:
        return {}
    # This algorithm, even with one thread, is the one that releases the interpreter's lock.
    generator = contour_generator(
        *_cell_positions(values.shape),
        values,
        name="threaded",
        thread_count=1,
        line_type=LineType.ChunkCombinedOffset,
    )
    traced = {}
    for level, height in heights.items():
        chunk = generator.lines(height)
        (cells,), (offsets,) = cast("tuple[list[Floats | None], list[Ints]]", chunk)
        if cells is not None:
            traced[level] = Lines(cells.view(complex)[:, 0], np.diff(offsets).astype(int))
    return traced


@lru_cache(maxsize=1)
def _cell_positions(shape: tuple[int, int]) -> tuple[Floats, Floats]:
    rows, columns = np.indices(shape, dtype=float)
    return columns, rows


def _without_specks(lines: Lines) -> Lines:
    """Rough ground leaves thousands of loops around a few cells. A level's longest line stays."""
    is_kept = lines.lengths >= min(_FEWEST_VERTICES, lines.lengths.max())
    return Lines(lines.points[np.repeat(is_kept, lines.lengths)], lines.lengths[is_kept])


def _median_along(lines: Lines, values: Floats32) -> float:
    cells = lines.points[:: 1 + len(lines.points) // _COLOUR_SAMPLES].round()
    along = np.sort(values[cells.imag.astype(int), cells.real.astype(int)])
    return float(along[len(along) // 2])


def _simplified(levels: Sequence[Lines], grid: Grid) -> list[Floats]:
    """Every other vertex goes if it lies on the chord of its neighbours, a few times over.

    On rough ground, GEOS's Douglas-Peucker took a quarter of a whole map's time.
    """
    points, lengths = map(np.concatenate, zip(*levels, strict=True))
    is_end = np.zeros(len(points), dtype=bool)
    is_end[lengths.cumsum() - 1] = is_end[lengths.cumsum() - lengths] = True
    for _ in range(_THINNINGS):
        before, middle, after = points[:-2:2], points[1:-1:2], points[2::2]
        chord = after - before
        is_off = abs(((middle - before) * chord.conj()).imag) >= _TOLERANCE_CELLS * abs(chord)
        is_kept = np.ones(len(points), dtype=bool)
        is_kept[1:-1:2] = is_off | is_end[1:-1:2]
        kept = np.flatnonzero(is_kept)
        points, is_end = points.take(kept), is_end.take(kept)
    degrees = complex(grid.west, grid.north) + points.conj() * grid.spacing_deg
    vertices = degrees.view(float).reshape(-1, 2).round(5)
    return [
        vertices[first : last + 1] for first, last in np.flatnonzero(is_end).reshape(-1, 2).tolist()
    ]


def _half_steps(values: Floats32) -> list[float]:
    low, high = float(values.min()), float(values.max())
    return [step / 2 for step in range(3, 21) if low < step / 2 <= high]


def _one_two_five(values: Floats32) -> list[float]:
    low, high = float(values.min()), float(values.max())
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    levels = (float(f"{digit}e{decade}") for decade in decades for digit in (1, 2, 5))
    return [level for level in levels if low < level < high]
