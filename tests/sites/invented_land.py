"""An invented mountain range with flat valley floors and a lake, as a GeoTIFF of elevations."""

import numpy as np
import rasterio
from rasterio.transform import Affine

STEP_DEG = 0.01
WEST, NORTH = 6.9, 47.7
LAKE = (8.0, 46.7)


def is_valley(lat):
    """A valley runs from west to east every 0.2°, and takes a third of the land."""
    return np.cos(2 * np.pi * (lat - 46.7) / 0.2) > 0.5


def write_elevations(path, step_deg=STEP_DEG, west=WEST, **profile):
    lon = west + step_deg * (np.arange(round(2.2 / step_deg)) + 0.5)
    lat = NORTH - step_deg * (np.arange(round(2 / step_deg)) + 0.5)
    lon, lat = np.meshgrid(lon, lat)
    slopes = 1000 * np.maximum(0.5 - np.cos(2 * np.pi * (lat - 46.7) / 0.2), 0)
    height_m = 500 + slopes + np.random.default_rng(0).uniform(6, 12, lon.shape)
    height_m[(abs(lon - LAKE[0]) < 0.06) & (abs(lat - LAKE[1]) < 0.02)] = 500
    layout = {"width": lon.shape[1], "height": lon.shape[0], "count": 1, "dtype": "float32"}
    placed = {"crs": "EPSG:4326", "transform": Affine(step_deg, 0, west, 0, -step_deg, NORTH)}
    with rasterio.open(path, "w", driver="GTiff", **layout | placed | profile) as raster:
        raster.write(height_m.astype("f4"), 1)
    return path
