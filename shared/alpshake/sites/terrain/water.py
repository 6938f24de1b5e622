"""Lakes and the sea, found in an elevation model by their level surfaces."""

import math

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from alpshake.arrays import Bools
from alpshake.sites.terrain.elevations import Elevations

_MIN_LAKE_KM2 = 5.5
_SURELY_WATER_KM2 = 100.0
# A plain has level patches too, but they have no banks, or the land falls away on one side.
_MIN_HIGHER_RIM = 0.85
_MIN_BANK_M = 5.0


def find_water(elevations: Elevations) -> Bools:
    """Patches of exactly one height that are vast, or lie in a hollow."""
    z = elevations.height_m.ravel()
    cells = np.arange(z.size, dtype=np.int32).reshape(elevations.height_m.shape)
    one = np.concatenate([cells[:-1].ravel(), cells[:, :-1].ravel()])
    other = np.concatenate([cells[1:].ravel(), cells[:, 1:].ravel()])
    level = z[one] == z[other]
    joined = sparse.coo_array((level[level], (one[level], other[level])), shape=(z.size, z.size))
    count, patch = connected_components(joined, directed=False)
    one, other = one[~level], other[~level]
    rises = z[other] > z[one]
    below = patch[np.where(rises, one, other)]
    higher = np.bincount(below, minlength=count)
    banks_m = np.bincount(below, np.abs(z[other] - z[one]), minlength=count)
    lower = np.bincount(patch[np.where(rises, other, one)], minlength=count)
    in_hollow = (higher >= _MIN_HIGHER_RIM * (higher + lower)) & (banks_m >= _MIN_BANK_M * higher)
    area_km2 = np.bincount(patch) * math.prod(elevations.placement.cell_km())
    is_water = area_km2 >= np.where(in_hollow, _MIN_LAKE_KM2, _SURELY_WATER_KM2)
    return np.asarray(is_water[patch].reshape(cells.shape) & elevations.has_data)
