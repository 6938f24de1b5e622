"""The arrays of a map's GeoTIFFs, by file name: each measure's layer, and the ground under them."""

from collections.abc import Callable, Mapping
from functools import partial

import numpy as np

from alpshake.arrays import Floats32
from alpshake.maps.result import PlaceEstimates
from alpshake.measures import CALIBRATED_MEASURES, MAP_MEASURES, PGA, PGV, Measure, drs, psa
from alpshake.products.layers import layer_of
from alpshake.products.packed_raster import PACKED, pack

AMPLIFICATION_FILE = "amplification.tif"
RELIEF_FILE = "relief.tif"
VS30_FILE = "vs30.tif"  # only the service has it, to write `grid.xml` with

# Whose layers are nearly proportional to a measure's. The most wanted ones need no other.
_LIKE = {psa(1): [drs(1)], psa(3): [drs(3)], drs(4): [drs(3)]}
_LIKE |= {psa(0.3): [PGA, PGV], drs(2): [drs(1), drs(3)]}
_LIKE |= {drs(period_s): [drs(period_s - back) for back in (1, 2, 3)] for period_s in range(5, 11)}


def file_of(measure: Measure) -> str:
    return f"{measure}.tif"


def rasters_of(on_grid: PlaceEstimates) -> dict[str, Floats32]:
    """Each by band, row and column."""
    rasters = {file_of(measure): np.array(layer_of(measure, on_grid)) for measure in MAP_MEASURES}
    rasters[VS30_FILE] = on_grid.vs30[None].astype(np.float32)
    if ground := on_grid.ground:
        factors = np.exp([ground.ln_site[measure] for measure in CALIBRATED_MEASURES])
        # Three digits halve the file.
        rasters[AMPLIFICATION_FILE] = factors.astype(np.float16).astype(np.float32)
        rasters[RELIEF_FILE] = np.array([ground.relief, ground.is_water], dtype=np.float32)
    return rasters


def packed_files(rasters: Mapping[str, Floats32]) -> dict[str, Callable[[], bytes]]:
    like = {file_of(measure): list(map(file_of, others)) for measure, others in _LIKE.items()}
    return {
        name + PACKED: partial(pack, bands, {other: rasters[other] for other in like.get(name, ())})
        for name, bands in rasters.items()
    }
