"""The ground model: amplification that was fitted to terrain, kept as one GeoTIFF.

It is a stored format. Its bands are bytes: the amplification of each calibrated measure, then the
shaded relief, then 1 for water. 255 marks a cell with no data.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Bools, Floats, Floats32
from alpshake.disk_cache import disk_cached
from alpshake.errors import InputError
from alpshake.measures import CALIBRATED_MEASURES, Measure

if TYPE_CHECKING:
    from alpshake.sites.placement import Placement

_LN_STEP = 0.025
_ZERO = 127
_NO_DATA = 255
_RELIEF_LEVELS = 63  # the eye sees no more under colours, and the file is smaller
_NAME_TAG = "ALPSHAKE_SOURCE"


@dataclass(frozen=True)
class TerrainSample:
    """The ground model at some places. Off the model, amplification is 0 and relief is NaN."""

    ln_amplification: dict[Measure, Floats32]  # by calibrated measure, over average ground
    relief: Floats32  # from 0, black, to 1
    is_water: Bools

    @property
    def is_known(self) -> Bools:
        return np.isfinite(self.relief)


class _Cells(NamedTuple):
    name: str
    placement: "Placement"
    bands: npt.NDArray[np.uint8]  # by cell and band


@dataclass(frozen=True)
class Terrain:
    content: bytes = field(repr=False)  # unpacked when it is first needed

    @classmethod
    def of(
        cls,
        name: str,
        placement: "Placement",
        ln_amplification: Mapping[Measure, Floats32],
        relief: Floats32,
        is_water: Bools,
    ) -> "Terrain":
        """From arrays by row and column. `relief` is NaN where there is no data."""
        from rasterio.io import MemoryFile

        steps = [ln_amplification[measure] / _LN_STEP + _ZERO for measure in CALIBRATED_MEASURES]
        bands = np.array([*steps, relief * _RELIEF_LEVELS, is_water]).round().clip(0, _NO_DATA - 1)
        bands[:, np.isnan(relief)] = _NO_DATA
        layout = {"count": len(bands), "dtype": "uint8", "interleave": "band", "blockysize": 256}
        with MemoryFile() as file:
            with file.open(**placement.profile(nodata=_NO_DATA, predictor=2, **layout)) as raster:
                raster.write(bands.astype(np.uint8))
                raster.descriptions = (*(f"ln {m}" for m in CALIBRATED_MEASURES), "relief", "water")
                raster.scales = (*[_LN_STEP] * len(steps), 1 / _RELIEF_LEVELS, 1)
                raster.offsets = (*[-_ZERO * _LN_STEP] * len(steps), 0, 0)
                raster.update_tags(**{_NAME_TAG: name})
            return cls(bytes(file.read()))

    @property
    def name(self) -> str:
        """Of the elevation model that it was made from."""
        return self.unpack().name

    def at(self, lon: Floats, lat: Floats) -> TerrainSample:
        """Bilinear between the cells' centres. A place is water if its own cell is.

        A lake looks like the flattest of basins, so its cells do not count: the shore has the
        amplification of the land beside it, and open water that of average ground.
        """
        _, placement, bands = self.unpack()
        corners = placement.corners(lon, lat)
        around = bands[corners.cells]
        is_known = corners.inside & (around[:, :, -1] != _NO_DATA).all(axis=0)
        on_land = corners.weights * (around[:, :, -1] == 0) * is_known
        on_land *= np.float32(_LN_STEP) / np.maximum(on_land.sum(axis=0), np.float32(0.5))
        steps = around[:, :, :-2] - np.float32(_ZERO)
        amplification = np.einsum("cp,cpb->bp", on_land, steps, order="C")
        relief = (corners.weights * around[:, :, -2]).sum(axis=0)
        return TerrainSample(
            dict(zip(CALIBRATED_MEASURES, amplification, strict=True)),
            np.where(is_known, relief / _RELIEF_LEVELS, np.float32(np.nan)),
            is_known & (bands[corners.nearest, -1] == 1),
        )

    def on_mesh(self, lons: Floats, lats: Floats) -> TerrainSample:
        """Row by row. Every map of the region asks for the same cells, so they are kept."""
        return _on_mesh(self.content, lons.tobytes(), lats.tobytes())

    def unpack(self) -> _Cells:
        return _unpacked(self.content)


@lru_cache(maxsize=3)
@disk_cached
def _unpacked(content: bytes) -> _Cells:
    from rasterio.errors import RasterioError
    from rasterio.io import MemoryFile

    from alpshake.sites.placement import Placement

    with (
        suppress(RasterioError, KeyError),
        MemoryFile(content) as file,
        file.open(driver="GTiff") as raster,
    ):
        if raster.count == len(CALIBRATED_MEASURES) + 2 and raster.crs:
            bands = np.ascontiguousarray(raster.read().reshape(raster.count, -1).T)
            placement = Placement(raster.crs, raster.transform, raster.shape)
            return _Cells(raster.tags()[_NAME_TAG], placement, bands)
    raise InputError("the calibration's ground model is damaged")


@lru_cache(maxsize=16)
@disk_cached
def _on_mesh(content: bytes, lons: bytes, lats: bytes) -> TerrainSample:
    lon, lat = np.meshgrid(np.frombuffer(lons), np.frombuffer(lats))
    return Terrain(content).at(lon.ravel(), lat.ravel())
