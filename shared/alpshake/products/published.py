"""A map version, read back from its files."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import numpy.typing as npt
from pydantic import TypeAdapter

from alpshake.arrays import Bools, Floats, Floats32
from alpshake.errors import InputError
from alpshake.geodesy import great_circle_km
from alpshake.impact.exposure_table import Exposure
from alpshake.maps.calibration import load_calibration, spectrum_fit_of
from alpshake.maps.grid import Grid
from alpshake.maps.interpolant import Interpolant
from alpshake.maps.map import Map
from alpshake.maps.periods import PeriodDecay, measure_correlation
from alpshake.maps.ratios import Ratios, conditions_about
from alpshake.maps.result import Estimate, MappedReport, MappedStation, Places, Values, batches
from alpshake.maps.saving import GROUND_FILE, MAP_FILE, PriorUnavailableError
from alpshake.maps.sites import NO_SITE
from alpshake.maps.spectrum import Spectra, Spectrum
from alpshake.measures import (
    BASE_MEASURES,
    CALIBRATED_MEASURES,
    INTENSITY,
    INTENSITY_RANGE,
    MAP_MEASURES,
    PGV,
    Measure,
    Oscillator,
    check_mappable,
    is_mappable,
    psa,
)
from alpshake.models.ratios import Ordinates, Ratio
from alpshake.old_sentences import file_with_kinds
from alpshake.places.account import FAR_KM
from alpshake.products.folder import has_product, read_product
from alpshake.products.info import FORMAT_VERSION, INFO, MapInfo, Marks, TownShaking
from alpshake.products.layers import Layer, layer_of
from alpshake.products.packed_raster import PACKED, unpack
from alpshake.products.rasters import (
    AMPLIFICATION_FILE,
    RELIEF_FILE,
    VS30_FILE,
    file_of,
    parse_geotiff,
    rasters_of,
)
from alpshake.settings.sites import AVERAGE_VS30

_STATIONS = TypeAdapter(tuple[MappedStation, ...])
_REPORTS = TypeAdapter(tuple[MappedReport, ...])
_TOWNS = TypeAdapter(tuple[TownShaking, ...])
_ROUNDING = 1e-6  # of interpolated weights
_CELLS_AT_ONCE = 16_000
# For each base measure, a measure that is derived from it and has a GeoTIFF.
_STORED = {measure.base: measure for measure in reversed(MAP_MEASURES)}


class AtPlaces(NamedTuple):
    values: Values
    ground_ignored: Bools  # the place's station or Vs30 could not be applied


class AtOwnPeriods(NamedTuple):
    psa: Floats
    drs: Floats
    sigma: Floats


class PublishedMap:
    """Each file is read once, when it is first needed."""

    def __init__(
        self,
        read: Callable[[str], bytes],
        load_map: Callable[[], Map | Interpolant | None] | None = None,
        *,
        rasters: dict[str, Floats32] | None = None,
        is_packed: bool = False,
        is_written: Callable[[str], bool] = lambda name: True,
    ) -> None:
        """`load_map` gives what answers at places, if that is not to be read from `map.npz`.

        `rasters` holds those that need no reading, and gains the others as they are read. One
        whose GeoTIFF is not written yet comes from the saved map.
        """
        self._read = read
        self._load_map = load_map
        self._rasters = {} if rasters is None else rasters
        self._is_packed, self._is_written = is_packed, is_written

    @classmethod
    def from_folder(cls, folder: Path) -> "PublishedMap":
        """`info.json` and the saved map are read now: another run may be replacing them."""
        saved = (name for name in (MAP_FILE, GROUND_FILE) if has_product(folder, name))
        files = {name: read_product(folder, name) for name in (INFO, *saved)}

        def read(name: str) -> bytes:
            if name not in files and read_product(folder, INFO) != files[INFO]:
                raise InputError(f"{folder}: another run has replaced this map; open it again")
            return files.get(name) or read_product(folder, name)

        return cls(
            read,
            is_packed=(folder / (VS30_FILE + PACKED)).exists(),
            is_written=lambda name: (folder / name).exists(),
        )

    @classmethod
    def of_new(cls, shaking: Map, files: Mapping[str, bytes]) -> "PublishedMap":
        """A map that has just been made. Its grid is at hand, so no GeoTIFF is read."""
        return cls(files.__getitem__, lambda: shaking, is_written=lambda _: False)

    def file(self, name: str) -> bytes:
        return self._read(name)

    def marked(self, marks: Marks) -> "PublishedMap":
        """The same map, whose notices say that."""
        if not marks:
            return self
        return PublishedMap(
            lambda name: marks.put_on(name, self._read(name)),
            lambda: self.map,
            rasters=self._rasters,
            is_packed=self._is_packed,
            is_written=self._is_written,
        )

    @cached_property
    def info(self) -> MapInfo:
        info = MapInfo.model_validate_json(file_with_kinds(self._read(INFO)))
        if info.format_version > FORMAT_VERSION:
            raise InputError(f"info.json: written by {info.software}; upgrade to read it")
        return info

    @cached_property
    def stations(self) -> tuple[MappedStation, ...]:
        return _STATIONS.validate_json(file_with_kinds(self._read("stations.json")))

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
    def map(self) -> Map | Interpolant | None:
        """The second release saved only what answers on the grid, and the first nothing."""
        if self._load_map:
            return self._load_map()
        with suppress(PriorUnavailableError):
            return Map.load(self._read) if self.info.has_saved_map else None
        return None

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
        elif not self._is_written(name) and name in self._evaluated:
            bands = self._evaluated[name]
        else:
            bands = parse_geotiff(self._read(name), name)
        return self._rasters.setdefault(name, bands)

    @cached_property
    def _evaluated(self) -> dict[str, Floats32]:
        has_grid = self.info.grid is not None
        return rasters_of(self.map.on_grid()) if has_grid and isinstance(self.map, Map) else {}

    def layer(self, measure: Measure) -> Layer:
        """The median and sigma on `info.grid`, rows from north to south, at any period."""
        if measure in MAP_MEASURES:
            return Layer(*self.raster(file_of(measure)))
        if measure != measure.standard:
            lon, lat = np.meshgrid(self.grid.lons, self.grid.lats)
            cells = Places(lon.ravel(), lat.ravel())
            found = np.array(self.estimate(cells, [measure]).values[measure], np.float32)
            return Layer(*found.reshape(2, *self.grid.shape))
        if stored := _STORED.get(measure.base):
            median, sigma = self.layer(stored)
            return Layer(median * np.float32(measure.per_base / stored.per_base), sigma)
        return self._between([measure])[measure]

    def layers(self, measures: Sequence[Measure]) -> dict[Measure, Layer]:
        """Many periods together take little longer than one."""
        between = [m for m in measures if m == m.standard and m.base not in _STORED]
        found = self._between(between) if between else {}
        return {measure: found.get(measure) or self.layer(measure) for measure in measures}

    def _between(self, measures: Sequence[Measure]) -> dict[Measure, Layer]:
        """At periods that lie between those of the stored layers."""
        for measure in measures:
            check_mappable(measure)
        grid, layers = self.grid, np.array([self.layer(one) for one in _STORED.values()])
        # The second release's `run` wrote the other files of the ground, but not this one.
        has_vs30 = self._is_packed or self._is_written(VS30_FILE) or isinstance(self.map, Map)
        vs30 = (
            self.raster(VS30_FILE)[0] if self.info.has_ground_files and has_vs30 else AVERAGE_VS30
        )
        lon, lat, vs30 = np.broadcast_arrays(grid.lons, grid.lats[:, None], vs30)
        found = {measure: np.empty((2, *grid.shape), dtype=np.float32) for measure in measures}
        for rows in batches(grid.rows, max(_CELLS_AT_ONCE // grid.columns, 1)):
            places = Places(lon[rows].ravel(), lat[rows].ravel(), vs30[rows].ravel())
            mapped = layers[:, :, rows].reshape(len(layers), 2, -1)
            spectra = self._spectra(dict(zip(_STORED.values(), mapped, strict=True)), places)
            for measure, own in _values_of(spectra, measures).items():
                found[measure][:, rows] = np.reshape(own, (2, len(rows), -1))
        return {measure: Layer(*bands) for measure, bands in found.items()}

    def estimate(self, places: Places, measures: Sequence[Measure] = MAP_MEASURES) -> AtPlaces:
        """The one answer for these places, at any period and damping and for either component."""
        found = self._standard(places, list(dict.fromkeys(m.standard for m in measures)))
        values = {measure: found.values[measure.standard] for measure in measures}
        if others := [measure for measure in values if measure != measure.standard]:
            ratios = self.ratios.at(places, Ordinates.of(others).take(np.s_[:, None]))
            for measure, own in zip(others, zip(*ratios, strict=True), strict=True):
                values[measure] = Ratio(*own).applied(*values[measure])
        return AtPlaces(values, found.ground_ignored)

    def _standard(self, places: Places, measures: Sequence[Measure]) -> AtPlaces:
        """Where no map was saved, `sample` stands in."""
        if not (others := [measure for measure in measures if measure.base not in _STORED]):
            return self._of_base(places, measures)[0]
        mapped = [*_STORED.values(), *(one for one in measures if one.base in _STORED)]
        (values, ground_ignored), on_ground = self._of_base(places, mapped)
        values |= _values_of(self._spectra(values, on_ground), others)
        return AtPlaces({measure: values[measure] for measure in measures}, ground_ignored)

    def estimate_each(self, places: Places, measures: Sequence[Measure]) -> tuple[Floats, Floats]:
        """The median and sigma of each place's own measure, which may be any but intensity."""
        (values, _), on_ground = self._of_base(places, list(_STORED.values()))
        per_base = np.array([measure.per_base for measure in measures])
        found = self._spectra(values, on_ground).each([m.standard.base for m in measures])
        ratios = self.ratios.at(places, Ordinates.of(measures))
        return ratios.applied(per_base * np.exp(found.ln_median), np.asarray(found.ln_sigma))

    def at_own_periods(
        self,
        places: Places,
        periods_s: Sequence[float | None],
        oscillators: Sequence[Oscillator],
    ) -> AtOwnPeriods:
        """NaN for a place that has no period, or one that maps lack."""
        own = {
            row: psa(period_s).variant(*oscillators[row])
            for row, period_s in enumerate(periods_s)
            if period_s and is_mappable(psa(period_s))
        }
        median, sigma = found = np.full((2, len(periods_s)), np.nan)
        if own:
            found[:, [*own]] = self.estimate_each(places.take(np.array([*own])), [*own.values()])
        return AtOwnPeriods(median, median * (np.array(periods_s, float) / (2 * np.pi)) ** 2, sigma)

    @cached_property
    def ratios(self) -> Ratios:
        """The two releases saved no station's ratios, so their maps have the published ones."""
        if isinstance(self.map, Map):
            return self.map.ratios
        return Ratios(partial(conditions_about, self.info.event, self.info.method.mw))

    @cached_property
    def spectrum(self) -> Spectrum:
        """The two releases measured no other period, so theirs follows from the base measures."""
        if isinstance(self.map, Map):
            return self.map.spectrum
        correlation = measure_correlation(BASE_MEASURES, self.info.method.mw, PeriodDecay())
        return Spectrum(spectrum_fit_of(load_calibration()), correlation)

    def _spectra(self, values: Values, places: Places) -> Spectra:
        base = {
            measure: Estimate(np.log(values[own][0] / own.from_base(1)), values[own][1])
            for measure, own in _STORED.items()
        }
        return self.spectrum.of(base, places)

    def _of_base(self, places: Places, measures: Sequence[Measure]) -> tuple[AtPlaces, Places]:
        """Measures that derive from a base measure, and the places with the Vs30 that they got."""
        vs30 = np.full(len(places.lon), AVERAGE_VS30)
        has_vs30 = np.isfinite(np.nan if places.vs30 is None else places.vs30)
        is_named = np.array(places.station or [""] * len(places.lon), dtype=str) != ""
        if self.map is None:
            values = self.sample(places.lon, places.lat, measures)
            return AtPlaces(values, has_vs30 | is_named), replace(places, vs30=vs30)
        if isinstance(self.map, Map):
            rows, is_known = np.arange(len(places.lon)), self.map.knows_stations(places)
        else:
            rows = np.flatnonzero(self.map.lattice.grid.holds(places.lon, places.lat))
            is_known = self.map.sites.find(places) != NO_SITE
        estimated = self.map.at(places.take(rows), tuple(dict.fromkeys(m.base for m in measures)))
        layers = np.full((len(measures), 2, len(places.lon)), np.nan)
        layers[:, :, rows] = [layer_of(measure, estimated) for measure in measures]
        values = {m: (median, sigma) for m, (median, sigma) in zip(measures, layers, strict=True)}
        vs30[rows] = estimated.vs30
        return AtPlaces(values, is_named & ~is_known), replace(places, vs30=vs30)

    def unclipped(self, values: Values, lon: Floats, lat: Floats) -> Values:
        """For probabilities: PGV continues an intensity that is cut off at an end of its scale."""
        if INTENSITY not in values or PGV not in values:
            return values
        (median, sigma), (low, high), event = values[INTENSITY], INTENSITY_RANGE, self.info.event
        is_low, is_high = median <= low + _ROUNDING, median >= high - _ROUNDING
        # The top is reached on the rupture, and the bottom where it is as good as a point.
        km = is_low * np.hypot(great_circle_km(event.lon, event.lat, lon, lat), event.depth_km)
        centre = self.info.method.intensity.centre(np.log(values[PGV][0]), km)
        beyond = is_low * np.minimum(centre - low, 0) + is_high * np.maximum(centre - high, 0)
        return values | {INTENSITY: (median + beyond, sigma)}

    def reaches(self, lon: Floats, lat: Floats) -> Bools:
        """Farther off the grid, a place is more likely a mistake than a question."""
        event, grid = self.info.event, self.info.grid
        is_near = great_circle_km(event.lon, event.lat, lon, lat) <= FAR_KM
        return is_near | grid.holds(lon, lat) if grid else is_near

    def sample(
        self, lon: npt.ArrayLike, lat: npt.ArrayLike, measures: Sequence[Measure] = MAP_MEASURES
    ) -> Values:
        """Median and sigma, bilinear between cell centres (the median in ln); NaN off the grid."""
        cells, weights = _corners(self.grid, np.atleast_1d(lon), np.atleast_1d(lat))
        sampled = {}
        for measure in measures:
            median, sigma = (band.take(cells) for band in self.layer(measure))
            if measure == INTENSITY:
                centre = (median * weights).sum(axis=0)
            else:
                centre = np.exp((np.log(median, dtype=float) * weights).sum(axis=0))
            sampled[measure] = (centre, (sigma * weights).sum(axis=0))
        return sampled

    @property
    def grid(self) -> Grid:
        if self.info.grid is None:
            raise InputError("this map was made without a grid")
        return self.info.grid


def _values_of(spectra: Spectra, measures: Sequence[Measure]) -> Values:
    found = spectra.at([measure.base for measure in measures])
    return {
        m: (m.from_base(np.exp(found[m.base].ln_median)), np.asarray(found[m.base].ln_sigma))
        for m in measures
    }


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
