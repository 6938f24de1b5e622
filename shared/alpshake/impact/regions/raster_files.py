"""People from a GeoTIFF, whether it holds their number or their density."""

import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError
from rasterio.warp import transform_bounds
from rasterio.windows import Window

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.impact.regions.population import columns_of
from alpshake.places.cantons import countries
from alpshake.places.gazetteer import gazetteer
from alpshake.places.towns import towns_within
from alpshake.settings.region import Box

Holding = Literal["counts", "density"]

MAX_CELLS = 100_000_000
_MARGIN_DEG = 3.0  # around the region
_LEAST_STEP_DEG = 1 / 240  # finer cells are added up
_LIKELY, _RIVAL = 1.3, 1.15  # factors on the expected total


def is_raster(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_raster(
    path: Path, region: Box, holding: Holding | None, inform: Callable[[str], None]
) -> Floats:
    """The longitudes, latitudes and people of the inhabited cells."""
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path, driver="GTiff") as raster,
        ):
            if raster.crs is None:
                raise InputError(f"{path}: it names no projection")
            window = _around(raster, region, str(path), inform)
            values = raster.read(1, window=window, masked=True).astype("f4").filled(np.nan)
            values = values * raster.scales[0] + raster.offsets[0]
            transform, crs = raster.window_transform(window), pyproj.CRS(raster.crs)
    except RasterioError as error:
        raise InputError(f"{path}: cannot be read as a GeoTIFF: {error}") from None
    rows, columns = np.nonzero(np.isfinite(values) & (values > 0))
    if not rows.size:
        raise InputError(f"{path}: it holds no people in or near the region")
    to_degrees = pyproj.Transformer.from_crs(crs, 4326, always_xy=True).transform
    lon, lat = to_degrees(*(transform * (columns + 0.5, rows + 0.5)))
    across = to_degrees(*(transform * (columns + 1.5, rows + 0.5)))
    down = to_degrees(*(transform * (columns + 0.5, rows + 1.5)))
    measure = pyproj.Geod(ellps="WGS84").inv
    area_km2 = measure(lon, lat, *across)[2] * measure(lon, lat, *down)[2] / 1e6
    given = values[rows, columns].astype(float)
    readings: dict[Holding, Floats] = {"counts": given, "density": given * area_km2}
    holding = holding or _likelier(readings, _expected(lon, lat, area_km2), str(path))
    words = "people in a cell" if holding == "counts" else "people per km²"
    inform(f"{path}: read as {words}, {readings[holding].sum():,.0f} in all.")
    return _added_up(lon, lat, readings[holding])


def _around(
    raster: rasterio.DatasetReader, region: Box, name: str, inform: Callable[[str], None]
) -> Window:
    near = np.add(
        (region.west, region.south, region.east, region.north),
        [-_MARGIN_DEG] * 2 + [_MARGIN_DEG] * 2,
    )
    own = transform_bounds(raster.crs, "EPSG:4326", *raster.bounds)
    window = Window(0, 0, raster.width, raster.height)
    if (np.less(own[:2], near[:2]) | np.greater(own[2:], near[2:])).any():
        inform(f"{name}: only the part within {_MARGIN_DEG:g}° of the region is taken.")
        wanted = raster.window(*transform_bounds("EPSG:4326", raster.crs, *near))
        window = wanted.round_offsets().round_lengths().crop(raster.height, raster.width)
    if window.width * window.height > MAX_CELLS:
        raise InputError(f"{name}: more than the limit of {MAX_CELLS:,} cells near the region")
    return window


def _expected(lon: Floats, lat: Floats, area_km2: Floats) -> float:
    """Each country's residents, times the share of its townspeople that the raster covers."""
    from scipy.spatial import KDTree

    towns = towns_within(lon.min(), lat.min(), lon.max(), lat.max(), 0)
    reach_deg = max(np.sqrt(area_km2.max()) / 100, 0.004)
    nearest, _ = KDTree(np.column_stack([lon, lat])).query(columns_of(towns)[:2].T)
    covered: Counter[str] = Counter()
    for town, distance_deg in zip(towns, nearest, strict=True):
        covered[town.country] += town.population * bool(distance_deg <= reach_deg)
    every = gazetteer().rows
    return sum(
        countries()[code].residents
        * people
        / every["population"][every["country"] == code.encode()].sum(dtype=float)
        for code, people in covered.items()
        if people and code in countries()
    )


def _likelier(readings: dict[Holding, Floats], expected: float, name: str) -> Holding:
    totals = {holding: float(people.sum()) for holding, people in readings.items()}
    if abs(totals["counts"] / totals["density"] - 1) < 0.01:  # cells of 1 km²
        return "counts"
    off = {key: max(total / max(expected, 1), expected / total) for key, total in totals.items()}
    best, other = sorted(off, key=off.__getitem__)
    if off[best] > _LIKELY or off[other] < _RIVAL * off[best]:
        raise InputError(
            f"{name}: it holds {totals['counts']:,.0f} people as counts, or "
            f"{totals['density']:,.0f} as a density, and about {expected:,.0f} live there; "
            "say which with --counts or --density"
        )
    return best


def _added_up(lon: Floats, lat: Floats, people: Floats) -> Floats:
    squares = np.floor(lon / _LEAST_STEP_DEG) * 2**20 + np.floor(lat / _LEAST_STEP_DEG)
    square = np.unique(squares, return_inverse=True)[1]
    total = np.bincount(square, people)
    return np.array(
        [
            np.bincount(square, people * lon) / total,
            np.bincount(square, people * lat) / total,
            total,
        ]
    )
