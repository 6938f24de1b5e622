"""The ground under a map: its amplification, its Vs30, and the relief to draw the colours on."""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from alpshake.arrays import Floats32
from alpshake.disk_cache import disk_cached
from alpshake.maps.grid import Grid
from alpshake.measures import CALIBRATED_MEASURES
from alpshake.products.geotiff import format_bands
from alpshake.products.grids import Writers
from alpshake.products.rasters import AMPLIFICATION_FILE, RELIEF_FILE, VS30_FILE

_UNITS = {
    AMPLIFICATION_FILE: {m.name: "factor over reference rock" for m in CALIBRATED_MEASURES},
    RELIEF_FILE: {"shaded relief": "0 is black, 1 is white", "water": "1 is water"},
    VS30_FILE: {"vs30": "m/s"},
}


def ground_files(grid: Grid, raster: Callable[[str], Floats32]) -> Writers:
    def write(name: str) -> bytes:
        return _formatted(grid, name, raster(name).tobytes())

    return {name: partial(write, name) for name in _UNITS}


@lru_cache(maxsize=2)
@disk_cached
def _formatted(grid: Grid, name: str, values: bytes) -> bytes:
    """They hardly ever change from one map to the next."""
    bands = np.frombuffer(values, dtype=np.float32).reshape(-1, *grid.shape)
    return format_bands(grid, bands, _UNITS[name], {})
