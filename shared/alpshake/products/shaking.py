"""A folder of products, as the library's users see it: measures by name, and plain values."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.maps.result import Places
from alpshake.measures import MAP_MEASURES, Measure
from alpshake.products.info import INFO
from alpshake.products.published import PublishedMap
from alpshake.settings.sites import MAX_VS30, MIN_VS30

_FROM_THE_GRID = (
    "this map cannot give a place its own ground, so its values are interpolated from the grid"
)


class Shaking:
    """One map, from `open_map` or `run_event`. `info` is its `info.json`, as a dictionary.

    A median is in its measure's unit: cm/s² for `pga` and `psa_T`, cm/s for `pgv`, cm for `drs_T`,
    and degrees for `intensity`, on the scale that `info["intensity_scale"]` names. A sigma is that
    of the natural logarithm; intensity's is in degrees. The examples read a scenario of Mw 5.8
    near Sierre, in the folder `maps`.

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
        self.info.setdefault("intensity_scale", self._map.info.intensity_scale)

    def at(
        self,
        measure: str,
        lon: npt.ArrayLike,
        lat: npt.ArrayLike,
        vs30: npt.ArrayLike | None = None,
        station: npt.ArrayLike | None = None,
    ) -> tuple[Floats, Floats]:
        """The median and sigma at places, as `points.csv` gives them.

        `lon` and `lat` are WGS84 degrees, `vs30` is in m/s, and `station` is NET.STA. They
        broadcast, and both results have their shape. A place that is off the grid and over
        500 km from the epicentre gets NaN.

        >>> sion, lisbon = open_map("maps").at("pgv", [7.36, -9.14], [46.23, 38.72])[0]
        >>> print(1 < sion < 20, lisbon)
        True nan
        """
        wanted = _mapped(measure)
        places, shape = _places(lon, lat, vs30, station)
        with np.errstate(invalid="ignore"):
            rows = np.flatnonzero(self._map.reaches(places.lon, places.lat))
        estimated = self._map.estimate(places.take(rows), [wanted])
        if self._map.map is None:
            warnings.warn(_FROM_THE_GRID, stacklevel=2)
        elif estimated.ground_ignored.any():
            first = (places.station or ())[rows[estimated.ground_ignored][0]]
            warnings.warn(f"the map knows no station {first!r} at that place", stacklevel=2)
        found = np.full((2, len(places.lon)), np.nan)
        found[:, rows] = estimated.values[wanted]
        return found[0].reshape(shape), found[1].reshape(shape)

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


def _places(
    lon: npt.ArrayLike,
    lat: npt.ArrayLike,
    vs30: npt.ArrayLike | None,
    station: npt.ArrayLike | None,
) -> tuple[Places, tuple[int, ...]]:
    try:
        numbers = (np.asarray(given, dtype=float) for given in (lon, lat, vs30))
        lons, lats, vs30s, names = np.broadcast_arrays(*numbers, np.asarray(station, dtype=object))
    except (TypeError, ValueError):
        raise InputError("lon, lat and vs30 must be numbers, in shapes that broadcast") from None
    if ((vs30s < MIN_VS30) | (vs30s > MAX_VS30)).any():
        raise InputError(f"vs30 must be from {MIN_VS30:g} to {MAX_VS30:g} m/s")
    ids = None if station is None else tuple(s if isinstance(s, str) else "" for s in names.flat)
    return Places(lons.ravel(), lats.ravel(), vs30s.ravel(), ids), lons.shape


def _mapped(name: str) -> Measure:
    measure = Measure.parse(name)
    if measure not in MAP_MEASURES:
        raise InputError(f"maps have no {name}; they have {', '.join(map(str, MAP_MEASURES))}")
    return measure
