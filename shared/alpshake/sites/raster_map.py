"""A Vs30 raster in any projection. Only the rows and columns that are asked for are read."""

from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt
from rasterio.io import MemoryFile
from rasterio.windows import Window

from alpshake.arrays import Floats, Floats32
from alpshake.errors import InputError
from alpshake.places.columns import Column
from alpshake.settings.region import Box
from alpshake.settings.sites import MAX_VS30, MIN_VS30
from alpshake.sites.raster_file import Band, RasterFile
from alpshake.sites.site_map import Quantity

MAX_INSTALLED_CELLS = 400_000_000
_CELLS_AT_ONCE = 2**22
_NAME_TAG = "ALPSHAKE_SOURCE"
_VS30 = Column("vs30", "vs", unit="m/s", qualifier=r"mean|median|value")


class RasterMap:
    quantity: Quantity = "Vs30"

    def __init__(self, source: Path | bytes, driver: str, name: str | None = None) -> None:
        self._source, self._file = source, RasterFile(source, driver, name or str(source))
        self.name: str = self._file.tags.get(_NAME_TAG) or name or Path(self._file.label).name
        with self._file.open() as raster:
            self._band = Band.of(raster, _VS30, self.name)
        self.reading = self._band.reading

    def at(self, lon: Floats, lat: Floats) -> Floats:
        column, row = self._file.placement.positions(lon, lat)
        vs30 = np.full(len(row), np.nan)
        places = np.flatnonzero(self._file.placement.holds(column, row))
        if not places.size:
            return vs30
        columns, rows = column[places].astype(int), row[places].astype(int)
        strips = rows // max(_CELLS_AT_ONCE // int(np.ptp(columns) + 1), 1)
        with self._file.open() as raster:
            for strip in np.unique(strips):
                here = strips == strip
                r, c = rows[here], columns[here]
                window = Window(c.min(), r.min(), np.ptp(c) + 1, np.ptp(r) + 1)
                vs30[places[here]] = self._read(raster, window)[r - r.min(), c - c.min()]
        return vs30

    def part(self, region: Box) -> "RasterMap | None":
        if isinstance(self._source, Path) and _NAME_TAG in self._file.tags:  # cropped before
            return RasterMap(self._source.read_bytes(), "GTiff", self._file.label)
        try:
            window = self._file.window_over(region)
        except InputError:
            return None
        return RasterMap(self._copy(window)[0], "GTiff", self._file.label)

    def arrays(self) -> dict[str, npt.NDArray[Any]]:
        assert isinstance(self._source, bytes)
        return {"site_raster": np.frombuffer(self._source, dtype=np.uint8)}

    def cropped(self, region: Box) -> bytes:
        content, has_values = self._copy(self._file.window_over(region))
        if not has_values:
            raise InputError(
                f"{self._file.label}: no cell in the region holds a Vs30 "
                f"from {MIN_VS30:g} to {MAX_VS30:g} m/s"
            )
        return content

    def _copy(self, window: Window) -> tuple[bytes, bool]:
        """A GeoTIFF of that part, and whether it holds any value."""
        if window.width * window.height > MAX_INSTALLED_CELLS:
            raise InputError(
                f"{self._file.label}: more than the limit of {MAX_INSTALLED_CELLS:,} cells in the "
                "region; resample it, as maps have cells of about 800 m"
            )
        placement = self._file.placement.of_window(window, (window.height, window.width))
        profile = placement.profile(count=1, dtype="float32", nodata=np.nan, tiled=True)
        step = max(_CELLS_AT_ONCE // window.width // 256, 1) * 256
        has_values = False
        with self._file.open() as raster, MemoryFile() as memory:
            with memory.open(**profile) as copy:
                copy.update_tags(**{_NAME_TAG: self.name})
                for top in range(0, window.height, step):
                    height = min(step, window.height - top)
                    strip = Window(window.col_off, window.row_off + top, window.width, height)
                    vs30 = self._read(raster, strip)
                    has_values = has_values or bool(np.isfinite(vs30).any())
                    copy.write(vs30, 1, window=Window(0, top, window.width, height))
            return bytes(memory.read()), has_values

    def _read(self, raster: Any, window: Window) -> Floats32:
        vs30 = self._band.read(raster, window)
        return np.where((vs30 >= MIN_VS30) & (vs30 <= MAX_VS30), vs30, np.float32(np.nan))
