"""A map version, read back from its files."""

from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import numpy.typing as npt
from pydantic import TypeAdapter

from alpshake.arrays import Bools, Floats, Floats32
from alpshake.errors import InputError
from alpshake.impact.exposure_table import Exposure
from alpshake.maps.grid import Grid
from alpshake.maps.result import MappedReport, MappedStation, Places
from alpshake.measures import CALIBRATED_MEASURES, INTENSITY, MAP_MEASURES, Measure
from alpshake.products.folder import read_product
from alpshake.products.info import FORMAT_VERSION, INFO, MapInfo, Marks, TownShaking
from alpshake.products.layers import Layer, layer_of
from alpshake.products.packed_raster import PACKED, unpack
from alpshake.products.rasters import (
    AMPLIFICATION_FILE,
    RELIEF_FILE,
    VS30_FILE,
    file_of,
    parse_geotiff,
)

if TYPE_CHECKING:
    from alpshake.maps.estimating.estimator import Estimator

_STATIONS = TypeAdapter(tuple[MappedStation, ...])
_REPORTS = TypeAdapter(tuple[MappedReport, ...])
_TOWNS = TypeAdapter(tuple[TownShaking, ...])


class AtPlaces(NamedTuple):
    values: dict[Measure, tuple[Floats, Floats]]  # the median and sigma; NaN off the grid
    ground_ignored: Bools  # the place's station or Vs30 could not be applied


class PublishedMap:
    """Each file is read once, when it is first needed."""

    def __init__(
        self,
        read: Callable[[str], bytes],
        load_estimator: Callable[[], "Estimator | None"] = lambda: None,
        *,
        rasters: dict[str, Floats32] | None = None,
        is_packed: bool = False,
    ) -> None:
        """`rasters` holds those that need no reading, and gains the others as they are read."""
        self._read = read
        self._load_estimator = load_estimator
        self._rasters = {} if rasters is None else rasters
        self._is_packed = is_packed

    @classmethod
    def from_folder(cls, folder: Path) -> "PublishedMap":
        """`info.json` is read once, and now: another run may be replacing it."""
        info = read_product(folder, INFO)
        return cls(
            lambda name: info if name == INFO else read_product(folder, name),
            is_packed=(folder / (VS30_FILE + PACKED)).exists(),
        )

    def file(self, name: str) -> bytes:
        return self._read(name)

    def marked(self, marks: Marks) -> "PublishedMap":
        """The same map, whose notices say that."""
        if not marks:
            return self
        return PublishedMap(
            lambda name: marks.put_on(name, self._read(name)),
            lambda: self.estimator,
            rasters=self._rasters,
            is_packed=self._is_packed,
        )

    @cached_property
    def info(self) -> MapInfo:
        info = MapInfo.model_validate_json(self._read(INFO))
        if info.format_version > FORMAT_VERSION:
            raise InputError(f"info.json: written by {info.software}; upgrade to read it")
        return info

    @cached_property
    def stations(self) -> tuple[MappedStation, ...]:
        return _STATIONS.validate_json(self._read("stations.json"))

    @cached_property
    def felt_reports(self) -> tuple[MappedReport, ...]:
        """Those that maps show."""
        has_some = self.info.has_felt_files
        return _REPORTS.validate_json(self._read("felt_reports.json")) if has_some else ()

    @cached_property
    def towns(self) -> tuple[TownShaking, ...]:
        return _TOWNS.validate_json(self._read("towns.json"))

    @cached_property
    def exposure(self) -> Exposure | None:
        """Maps of the first release, and those without a grid, have none."""
        has_it = self.info.has_exposure
        return Exposure.model_validate_json(self._read("exposure.json")) if has_it else None

    @cached_property
    def estimator(self) -> "Estimator | None":
        return self._load_estimator()

    @cached_property
    def relief(self) -> Floats32 | None:
        """Shaded, from 0 to 1, and NaN where the terrain is not known."""
        return self.raster(RELIEF_FILE)[0] if self.info.has_ground_files else None

    @cached_property
    def amplification(self) -> dict[Measure, Floats32]:
        """Factors over reference rock. Maps of the first release have none."""
        bands = self.raster(AMPLIFICATION_FILE) if self.info.has_ground_files else ()
        return dict(zip(CALIBRATED_MEASURES, bands, strict=False))

    def raster(self, name: str) -> Floats32:
        """The bands of the GeoTIFF of that name."""
        if name in self._rasters:
            return self._rasters[name]
        if self._is_packed:
            bands = unpack(self._read(name + PACKED), name, self.raster)
        else:
            bands = parse_geotiff(self._read(name), name)
        return self._rasters.setdefault(name, bands)

    def layer(self, measure: Measure) -> Layer:
        """The median and sigma on `info.grid`, rows from north to south."""
        return Layer(*self.raster(file_of(measure)))

    def estimate(self, places: Places, measures: Sequence[Measure] = MAP_MEASURES) -> AtPlaces:
        """What the map itself gave for these places. With no estimator, `sample` stands in."""
        has_vs30 = np.isfinite(np.nan if places.vs30 is None else places.vs30)
        is_named = np.array(places.station or [""] * len(places.lon), dtype=str) != ""
        if self.estimator is None:
            return AtPlaces(self.sample(places.lon, places.lat, measures), has_vs30 | is_named)
        rows = np.flatnonzero(self.estimator.lattice.grid.holds(places.lon, places.lat))
        bases = tuple(dict.fromkeys(measure.base for measure in measures))
        estimated = self.estimator.at(places.take(rows), bases)
        layers = np.full((len(measures), 2, len(places.lon)), np.nan)
        layers[:, :, rows] = [layer_of(measure, estimated) for measure in measures]
        values = {m: (median, sigma) for m, (median, sigma) in zip(measures, layers, strict=True)}
        return AtPlaces(values, is_named & ~self.estimator.knows_stations(places))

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
    (y, x), inside = grid.position(lon, lat), grid.holds(lon, lat)
    x = np.where(inside, x, 0).clip(0, grid.columns - 1)
    y = np.where(inside, y, 0).clip(0, grid.rows - 1)
    left, top = x.astype(np.intp), y.astype(np.intp)
    right, bottom = np.minimum(left + 1, grid.columns - 1), np.minimum(top + 1, grid.rows - 1)
    east, south = np.where(inside, x - left, np.nan), y - top
    cells = [row * grid.columns + column for row in (top, bottom) for column in (left, right)]
    weights = [down * across for down in (1 - south, south) for across in (1 - east, east)]
    return np.array(cells), np.array(weights)
