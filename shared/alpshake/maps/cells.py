"""Places gathered into cells, so that any number of them costs the same."""

import numpy as np

from alpshake.arrays import Floats, Ints
from alpshake.geodesy import KM_PER_DEGREE, wrap_longitude

MAX_CELLS = 500
_FINEST_KM = 1.0
_NEAR_KM = 10.0  # cells are alike within about this distance of the source
_GROWTH = 1.2


def cells_of(lon: Floats, lat: Floats, rrup_km: Floats, most: int = MAX_CELLS) -> Ints:
    """Each place's cell, numbered from 0.

    Cells are 1 km wide, or else as little wider as keeps their number within `most`. They
    widen with distance, as the shaking changes fastest near the source.
    """
    east_km = wrap_longitude(lon - lon[0]) * KM_PER_DEGREE * np.cos(np.radians(lat.mean()))
    east_km, north_km = east_km - east_km.min(), (lat - lat.min()) * KM_PER_DEGREE
    reach_km = rrup_km + _NEAR_KM
    width_per_km = _FINEST_KM / reach_km.max()
    while True:
        doublings = np.log2(np.maximum(width_per_km * reach_km / _FINEST_KM, 1)).round()
        width_km = _FINEST_KM * 2**doublings
        squares = (doublings * 2**16 + east_km // width_km) * 2**16 + north_km // width_km
        distinct, cells = np.unique(squares, return_inverse=True)
        if len(distinct) <= most:
            return cells
        width_per_km *= max(_GROWTH, (len(distinct) / most) ** 0.4)


def cell_means(cells: Ints, weights: Floats, values: Floats) -> Floats:
    """By cell; NaN for a cell whose reports have no weight."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.bincount(cells, weights * values) / np.bincount(cells, weights))
