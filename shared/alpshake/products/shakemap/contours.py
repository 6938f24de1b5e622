"""Contours as GeoJSON, in the form of ShakeMap's `cont_*.json`."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np
import shapely
from contourpy import LineType, contour_generator
from pydantic_core import to_json

from alpshake.arrays import Floats, Floats32, Ints
from alpshake.maps.grid import Grid
from alpshake.products.colours import intensity_colour

_CRS = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
_TOLERANCE_CELLS = 0.1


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
    generator = contour_generator(z=values, line_type=LineType.ChunkCombinedOffset)
    features = []
    for level in _half_steps(values) if is_intensity else _one_two_five(values):
        # Clipping leaves a plateau at intensity 10, whose rim lies just below that value.
        chunk = generator.lines(min(level, 9.999) if is_intensity else level)
        (cells,), (offsets,) = cast("tuple[list[Floats | None], list[Ints | None]]", chunk)
        if cells is None or offsets is None:
            continue
        columns, rows = np.rint(cells).astype(int).T
        colour = intensity_colour(
            level if is_intensity else float(np.median(intensity[rows, columns]))
        )
        weight = 2 if is_intensity and level.is_integer() else 4
        lines = _simplified(cells, np.diff(offsets).tolist(), grid)
        features.append(
            {
                "type": "Feature",
                "properties": {"value": level, "units": unit, "color": colour, "weight": weight},
                "geometry": {"type": "MultiLineString", "coordinates": lines},
            }
        )
    collection = {"type": "FeatureCollection", "name": name, "crs": _CRS, "features": features}
    bounds = [round(edge, 6) for edge in (grid.west, grid.south, grid.east, grid.north)]
    return to_json({**collection, "metadata": metadata, "bbox": bounds})


def _simplified(cells: Floats, lengths: list[int], grid: Grid) -> list[list[list[float]]]:
    lines = shapely.linestrings(cells, indices=np.repeat(np.arange(len(lengths)), lengths))
    lines = shapely.simplify(lines, _TOLERANCE_CELLS, preserve_topology=False)
    degrees = shapely.get_coordinates(lines) * [grid.spacing_deg, -grid.spacing_deg]
    points = np.round(degrees + np.array([grid.west, grid.north]), 5).tolist()
    ends = np.cumsum(shapely.get_num_coordinates(lines)).tolist()
    return [points[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def _half_steps(values: Floats32) -> list[float]:
    low, high = float(values.min()), float(values.max())
    return [step / 2 for step in range(3, 21) if low < step / 2 <= high]


def _one_two_five(values: Floats32) -> list[float]:
    low, high = float(values.min()), float(values.max())
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    levels = (float(f"{digit}e{decade}") for decade in decades for digit in (1, 2, 5))
    return [level for level in levels if low < level < high]
