"""A map version, read back from its files."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import numpy.typing as npt
from pydantic import TypeAdapter

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.geodesy import wrap_longitude
from alpshake.maps.grid import Grid
from alpshake.maps.result import MappedStation
from alpshake.measures import INTENSITY, MAP_MEASURES, Measure
from alpshake.products.info import FORMAT_VERSION, MapInfo, TownShaking
from alpshake.products.layers import Layer
from alpshake.text.decoding import read_bytes

_STATIONS = TypeAdapter(tuple[MappedStation, ...])
_TOWNS = TypeAdapter(tuple[TownShaking, ...])


class PublishedMap:
    """Each file is read once, when it is first needed."""

    def __init__(self, read: Callable[[str], bytes]) -> None:
        self._read = read
        self._layers: dict[Measure, Layer] = {}

    @classmethod
    def from_folder(cls, folder: Path) -> "PublishedMap":
        return cls(lambda name: read_bytes(folder / name))

    @cached_property
    def info(self) -> MapInfo:
        info = MapInfo.model_validate_json(self._read("info.json"))
        if info.format_version > FORMAT_VERSION:
            raise InputError(f"info.json: written by {info.software}; upgrade to read it")
        return info

    @cached_property
    def stations(self) -> tuple[MappedStation, ...]:
        return _STATIONS.validate_json(self._read("stations.json"))

    @cached_property
    def towns(self) -> tuple[TownShaking, ...]:
        return _TOWNS.validate_json(self._read("towns.json"))

    def layer(self, measure: Measure) -> Layer:
        """The median and sigma on `info.grid`, rows from north to south."""
        if measure not in self._layers:
            from alpshake.products.geotiff import parse_geotiff

            self._layers[measure] = Layer(*parse_geotiff(self._read(f"{measure}.tif")))
        return self._layers[measure]

    def sample(
        self, lon: npt.ArrayLike, lat: npt.ArrayLike, measures: Sequence[Measure] = MAP_MEASURES
    ) -> dict[Measure, tuple[Floats, Floats]]:
        """Median and sigma, bilinear between cell centres (the median in ln); NaN off the grid."""
        if self.info.grid is None:
            raise InputError("this map was made without a grid")
        cells, weights = _corners(self.info.grid, np.atleast_1d(lon), np.atleast_1d(lat))
        sampled = {}
        for measure in measures:
            median, sigma = (band.take(cells) for band in self.layer(measure))
            if measure == INTENSITY:
                centre = (median * weights).sum(axis=0)
            else:
                centre = np.exp((np.log(median, dtype=float) * weights).sum(axis=0))
            sampled[measure] = (centre, (sigma * weights).sum(axis=0))
        return sampled


def _corners(grid: Grid, lon: Floats, lat: Floats) -> tuple[npt.NDArray[np.intp], Floats]:
    """The four cells around each place, as flat indices, and their weights."""
    x = (wrap_longitude(lon, centre=(grid.west + grid.east) / 2) - grid.west) / grid.spacing_deg
    y = (grid.north - lat) / grid.spacing_deg
    inside = (x >= -0.5) & (x <= grid.columns - 0.5) & (y >= -0.5) & (y <= grid.rows - 0.5)
    x = np.where(inside, x, 0).clip(0, grid.columns - 1)
    y = np.where(inside, y, 0).clip(0, grid.rows - 1)
    left, top = x.astype(np.intp), y.astype(np.intp)
    right, bottom = np.minimum(left + 1, grid.columns - 1), np.minimum(top + 1, grid.rows - 1)
    east, south = np.where(inside, x - left, np.nan), y - top
    cells = [row * grid.columns + column for row in (top, bottom) for column in (left, right)]
    weights = [down * across for down in (1 - south, south) for across in (1 - east, east)]
    return np.array(cells), np.array(weights)
