"""Arrays on a grid as a cloud-optimised GeoTIFF in EPSG:4326."""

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
    """Band 1 is the median, and band 2 its sigma."""
    units = ("MCS", "MCS") if measure == INTENSITY else (measure.unit, "ln")
    named = dict(zip(("median", "sigma"), units, strict=True))
    return format_bands(grid, np.stack([median, sigma]), named, {"measure": measure.name, **tags})


def format_bands(
    grid: Grid, values: Floats32, units: Mapping[str, str], tags: Mapping[str, str]
) -> bytes:
    """`units` has the name of each band, with its unit."""
    step = grid.spacing_deg
    with (
        MemoryFile() as file,
        rasterio.open(
            "bands",
            "w+",
            driver="MEM",
            width=grid.columns,
            height=grid.rows,
            count=len(values),
            dtype="float32",
            crs="EPSG:4326",
            transform=Affine(step, 0, grid.west - step / 2, 0, -step, grid.north + step / 2),
        ) as bands,
    ):
        bands.write(values)
        bands.descriptions, bands.units = tuple(units), tuple(units.values())
        bands.update_tags(**tags)
        # Unlike writing to the driver directly, copying releases the interpreter's lock.
        rasterio.shutil.copy(
            bands,
            file.name,
            driver="COG",
            blocksize=128,  # larger tiles are mostly padding on the Swiss grid
            compress="deflate",
            level=1,
            predictor="floating_point",
            overviews="auto" if values[0].size >= _OVERVIEWS_FROM_CELLS else "none",
        )
        return bytes(file.read())


def parse_geotiff(content: bytes) -> Floats32:
    """The bands of a file that was written here."""
    with MemoryFile(content) as memory, memory.open(driver="GTiff") as raster:
        return np.asarray(raster.read())
