"""A folder of products, as the library's users see it: measures by name, and plain values."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.measures import MAP_MEASURES, Measure
from alpshake.products.published import PublishedMap
from alpshake.text.decoding import read_bytes


class Shaking:
    """One map, from `open_map` or `run_event`."""

    def __init__(self, folder: Path) -> None:
        self._map = PublishedMap.from_folder(folder)
        try:
            self._grid = self._map.info.grid
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{folder / 'info.json'}: not a file that alpshake wrote") from None
        self.info: dict[str, Any] = json.loads(read_bytes(folder / "info.json"))

    def at(self, measure: str, lon: npt.ArrayLike, lat: npt.ArrayLike) -> tuple[Floats, Floats]:
        """The median and sigma at places, between the cells around them; NaN off the grid."""
        lons, lats = np.broadcast_arrays(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
        [(median, sigma)] = self._map.sample(
            lons.ravel(), lats.ravel(), [_mapped(measure)]
        ).values()
        return median.reshape(lons.shape), sigma.reshape(lons.shape)

    def grid(self, measure: str) -> tuple[Floats, Floats, Floats, Floats]:
        """Longitudes, latitudes from north to south, and the median and sigma in rows of those."""
        if self._grid is None:
            raise InputError("this map was made without a grid")
        median, sigma = self._map.layer(_mapped(measure))
        return self._grid.lons, self._grid.lats, median.astype(float), sigma.astype(float)


def open_map(folder: str | Path) -> Shaking:
    """Open the products that `alpshake run` or the service wrote."""
    return Shaking(Path(folder))


def _mapped(name: str) -> Measure:
    measure = Measure.parse(name)
    if measure not in MAP_MEASURES:
        raise InputError(f"maps have no {name}; they have {', '.join(map(str, MAP_MEASURES))}")
    return measure
