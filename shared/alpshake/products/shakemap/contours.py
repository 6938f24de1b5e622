"""Contours as GeoJSON, in the form of ShakeMap's `cont_*.json`."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np
import orjson
from contourpy import LineType, contour_generator

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.maps.grid import Grid
from alpshake.products.colours import intensity_colour

_CRS = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
_TOLERANCE_CELLS = 0.15
_COLOUR_SAMPLES = 500
_THINNINGS = 4
_FEWEST_VERTICES = 16  # a loop around three cells has about ten


def format_contours(
    name: str,
    unit: str,
    grid: Grid,
    values: Floats32,
    intensity: Floats32,
    metadata: Mapping[str, object],
) -> bytes:
    """Each line has the colour of the intensity along it. A `unit` of "mmi" means intensity."""
    is_intensity = unit == "mmi"
    # This algorithm, even with one thread, is the one that releases the interpreter's lock.
    generator = contour_generator(
        z=values, name="threaded", thread_count=1, line_type=LineType.ChunkCombinedOffset
    )
    features = []
    for level in _half_steps(values) if is_intensity else _one_two_five(values):
        # Clipping leaves a plateau at intensity 10, whose rim lies just below that value.
        chunk = generator.lines(min(level, 9.999) if is_intensity else level)
        (cells,), (offsets,) = cast("tuple[list[Floats | None], list[Ints | None]]", chunk)
        if cells is None or offsets is None:
            continue
        cells, lengths = _without_specks(cells, offsets)
        columns, rows = np.rint(cells[:: 1 + len(cells) // _COLOUR_SAMPLES]).astype(int).T
        colour = intensity_colour(
            level if is_intensity else float(np.median(intensity[rows, columns]))
        )
        weight = 2 if is_intensity and level.is_integer() else 4
        lines = _simplified(cells, lengths, grid)
        features.append(
            {
                "type": "Feature",
                "properties": {"value": level, "units": unit, "color": colour, "weight": weight},
                "geometry": {"type": "MultiLineString", "coordinates": lines},
            }
        )
    collection = {"type": "FeatureCollection", "name": name, "crs": _CRS, "features": features}
    bounds = [round(edge, 6) for edge in (grid.west, grid.south, grid.east, grid.north)]
    whole = {**collection, "metadata": metadata, "bbox": bounds}
    return orjson.dumps(whole, option=orjson.OPT_SERIALIZE_NUMPY)


def _without_specks(cells: Floats, offsets: Ints) -> tuple[Floats, Ints]:
    """Rough ground leaves thousands of loops around a few cells. A level's longest line stays."""
    lengths = np.diff(offsets).astype(int)
    is_kept = lengths >= min(_FEWEST_VERTICES, lengths.max())
    return cells[np.repeat(is_kept, lengths)], lengths[is_kept]


def _simplified(cells: Floats, lengths: Ints, grid: Grid) -> list[Floats]:
    """Every other vertex goes if it lies on the chord of its neighbours, a few times over.

    On rough ground, GEOS's Douglas-Peucker took a quarter of a whole map's time.
    """
    points = cells[:, 0] + 1j * cells[:, 1]
    is_end = np.zeros(len(points), dtype=bool)
    is_end[lengths.cumsum() - 1] = is_end[lengths.cumsum() - lengths] = True
    for _ in range(_THINNINGS):
        before, middle, after = points[:-2:2], points[1:-1:2], points[2::2]
        chord = after - before
        is_off = abs(((middle - before) * chord.conj()).imag) >= _TOLERANCE_CELLS * abs(chord)
        is_kept = np.ones(len(points), dtype=bool)
        is_kept[1:-1:2] = is_off | is_end[1:-1:2]
        points, is_end = points[is_kept], is_end[is_kept]
    lon, lat = (
        grid.west + points.real * grid.spacing_deg,
        grid.north - points.imag * grid.spacing_deg,
    )
    vertices = np.column_stack([lon, lat]).round(5)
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
