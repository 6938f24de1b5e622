"""GeoTIFFs are written without GDAL, whose COG driver is the reference."""

import numpy as np
import pytest
from rasterio.io import MemoryFile
from rasterio.transform import from_origin

from alpshake.maps.grid import Grid
from alpshake.products.geotiff import format_bands

TAGS = {"event": '<Zürich> & "Sion\'s" &amp;', "kind": "real"}


def as_read(content):
    with MemoryFile(content) as file, file.open() as raster:
        tags = raster.tags(), raster.tags(ns="IMAGE_STRUCTURE")
        return raster.profile, tags, raster.descriptions, raster.units, raster.read().tobytes()


@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 128, 256), (2, 241, 565), (5, 129, 3)], ids=str)
def test_gdal_reads_what_it_would_have_written(shape, caplog):
    count, rows, columns = shape
    values = np.exp(np.random.default_rng(0).normal(0, 9, shape)).astype("f4")
    values[0, -1, -1] = np.nan
    units = {f"band {number}": "cm/s²" for number in range(count)}
    grid = Grid(west=-0.5, north=47, spacing_deg=0.125, rows=rows, columns=columns)
    place = {"crs": "EPSG:4326", "transform": from_origin(-0.5625, 47.0625, 0.125, 0.125)}
    size = {"count": count, "height": rows, "width": columns, "dtype": "float32"}
    layout = {"blocksize": 128, "compress": "deflate", "predictor": "yes", "overviews": "none"}
    with MemoryFile() as file:
        with file.open(driver="COG", **place, **size, **layout) as plain:
            plain.write(values)
            plain.descriptions, plain.units = tuple(units), tuple(units.values())
            plain.update_tags(**TAGS)
        expected = as_read(file.read())
    assert as_read(format_bands(grid, values, units, TAGS)) == expected
    assert not caplog.records
