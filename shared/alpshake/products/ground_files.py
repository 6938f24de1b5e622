"""The ground under a map: `amplification.tif`, and `relief.tif` to draw the colours on."""

from functools import lru_cache

import numpy as np

from alpshake.arrays import Floats32
from alpshake.maps.grid import Grid
from alpshake.maps.result import GridGround
from alpshake.measures import CALIBRATED_MEASURES
from alpshake.products.geotiff import format_bands
from alpshake.products.published import AMPLIFICATION_FILE, RELIEF_FILE, VS30_FILE

_FACTORS = tuple((measure.name, "factor over reference rock") for measure in CALIBRATED_MEASURES)
_RELIEF = (("shaded relief", "0 is black, 1 is white"), ("water", "1 is water"))


def ground_files(grid: Grid, ground: GridGround) -> dict[str, bytes]:
    factors = np.exp([ground.ln_site[measure] for measure in CALIBRATED_MEASURES])
    factors = factors.astype(np.float16).astype(np.float32)  # three digits halve the file
    relief = np.array([ground.relief, ground.is_water], dtype=np.float32)
    return {
        AMPLIFICATION_FILE: _formatted(grid, factors.tobytes(), _FACTORS),
        RELIEF_FILE: _formatted(grid, relief.tobytes(), _RELIEF),
    }


def vs30_file(grid: Grid, vs30: Floats32) -> dict[str, bytes]:
    return {VS30_FILE: _formatted(grid, vs30.tobytes(), (("vs30", "m/s"),))}


@lru_cache(maxsize=4)
def _formatted(grid: Grid, values: bytes, units: tuple[tuple[str, str], ...]) -> bytes:
    """They hardly ever change from one map to the next."""
    bands = np.frombuffer(values, dtype=np.float32).reshape(-1, *grid.shape)
    return format_bands(grid, bands, dict(units), {})
