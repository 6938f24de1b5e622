"""A Vs30 raster in any projection. Only the rows and columns that are asked for are read."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import Transformer
from pyproj.exceptions import ProjError
from rasterio.crs import CRS
from rasterio.errors import NotGeoreferencedWarning, RasterioError
from rasterio.io import MemoryFile
from rasterio.transform import Affine
from rasterio.windows import Window

from alpshake.arrays import Floats, Floats32
from alpshake.errors import InputError
from alpshake.geodesy import wrap_longitude
from alpshake.settings.region import Box
from alpshake.sites.site_map import MAX_VS30, MIN_VS30, Quantity

MAX_INSTALLED_CELLS = 400_000_000
_CELLS_AT_ONCE = 2**22
_NAME_TAG = "ALPSHAKE_SOURCE"
_X_NAMES = ("x", "X", "lon", "longitude", "easting")
_Y_NAMES = ("y", "Y", "lat", "latitude", "northing")
# Grids from GMT and ASCII grids often name no projection. These three cannot be confused.
_UNNAMED_PROJECTIONS = {
    4326: (-181, -91, 361, 91),
    2056: (2_300_000, 900_000, 3_000_000, 1_500_000),  # Swiss LV95
    21781: (400_000, 0, 900_000, 350_000),  # Swiss LV03
}


class RasterMap:
    quantity: Quantity = "Vs30"

    def __init__(self, path: Path, driver: str, name: str | None = None) -> None:
        self._path, self._driver, self._label = path, driver, name or str(path)
        with self._open() as raster:
            if raster.count == 0:
                raise InputError(f"{self._label}: not one grid with coordinates")
            self.name: str = raster.tags().get(_NAME_TAG) or name or path.name
            self._rows, self._columns = raster.shape
            is_placed = not raster.transform.is_identity
            self._transform = raster.transform if is_placed else self._transform_from_axes()
            corners = (*self._transform * (0, 0), *self._transform * (self._columns, self._rows))
            self._crs = raster.crs or self._unnamed_projection(corners)
            self._middle_x = (corners[0] + corners[2]) / 2
        # Asked once, here: threads share this map, and GDAL's projections are not made for that.
        self._is_geographic = self._crs.is_geographic
        self._to_map = self._transformer()

    def at(self, lon: Floats, lat: Floats) -> Floats:
        column, row = self._cells(lon, lat)
        vs30 = np.full(len(row), np.nan)
        inside = (column >= 0) & (column < self._columns) & (row >= 0) & (row < self._rows)
        if not inside.any():
            return vs30
        places = np.flatnonzero(inside)
        columns, rows = column[places].astype(int), row[places].astype(int)
        strips = rows // max(_CELLS_AT_ONCE // int(np.ptp(columns) + 1), 1)
        with self._open() as raster:
            for strip in np.unique(strips):
                here = strips == strip
                r, c = rows[here], columns[here]
                window = Window(c.min(), r.min(), np.ptp(c) + 1, np.ptp(r) + 1)
                vs30[places[here]] = _read_vs30(raster, window)[r - r.min(), c - c.min()]
        return vs30

    def cropped(self, region: Box) -> bytes:
        window = self._window_over(region)
        if window.width * window.height > MAX_INSTALLED_CELLS:
            raise InputError(
                f"{self._label}: more than the limit of {MAX_INSTALLED_CELLS:,} cells in the "
                "region; resample it, as maps have cells of about 800 m"
            )
        step = max(_CELLS_AT_ONCE // window.width // 256, 1) * 256
        has_values = False
        with self._open() as raster, MemoryFile() as memory:
            with memory.open(**self._profile(window)) as copy:
                copy.update_tags(**{_NAME_TAG: self.name})
                for top in range(0, window.height, step):
                    height = min(step, window.height - top)
                    strip = Window(window.col_off, window.row_off + top, window.width, height)
                    vs30 = _read_vs30(raster, strip)
                    has_values = has_values or bool(np.isfinite(vs30).any())
                    copy.write(vs30, 1, window=Window(0, top, window.width, height))
            if not has_values:
                raise InputError(
                    f"{self._label}: no cell in the region holds a Vs30 "
                    f"from {MIN_VS30:g} to {MAX_VS30:g} m/s"
                )
            return bytes(memory.read())

    def _profile(self, window: Window) -> dict[str, Any]:
        return {
            "driver": "GTiff",
            "width": window.width,
            "height": window.height,
            "count": 1,
            "dtype": "float32",
            "nodata": np.nan,
            "crs": self._crs,
            "transform": self._transform * Affine.translation(window.col_off, window.row_off),
            "tiled": True,
            "compress": "deflate",
        }

    def _window_over(self, region: Box) -> Window:
        lon, lat = np.meshgrid(
            np.linspace(region.west, region.east, 50), np.linspace(region.south, region.north, 50)
        )
        spans = []
        cells = self._cells(lon.ravel(), lat.ravel())
        for index, size in zip(cells, (self._columns, self._rows), strict=True):
            known = index[np.isfinite(index)]
            if not known.size or known.max() < 0 or known.min() >= size:
                raise InputError(f"{self._label}: the map does not reach the region")
            spans.append((max(int(known.min()) - 2, 0), min(int(known.max()) + 3, size)))
        return Window.from_slices(rows=spans[1], cols=spans[0])

    def _cells(self, lon: Floats, lat: Floats) -> tuple[Floats, Floats]:
        x, y = wrap_longitude(lon), lat
        if self._to_map:
            x, y = self._to_map.transform(x, y)
        with np.errstate(invalid="ignore"):  # places that the projection cannot reach are infinite
            if self._is_geographic:
                x = wrap_longitude(x, centre=self._middle_x)
            a, b, c, d, e, f = tuple(~self._transform)[:6]
            # The nudge settles a place on a cell's edge the same way in a cropped copy.
            return np.floor(a * x + b * y + c + 1e-6), np.floor(d * x + e * y + f + 1e-6)

    def _transform_from_axes(self) -> Affine:
        """GDAL does not place a netCDF grid whose axes have no attributes, as mapio writes them."""
        x, y = self._axis(_X_NAMES, self._columns), self._axis(_Y_NAMES, self._rows)
        step_x, step_y = (x[-1] - x[0]) / (len(x) - 1), (y[-1] - y[0]) / (len(y) - 1)
        # It gives the rows of such a grid last to first, whichever way they run.
        return Affine(step_x, 0, x[0] - step_x / 2, 0, -step_y, y[-1] + step_y / 2)

    def _axis(self, names: tuple[str, ...], size: int) -> Floats:
        """The centres of the cells."""
        for name in names if self._driver == "netCDF" and size > 1 else ():
            with suppress(InputError), self._open(name) as variable:
                if variable.shape != (1, size):
                    continue
                centres: Floats = variable.read(1, out_dtype="float64")[0]
                even, step = np.linspace(centres[0], centres[-1], size, retstep=True)
                if np.abs(centres - even).max() < abs(step) / 10:
                    return centres
        raise InputError(f"{self._label}: not one grid with coordinates, evenly spaced in x and y")

    def _transformer(self) -> Transformer | None:
        if self._crs.to_epsg() == 4326:
            return None
        try:
            return Transformer.from_crs(4326, self._crs.to_wkt(), always_xy=True)
        except ProjError:
            raise InputError(
                f"{self._label}: its projection cannot be related to longitude and latitude"
            ) from None

    def _unnamed_projection(self, bounds: tuple[float, ...]) -> CRS:
        for code, (left, bottom, right, top) in _UNNAMED_PROJECTIONS.items():
            if all(left <= x <= right for x in bounds[::2]) and all(
                bottom <= y <= top for y in bounds[1::2]
            ):
                return CRS.from_epsg(code)
        raise InputError(f"{self._label}: names no projection, and is not in degrees, LV95 or LV03")

    @contextmanager
    def _open(self, variable: str = "") -> Iterator[Any]:
        path = self._path.resolve()
        target = f'NETCDF:"{path}":{variable}' if variable else path
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotGeoreferencedWarning)
                raster = rasterio.open(target, driver=self._driver)
            with raster:
                yield raster
        except RasterioError as error:
            cause = error.__cause__ or error
            raise InputError(f"{self._label}: not a readable raster: {cause}") from None


def _read_vs30(raster: Any, window: Window) -> Floats32:
    stored = raster.read(1, window=window, masked=True, out_dtype="float32").filled(np.nan)
    vs30 = stored * np.float32(raster.scales[0]) + np.float32(raster.offsets[0])
    return np.where((vs30 >= MIN_VS30) & (vs30 <= MAX_VS30), vs30, np.float32(np.nan))
