"""A raster in any projection: opening it, and reading a part of it."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj.exceptions import ProjError
from rasterio.crs import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.transform import Affine
from rasterio.windows import Window

from alpshake.arrays import Floats, Floats32
from alpshake.errors import InputError
from alpshake.places.account import ColumnAccount, Reading, UsedColumn
from alpshake.places.columns import Column
from alpshake.settings.region import Box
from alpshake.sites.placement import Placement
from alpshake.text.units import conversion_factor

_X_NAMES = ("x", "X", "lon", "longitude", "easting")
_Y_NAMES = ("y", "Y", "lat", "latitude", "northing")
_UNCERTAINTY = re.compile(r"sigma|std|\bsd\b|deviation|uncert|error|varian", re.I)
# Grids from GMT and ASCII grids often name no projection. These three cannot be confused.
_UNNAMED_PROJECTIONS = {
    4326: (-181, -91, 361, 91),
    2056: (2_300_000, 900_000, 3_000_000, 1_500_000),  # Swiss LV95
    21781: (400_000, 0, 900_000, 350_000),  # Swiss LV03
}


class RasterFile:
    def __init__(self, source: Path | bytes, driver: str, label: str) -> None:
        self._source, self._driver, self.label = source, driver, label
        with self.open() as raster:
            if raster.count == 0:
                raise InputError(f"{label}: not one grid with coordinates")
            self.tags: dict[str, str] = raster.tags()
            rows, columns = shape = raster.shape
            is_placed = not raster.transform.is_identity
            transform = raster.transform if is_placed else self._transform_from_axes(rows, columns)
            corners = (*transform * (0, 0), *transform * (columns, rows))
            crs = raster.crs or self._unnamed_projection(corners)
        try:
            self.placement = Placement(crs, transform, shape)
        except ProjError:
            raise InputError(
                f"{label}: its projection cannot be related to longitude and latitude"
            ) from None

    @contextmanager
    def open(self, variable: str = "") -> Iterator[Any]:
        source = self._source
        path = source.resolve() if isinstance(source, Path) else io.BytesIO(source)
        target = f'NETCDF:"{path}":{variable}' if variable else path
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                raster = rasterio.open(target, driver=self._driver)
            with raster:
                yield raster
        except RasterioError as error:
            cause = error.__cause__ or error
            raise InputError(f"{self.label}: not a readable raster: {cause}") from None

    def window_over(self, region: Box) -> Window:
        lon, lat = np.meshgrid(
            np.linspace(region.west, region.east, 50), np.linspace(region.south, region.north, 50)
        )
        spans = []
        positions = self.placement.positions(lon.ravel(), lat.ravel())
        for index, size in zip(positions, self.placement.shape[::-1], strict=True):
            known = np.floor(index[np.isfinite(index)])
            if not known.size or known.max() < 0 or known.min() >= size:
                raise InputError(f"{self.label}: the map does not reach the region")
            spans.append((max(int(known.min()) - 2, 0), min(int(known.max()) + 3, size)))
        return Window.from_slices(rows=spans[1], cols=spans[0])

    def _transform_from_axes(self, rows: int, columns: int) -> Affine:
        """GDAL does not place a netCDF grid whose axes have no attributes, as mapio writes them."""
        x, y = self._axis(_X_NAMES, columns), self._axis(_Y_NAMES, rows)
        step_x, step_y = (x[-1] - x[0]) / (len(x) - 1), (y[-1] - y[0]) / (len(y) - 1)
        # It gives the rows of such a grid last to first, whichever way they run.
        return Affine(step_x, 0, x[0] - step_x / 2, 0, -step_y, y[-1] + step_y / 2)

    def _axis(self, names: tuple[str, ...], size: int) -> Floats:
        """The centres of the cells."""
        for name in names if self._driver == "netCDF" and size > 1 else ():
            with suppress(InputError), self.open(name) as variable:
                if variable.shape != (1, size):
                    continue
                centres: Floats = variable.read(1, out_dtype="float64")[0]
                even, step = np.linspace(centres[0], centres[-1], size, retstep=True)
                if np.abs(centres - even).max() < abs(step) / 10:
                    return centres
        raise InputError(f"{self.label}: not one grid with coordinates, evenly spaced in x and y")

    def _unnamed_projection(self, bounds: tuple[float, ...]) -> CRS:
        for code, (left, bottom, right, top) in _UNNAMED_PROJECTIONS.items():
            if all(left <= x <= right for x in bounds[::2]) and all(
                bottom <= y <= top for y in bounds[1::2]
            ):
                return CRS.from_epsg(code)
        raise InputError(f"{self.label}: names no projection, and is not in degrees, LV95 or LV03")


@dataclass(frozen=True)
class Band:
    """The band of a raster that holds what is wanted."""

    number: int
    factor: float  # to the wanted unit
    reading: Reading | None  # unless there was nothing to choose or to convert
    is_named: bool

    @classmethod
    def of(cls, raster: Any, wanted: Column, label: str) -> "Band":
        """The one that is named so, or else the first that is no uncertainty."""
        names = band_names(raster)
        named = sorted((m.rank, n) for n, name in enumerate(names) if (m := wanted.match(name)))
        plain = [n for n, name in enumerate(names) if not _UNCERTAINTY.search(name)]
        index = named[0][1] if named else next(iter(plain), 0)
        tags = {k.lower(): v for k, v in (raster.tags() | raster.tags(index + 1)).items()}
        in_name = match.unit if (match := wanted.match(names[index])) else ""
        unit = raster.units[index] or tags.get("units") or tags.get("unit") or in_name
        factor = conversion_factor(unit, wanted.unit) if unit and wanted.unit else 1.0
        used = UsedColumn(column=names[index], meaning=wanted.key, unit=unit if factor else "")
        account = ColumnAccount(used=(used,), ignored=(*names[:index], *names[index + 1 :]))
        doubt = (
            f"{label}: its unit {unit[:40]!r} is not known for this; it was read as {wanted.unit}"
        )
        reading = Reading(label, account, () if factor else (doubt,))
        is_plain = len(names) == 1 and factor == 1
        return cls(index + 1, factor or 1.0, None if is_plain else reading, bool(named))

    def read(self, raster: Any, window: Window, **options: object) -> Floats32:
        """With its scale and offset, and NaN where it has no data."""
        stored = raster.read(
            self.number, window=window, masked=True, out_dtype="float32", **options
        )
        scale, offset = (
            np.float32(own[self.number - 1]) for own in (raster.scales, raster.offsets)
        )
        return np.asarray((stored.filled(np.nan) * scale + offset) * np.float32(self.factor))


def band_names(raster: Any) -> list[str]:
    return [name or f"band {n}" for n, name in enumerate(raster.descriptions, start=1)]
