"""What the shape of the land says of the ground: sediments lie in flat, low, enclosed places."""

import numpy as np
from scipy import ndimage

from alpshake.arrays import Floats32
from alpshake.sites.terrain.elevations import Elevations

_FLAT_GRADIENT = 0.02
_VALLEY_FLOOR_M = 50.0


def terrain_features(elevations: Elevations) -> Floats32:
    """By feature, row and column. Radii are in km. The last is the ruggedness of the country."""
    z, cell_km = elevations.height_m, np.array(elevations.placement.cell_km())

    def mean(values: Floats32, radius: float) -> Floats32:
        return np.asarray(ndimage.gaussian_filter(values, radius / cell_km, mode="nearest"))

    def lowest(radius: float) -> Floats32:
        return _lowest_within(z, radius, cell_km.tolist())

    def relief(radius: float) -> Floats32:
        highest = -_lowest_within(-z, radius, cell_km.tolist())
        return np.asarray(np.log(highest - lowest(radius) + 20))

    gradient = np.hypot(*np.gradient(z, *(1000 * cell_km)))
    over_floor, near_relief = z - lowest(3), relief(4)
    features = {
        "slope": np.log(gradient + 0.005),
        "elevation": z,
        "relief": near_relief,
        "position at 1": z - mean(z, 1),
        "position at 3": z - mean(z, 3),
        "height over the floor at 3": np.log(over_floor + 10),
        "height over the floor at 7": np.log(z - lowest(7) + 10),
        "flatness": mean((gradient < _FLAT_GRADIENT).astype(np.float32), 1.5),
        "valley": np.exp(-over_floor / _VALLEY_FLOOR_M) * near_relief,
        "ruggedness": relief(7),
    }
    return np.array(list(features.values()), dtype=np.float32)


def shaded_relief(elevations: Elevations) -> Floats32:
    """Lit from the north-west, 45° up: 0 is black, and level ground has sin 45°."""
    placement = elevations.placement
    down, across = np.gradient(elevations.height_m, *(1000 * km for km in placement.cell_km()))
    # Steepened, since cells of a kilometre flatten every slope.
    east = 2 * across * np.sign(placement.transform.a)
    north = 2 * down * np.sign(placement.transform.e)
    light = (0.5 * east - 0.5 * north + 0.5**0.5) / np.sqrt(1 + east**2 + north**2)
    return np.asarray(light.clip(0, 1), dtype=np.float32)


def _lowest_within(z: Floats32, radius_km: float, cell_km: list[float]) -> Floats32:
    """A disc is a union of rectangles, and a rectangle's minimum is quick."""
    steps = np.arange(int(radius_km / cell_km[0] + 0.05) + 1)
    across_km = np.sqrt(np.maximum(radius_km**2 - (steps * cell_km[0]) ** 2, 0))
    widths = (across_km / cell_km[1] + 0.05).astype(int)
    tallest = dict(zip(widths.tolist(), steps.tolist(), strict=True))
    lowest = z
    for columns, rows in tallest.items():
        size = (2 * rows + 1, 2 * columns + 1)
        lowest = np.minimum(lowest, ndimage.minimum_filter(z, size, mode="nearest"))
    return lowest
