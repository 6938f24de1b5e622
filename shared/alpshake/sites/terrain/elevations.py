"""An elevation model, read at a resolution that the terrain's features can be worked at."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from rasterio.enums import Resampling
from scipy import ndimage

from alpshake.arrays import Bools, Floats32
from alpshake.errors import InputError
from alpshake.places.columns import Column
from alpshake.settings.region import Box
from alpshake.sites.map_files import raster_driver
from alpshake.sites.placement import Placement
from alpshake.sites.raster_file import Band, RasterFile

MAX_CELLS = 4_000_000
_FINEST_KM = 0.2
_COARSEST_KM = 2.5  # a valley is no wider
_ELEVATION = Column("elevation", "height, altitude, dem, z", unit="m")
_HEIGHTS_M = (-12_000, 9000)  # any other number marks a cell with no data
_LOWEST_POLDER_M = -10  # anything lower is the floor of the sea
_MIN_CELLS_ACROSS = 8


@dataclass(frozen=True)
class Elevations:
    name: str
    placement: Placement
    height_m: Floats32  # the sea is at 0; a cell with no data has its nearest neighbour's
    has_data: Bools


def read_elevations(path: Path, region: Box) -> Elevations:
    """The part over the region. Cells are averaged until they are few and large enough."""
    driver = raster_driver(path)
    if driver is None:
        raise InputError(f"{path}: not a GeoTIFF, netCDF or ESRI ASCII grid of elevations")
    file = RasterFile(path, driver, str(path))
    window = file.window_over(region)
    size = np.array([window.height, window.width])
    cell_km = np.array(file.placement.of_window(window, (window.height, window.width)).cell_km())
    wanted_km = max(_FINEST_KM, math.sqrt((size * cell_km).prod() / MAX_CELLS))
    rows, columns = (size // np.ceil(wanted_km / cell_km - 0.01)).astype(int).tolist()
    if min(rows, columns) < _MIN_CELLS_ACROSS:
        raise InputError(f"{path}: too little of the elevation model lies in the region")
    placement = file.placement.of_window(window, (rows, columns))
    if (coarsest_km := max(placement.cell_km())) > _COARSEST_KM:
        raise InputError(
            f"{path}: cells of {coarsest_km:.1f} km do not show valleys; the limit is "
            f"{_COARSEST_KM:g} km, and {MAX_CELLS:,} cells over the region and the stations"
        )
    with file.open() as raster:
        height_m = Band.of(raster, _ELEVATION, str(path)).read(
            raster, window, out_shape=(rows, columns), resampling=Resampling.average
        )
    has_data = (height_m > _HEIGHTS_M[0]) & (height_m < _HEIGHTS_M[1])
    if not has_data.any() or np.ptp(height_m[has_data]) == 0:
        raise InputError(f"{path}: no heights in metres that differ within the region")
    nearest = ndimage.distance_transform_edt(~has_data, return_distances=False, return_indices=True)
    filled = height_m[tuple(nearest)].round(1)
    filled[filled < _LOWEST_POLDER_M] = 0
    return Elevations(path.name, placement, filled, has_data)
