"""People in cells: a GeoTIFF of their number or their density, or STATPOP's table of hectares."""

import re
import warnings
import zipfile
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np
import pyproj
import rasterio
from rasterio.errors import RasterioError
from rasterio.warp import transform_bounds
from rasterio.windows import Window
from scipy.spatial import KDTree

from alpshake.arrays import Floats, Floats32
from alpshake.errors import InputError
from alpshake.geodesy import to_xyz
from alpshake.impact.regions.outline_files import RESIDENTS
from alpshake.impact.regions.population import columns_of
from alpshake.limits import MAX_TEXT_BYTES, check_size
from alpshake.places.cantons import countries
from alpshake.places.columns import Column
from alpshake.places.coordinates import to_degrees as swiss_to_degrees
from alpshake.places.gazetteer import SWITZERLAND, gazetteer
from alpshake.places.towns import towns_within
from alpshake.settings.region import Box
from alpshake.sites.raster_file import Band, band_names
from alpshake.text.decoding import decode_text, read_bytes
from alpshake.text.numbers import readings as meanings
from alpshake.text.table import Row, Table
from alpshake.text.table_reader import find_table

Holding = Literal["counts", "density"]

MAX_CELLS = 100_000_000
_MARGIN_DEG = 3.0  # around the region
_LEAST_STEP_DEG = 1 / 240  # finer cells are added up
_LIKELY, _RIVAL = 1.3, 1.15  # factors on the expected total
_ABSURD, _ABSURD_PEOPLE = 5, 500_000  # a factor on it, and so many more
_SAME_AREA = 0.1  # of either's cells: rasters that share more are no tiles of one
_NO_DATA = re.compile(r"255|3276[78]|6553[45]|9{3,}|\d{10,}")
_PEOPLE = Column(
    "population",
    f"total, all, all ages, Gesamt, totale, people, persons, BBTOT, {RESIDENTS.names}",
    qualifier=r"\d{4}|_|count|density|total(?=.*pop)|(?<=tion)[ _]total",
)
_HECTARE_TOTAL = re.compile(r"\bB(\d\d)?BTOT\b", re.I)
_HECTARE_AXES = (("E_KOORD", "N_KOORD"), ("X_KOORD", "Y_KOORD"))  # LV95, and LV03 in early years
_HALF_A_HECTARE_M = 50


def is_raster(head: bytes) -> bool:
    return head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


def read_raster(
    path: Path,
    region: Box,
    holding: Holding | None,
    band_name: str | None,
    inform: Callable[[str], None],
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
            band = _band(raster, band_name, str(path), inform)
            values = _without_filler(band.read(raster, window), str(path), inform)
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


def hectare_table(path: Path) -> bytes | None:
    """STATPOP's table, if the file is one, or is the archive that it is distributed in."""

    def is_one(head: bytes) -> bool:
        text = decode_text(head).upper()
        return bool(_HECTARE_TOTAL.search(text)) and "_KOORD" in text and "{" not in text

    if not zipfile.is_zipfile(path):
        with path.open("rb") as file:
            return read_bytes(path, MAX_TEXT_BYTES) if is_one(file.read(4096)) else None
    try:
        with zipfile.ZipFile(path) as archive:
            # Its smaller tables are by municipality, and of the people who have no address.
            tables = [one for one in archive.infolist() if one.filename.lower().endswith(".csv")]
            if not (largest := max(tables, key=lambda one: one.file_size, default=None)):
                return None
            check_size(largest.file_size, MAX_TEXT_BYTES, str(path))
            content = archive.read(largest)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be unpacked: {error}") from None
    return content if is_one(content[:4096]) else None


def read_hectares(content: bytes, name: str, inform: Callable[[str], None]) -> Floats:
    """A hectare's coordinates are those of its south-west corner."""

    def columns(headings: Row) -> list[str]:
        given = [heading.strip().upper() for heading in headings]
        axes = next((pair for pair in _HECTARE_AXES if set(pair) <= set(given)), ())
        return [*axes, *filter(_HECTARE_TOTAL.fullmatch, given)][:3]

    table = find_table(
        content, name, lambda row: ["E_KOORD, N_KOORD, BBTOT"] * (len(columns(row)) < 3), 2_000_000
    )
    used = columns(table.columns)
    east, north, people = (_whole_numbers(table, heading.lower()) for heading in used)
    found = swiss_to_degrees(east + _HALF_A_HECTARE_M, north + _HALF_A_HECTARE_M)
    if (lost := np.flatnonzero(np.isnan(found.lon) | (east < 1e4))).size:
        raise table.error(int(lost[0]), "its coordinates are not Swiss LV95 or LV03 metres")
    if not people.any():
        raise InputError(f"{name}: it holds no people")
    inform(f"{name}: read {used[2]} as people in a hectare, {people.sum():,.0f} in all.")
    return _added_up(*np.array([found.lon, found.lat, people])[:, people > 0])


def _whole_numbers(table: Table, column: str) -> Floats:
    """The mark in 1,200 sets off thousands, since people and corners come whole."""
    values, cells = table.numbers(column, low=0), table.texts(column)
    for row in (row for row, cell in enumerate(cells) if not cell.isdecimal()):
        values[row] = max(meanings(cells[row]))
    return values


def as_tiles(first: Floats, second: Floats) -> Floats | None:
    """Both rasters as one, or None if they cover the same area. A shared edge counts once."""
    trees = [KDTree(to_xyz(*cells[:2])) for cells in (first, second)]
    step_km = max(map(cell_width_km, trees))
    apart_km = [tree.query(other.data)[0] for tree, other in (trees, trees[::-1])]
    if any(np.mean(km < 0.75 * step_km) > _SAME_AREA for km in apart_km):
        return None
    return np.hstack([first, second[:, apart_km[0] > 0.1 * step_km]])


def cell_width_km(cells: KDTree) -> float:
    neighbours_km = cells.query(cells.data[:: 1 + cells.n // 1000], k=2)[0][:, 1]
    return float(np.median(neighbours_km)) if cells.n > 1 else 1.0


def _band(
    raster: rasterio.DatasetReader, wanted: str | None, name: str, inform: Callable[[str], None]
) -> Band:
    band, names = Band.of(raster, _PEOPLE, name), band_names(raster)
    numbers = {key: n for n, own in enumerate(names, start=1) for key in (str(n), own)}
    if wanted not in numbers if wanted else len(names) > 1 and not band.is_named:
        raise InputError(f"{name}: say with --layer which band has all people: {', '.join(names)}")
    band = replace(band, number=numbers[wanted]) if wanted else band
    if len(names) > 1:
        taken = names[band.number - 1]
        inform(f"{name}: took the band {taken!r}; --layer chooses among {', '.join(names)}.")
    return band


def _without_filler(values: Floats32, name: str, inform: Callable[[str], None]) -> Floats32:
    """A raster that has lost its no-data tag has a number such as 65535 in its empty cells."""
    greatest = np.max(values, where=np.isfinite(values), initial=0)
    is_filler = values == greatest
    if not _NO_DATA.fullmatch(f"{greatest:.0f}") or (greatest < 1e4 and is_filler.sum() < 3):
        return values
    inform(f"{name}: {is_filler.sum():,} cells hold {greatest:g}, which was taken to mean no data.")
    return np.where(is_filler, np.float32(np.nan), values)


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
    towns = towns_within(lon.min(), lat.min(), lon.max(), lat.max(), 0)
    reach_deg = max(np.sqrt(area_km2.max()) / 100, 0.004)
    nearest, _ = KDTree(np.column_stack([lon, lat])).query(columns_of(towns)[:2].T)
    covered: Counter[str] = Counter()
    for town, distance_deg in zip(towns, nearest, strict=True):
        covered[town.country] += town.residents * bool(distance_deg <= reach_deg)
    every = gazetteer().rows
    every = every[(every["bfs"] > 0) | (every["country"] != SWITZERLAND.encode())]
    return sum(
        countries()[code].residents
        * people
        / every["population"][every["country"] == code.encode()].sum(dtype=float)
        for code, people in covered.items()
        if people and code in countries()
    )


def _likelier(readings: dict[Holding, Floats], expected: float, name: str) -> Holding:
    totals = {holding: float(people.sum()) for holding, people in readings.items()}
    if min(totals.values()) > _ABSURD * expected + _ABSURD_PEOPLE:
        raise InputError(
            f"{name}: it holds {totals['counts']:,.0f} people, and about {expected:,.0f} live "
            "there. Declare its no-data value or, if the sum is right, add --counts or --density"
        )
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
