"""The formats of the grids, which the service writes when they are first asked for."""

from collections.abc import Callable

from alpshake.arrays import Floats32
from alpshake.measures import Measure
from alpshake.products.grids import Writers, contour_files, geotiff_files, xml_files
from alpshake.products.ground_files import ground_files
from alpshake.products.info import MapInfo
from alpshake.products.layers import Layer
from alpshake.products.rasters import VS30_FILE, file_of


def derived_files(info: MapInfo, raster: Callable[[str], Floats32]) -> Writers:
    if info.grid is None:
        return {}

    def layer(measure: Measure) -> Layer:
        return Layer(*raster(file_of(measure)))

    writers = xml_files(info, info.grid, layer, lambda: raster(VS30_FILE)[0])
    writers |= contour_files(info, info.grid, layer) | geotiff_files(info, info.grid, layer)
    return writers | (ground_files(info.grid, raster) if info.has_ground_files else {})
