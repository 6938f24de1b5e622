"""Arrays on a grid as a cloud-optimised GeoTIFF in EPSG:4326."""

from collections.abc import Mapping
from html import escape
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from alpshake.arrays import Floats32
from alpshake.maps.grid import Grid
from alpshake.measures import INTENSITY, Measure
from alpshake.products.tiff import Entry, Tag, format_tiff

# GeoTIFF's version and three keys: degrees, values that stand for a cell's area, and WGS 84.
_EPSG_4326 = (*(1, 1, 0, 3), *(1024, 0, 1, 2), *(1025, 0, 1, 1), *(2048, 0, 1, 4326))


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
    corner = grid.west - step / 2, grid.north + step / 2, 0
    described: dict[Tag, Entry] = {
        Tag.PIXEL_SCALE: ("d", (step, step, 0)),
        Tag.TIE_POINT: ("d", (0, 0, 0, *corner)),
        Tag.GEO_KEYS: ("H", _EPSG_4326),
        Tag.GDAL_METADATA: ("B", _metadata(units, tags) + b"\0"),
    }
    return format_tiff(values, described)


def _metadata(units: Mapping[str, str], tags: Mapping[str, str]) -> bytes:
    root = Element("GDALMetadata")
    for name, text in tags.items():
        SubElement(root, "Item", name=name).text = escape(text)  # GDAL unescapes twice
    for band, named in enumerate(units.items()):
        for role, text in zip(("description", "unittype"), named, strict=True):
            SubElement(root, "Item", name=role.upper(), sample=str(band), role=role).text = text
    return tostring(root, encoding="unicode").encode()


def parse_geotiff(content: bytes) -> Floats32:
    """The bands of a file that was written here."""
    from rasterio.io import MemoryFile

    with MemoryFile(content) as memory, memory.open(driver="GTiff") as raster:
        return np.asarray(raster.read())
