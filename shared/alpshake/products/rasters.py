"""A map's rasters, which are each measure's layer and the ground under it, and their GeoTIFFs."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np

from alpshake.arrays import Floats32
from alpshake.disk_cache import disk_cached
from alpshake.errors import DamagedFileError
from alpshake.maps.grid import Grid
from alpshake.maps.result import PlaceEstimates
from alpshake.measures import CALIBRATED_MEASURES, INTENSITY, MAP_MEASURES, Measure
from alpshake.products.info import MapInfo
from alpshake.products.layers import layer_of
from alpshake.threads import side_by_side

AMPLIFICATION_FILE = "amplification.tif"
RELIEF_FILE = "relief.tif"
VS30_FILE = "vs30.tif"

_GROUND_UNITS = {
    AMPLIFICATION_FILE: {m.name: "factor over reference rock" for m in CALIBRATED_MEASURES},
    RELIEF_FILE: {"shaded relief": "0 is black, 1 is white", "water": "1 is water"},
    VS30_FILE: {"vs30": "m/s"},
}
_DROPPED_BITS = 10  # of a float's 23, which leaves an error of at most 0.006%
# ZSTD is a third faster, but not every reader has it. Larger tiles are mostly padding.
_COG = {"compress": "deflate", "level": 1, "predictor": "standard", "blocksize": 128}


def file_of(measure: Measure) -> str:
    return f"{measure}.tif"


GEOTIFFS = (*map(file_of, MAP_MEASURES), *_GROUND_UNITS)


def rasters_of(on_grid: PlaceEstimates) -> dict[str, Floats32]:
    """Each has bands, rows and columns, and is rounded so that it compresses well.

    Every product that holds the grid is written from these, so all give the same values.
    """
    layers = side_by_side(lambda measure: np.array(layer_of(measure, on_grid)), MAP_MEASURES)
    rasters = {file_of(measure): bands for measure, bands in layers.items()}
    rasters[VS30_FILE] = on_grid.vs30[None].astype(np.float32)
    if ground := on_grid.ground:
        factors = np.exp([ground.ln_site[measure] for measure in CALIBRATED_MEASURES])
        rasters[AMPLIFICATION_FILE] = factors.astype(np.float32)
        rasters[RELIEF_FILE] = np.array([ground.relief, ground.is_water], dtype=np.float32)
    for bands in rasters.values():
        bits = bands.view(np.uint32)
        bits += 1 << _DROPPED_BITS - 1
        bits &= 2**32 - 2**_DROPPED_BITS
    return rasters


def measure_geotiff(measure: Measure, component: str, info: MapInfo, bands: Floats32) -> bytes:
    """Band 1 is the median, and band 2 its sigma."""
    assert info.grid
    scale = info.method.intensity.scale
    units = (scale, scale) if measure == INTENSITY else (measure.unit, "ln")
    tags = {
        "measure": measure.name,
        "component": component,
        "event": info.event.safe_id,
        "kind": info.kind,
        "model_only": str(info.model_only).lower(),
        "highpass_s": ",".join(f"{period_s:g}" for period_s in info.highpass_s) or "none",
    }
    if measure == INTENSITY:
        tags["intensity_scale"] = info.intensity_scale
    return _geotiff(info.grid, bands, dict(zip(("median", "sigma"), units, strict=True)), tags)


def ground_geotiff(name: str, info: MapInfo, bands: Floats32) -> bytes:
    return _ground_geotiff(name, info.grid, bands.tobytes())


@lru_cache(maxsize=len(_GROUND_UNITS))
@disk_cached
def _ground_geotiff(name: str, grid: Grid, values: bytes) -> bytes:
    """The ground hardly ever changes from one map to the next."""
    bands = np.frombuffer(values, dtype=np.float32).reshape(-1, *grid.shape)
    return _geotiff(grid, bands, _GROUND_UNITS[name], {})


def _geotiff(
    grid: Grid, bands: Floats32, units: Mapping[str, str], tags: Mapping[str, str]
) -> bytes:
    """`units` has the name of each band, with its unit."""
    import rasterio.shutil
    from rasterio.transform import from_origin

    step = grid.spacing_deg
    place = from_origin(grid.west - step / 2, grid.north + step / 2, step, step)
    size = grid.columns, grid.rows, len(bands)
    with (
        rasterio.open("", "w", "MEM", *size, "EPSG:4326", place, "float32") as raster,
        rasterio.MemoryFile() as file,
    ):
        raster.write(bands)
        raster.descriptions, raster.units = tuple(units), tuple(units.values())
        raster.update_tags(**tags)
        # Copying lets other threads work meanwhile; writing with the COG driver does not.
        rasterio.shutil.copy(raster, file.name, driver="COG", overviews="none", **_COG)
        return bytes(file.read())


def parse_geotiff(content: bytes, name: str) -> Floats32:
    """The bands of a file that was written here."""
    import rasterio

    try:
        with rasterio.MemoryFile(content) as file, file.open(driver="GTiff") as raster:
            return np.asarray(raster.read())
    except (rasterio.errors.RasterioError, ValueError, TypeError):  # an empty one opens to write
        raise DamagedFileError(f"{name}: its values are damaged") from None
