"""One measure as a cloud-optimised GeoTIFF in EPSG:4326: band 1 the median, band 2 its sigma."""

from collections.abc import Mapping

import numpy as np
import rasterio
import rasterio.shutil
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from alpshake.arrays import Floats32
from alpshake.maps.grid import Grid
from alpshake.measures import INTENSITY, Measure

_OVERVIEWS_FROM_CELLS = 2000**2


def format_geotiff(
    measure: Measure, grid: Grid, median: Floats32, sigma: Floats32, tags: Mapping[str, str]
) -> bytes:
    step = grid.spacing_deg
    with (
        MemoryFile() as file,
        rasterio.open(
            "bands",
            "w+",
            driver="MEM",
            width=grid.columns,
            height=grid.rows,
            count=2,
            dtype="float32",
            crs="EPSG:4326",
            transform=Affine(step, 0, grid.west - step / 2, 0, -step, grid.north + step / 2),
        ) as bands,
    ):
        bands.write(np.stack([median, sigma]))
        bands.descriptions = ("median", "sigma")
        bands.units = ("MCS", "MCS") if measure == INTENSITY else (measure.unit, "ln")
        bands.update_tags(measure=measure.name, **tags)
        # Unlike writing to the driver directly, copying releases the interpreter's lock.
        rasterio.shutil.copy(
            bands,
            file.name,
            driver="COG",
            blocksize=128,  # larger tiles are mostly padding on the Swiss grid
            compress="deflate",
            level=1,
            predictor="floating_point",
            overviews="auto" if median.size >= _OVERVIEWS_FROM_CELLS else "none",
        )
        return bytes(file.read())


def parse_geotiff(content: bytes) -> tuple[Floats32, Floats32]:
    """The two bands of a file that `format_geotiff` wrote."""
    with MemoryFile(content) as memory, memory.open(driver="GTiff") as raster:
        median, sigma = raster.read()
    return median, sigma
