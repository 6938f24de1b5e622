"""A folder of products, as the library's users see it: measures by name, and plain values."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.measures import MAP_MEASURES, Measure
from alpshake.products.info import INFO
from alpshake.products.published import PublishedMap


class Shaking:
    """One map, from `open_map` or `run_event`. `info` is its `info.json`, as a dictionary.

    A median is in its measure's unit: cm/s² for `pga` and `psa_T`, cm/s for `pgv`, cm for `drs_T`,
    and MCS degrees for `intensity`. A sigma is that of the natural logarithm; intensity's is in
    degrees. The examples read a scenario of Mw 5.8 near Sierre, in the folder `maps`.

    >>> shaking = open_map("maps")
    >>> shaking.info["kind"], shaking.info["model_only"]
    ('scenario', True)
    """

    def __init__(self, folder: Path) -> None:
        self._map = PublishedMap.from_folder(folder)
        try:
            self._grid = self._map.info.grid
        except InputError:
            raise
        except ValueError:
            raise InputError(f"{folder / INFO}: not a file that alpshake wrote") from None
        self.info: dict[str, Any] = json.loads(self._map.file(INFO))

    def at(self, measure: str, lon: npt.ArrayLike, lat: npt.ArrayLike) -> tuple[Floats, Floats]:
        """The median and sigma at places, between the cells around them; NaN off the grid.

        `lon` and `lat` are WGS84 degrees. They broadcast, and both results have their shape.

        >>> sion, lisbon = open_map("maps").at("pgv", [7.36, -9.14], [46.23, 38.72])[0]
        >>> print(1 < sion < 20, lisbon)
        True nan
        """
        lons, lats = np.broadcast_arrays(np.asarray(lon, dtype=float), np.asarray(lat, dtype=float))
        [(median, sigma)] = self._map.sample(
            lons.ravel(), lats.ravel(), [_mapped(measure)]
        ).values()
        return median.reshape(lons.shape), sigma.reshape(lons.shape)

    def grid(self, measure: str) -> tuple[Floats, Floats, Floats, Floats]:
        """Longitudes, latitudes from north to south, and the median and sigma in rows of those.

        >>> lons, lats, median_cm, sigma = open_map("maps").grid("drs_3")
        >>> median_cm.shape == sigma.shape == (len(lats), len(lons))
        True
        """
        if self._grid is None:
            raise InputError("this map was made without a grid")
        median, sigma = self._map.layer(_mapped(measure))
        return self._grid.lons, self._grid.lats, median.astype(float), sigma.astype(float)


def open_map(folder: str | Path) -> Shaking:
    """Open the products that `alpshake run` or the service wrote.

    >>> open_map("maps").info["event"]["magnitude"]
    5.8
    """
    return Shaking(Path(folder))


def _mapped(name: str) -> Measure:
    measure = Measure.parse(name)
    if measure not in MAP_MEASURES:
        raise InputError(f"maps have no {name}; they have {', '.join(map(str, MAP_MEASURES))}")
    return measure
