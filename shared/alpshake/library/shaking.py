"""A map as the library's users see it: measures by name, and the objects of their own tools."""

import json
import warnings
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from alpshake.arguments import AnyPath, Numbers, checked, wrong_type
from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.geodesy import wrap_longitude
from alpshake.maps.result import Places, Values
from alpshake.measures import (
    INTENSITY,
    MAP_MEASURES,
    STANDARD_DAMPING,
    Measure,
    drs,
    measures_in,
    psa,
)
from alpshake.places.account import FAR_KM
from alpshake.products.info import INFO
from alpshake.products.published import PublishedMap
from alpshake.settings import Settings
from alpshake.settings.sites import MAX_VS30, MIN_VS30

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.axes import Axes

_FROM_THE_GRID = (
    "this map cannot give a place its own ground, so its values are interpolated from the grid"
)
_PERIODS_S = tuple(float(f"{period_s:.3g}") for period_s in np.geomspace(0.01, 10, 49))
_MAX_PERIODS = 1000


class Shaking:
    """One map, from `make_map`, `run_event` or `open_map`.

    A median is in its measure's unit: cm/s² for `pga` and `psa_T`, cm/s for `pgv`, cm for `drs_T`,
    and degrees for `intensity`, on the scale that `info["intensity_scale"]` names. A sigma is that
    of the natural logarithm; intensity's is in degrees. The examples read a scenario of Mw 5.8
    near Sierre, in the folder `maps`.

    >>> shaking = open_map("maps")
    >>> shaking.info["kind"], shaking.info["model_only"]
    ('scenario', True)
    """

    def __init__(self, published: PublishedMap) -> None:
        if not isinstance(published, PublishedMap):
            raise InputError("a Shaking comes from make_map, run_event or open_map")
        self._map = published

    def __repr__(self) -> str:
        info = self._map.info
        event, counts = info.event, info.stations
        magnitude = f"{info.magnitude_scale} {info.method.mw:.1f}"
        used = f"{counts.used} of {counts.total} stations"
        if reports := counts.felt_reports_used + counts.felt_reports_not_used:
            used += f" and {counts.felt_reports_used} of {reports} felt reports"
        head = f"Shaking: {magnitude}, {event.place}, {event.time:%Y-%m-%d %H:%M:%S} UTC"
        return "\n  ".join(
            [head, f"{used} used; intensity in {info.intensity_scale}", *info.notices]
        )

    @cached_property
    def info(self) -> dict[str, Any]:
        """The map's `info.json`, as a dictionary."""
        return {
            "intensity_scale": self._map.info.intensity_scale,
            **json.loads(self._map.file(INFO)),
        }

    @property
    def stations(self) -> "pd.DataFrame":
        """The table of `stations.csv`, which `make_map` also takes as data.

        >>> list(open_map("maps").stations.columns[:4])
        ['station', 'lon', 'lat', 'distance_km']
        """
        from alpshake.library.frames import frame_of

        return frame_of(self._map.file("stations.csv"))

    @checked
    def at(
        self,
        measure: str,
        lon: Numbers,
        lat: Numbers,
        vs30: Numbers | None = None,
        station: object = None,
        *,
        damping: float = STANDARD_DAMPING,
        component: str = "horizontal",
    ) -> tuple[Floats, Floats]:
        """The median and sigma at places, as `points.csv` gives them.

        `lon` and `lat` are WGS84 degrees, `vs30` is in m/s, and `station` is NET.STA. They
        broadcast, and both results have their shape. A place that is off the grid and over
        500 km from the epicentre gets NaN. `damping` is a fraction of critical.

        >>> sion, lisbon = open_map("maps").at("pgv", [7.36, -9.14], [46.23, 38.72])[0]
        >>> print(1 < sion < 20, lisbon)
        True nan
        """
        wanted = Measure.parse(measure).variant(damping, component)
        places, shape = _places(lon, lat, vs30, station)
        median, sigma = self._estimate(places, [wanted])[wanted]
        return median.reshape(shape)[()], sigma.reshape(shape)[()]

    @checked
    def spectrum(
        self,
        lon: float,
        lat: float,
        periods: Numbers | None = None,
        *,
        damping: float = STANDARD_DAMPING,
        component: str = "horizontal",
        vs30: float | None = None,
        station: str | None = None,
    ) -> "pd.DataFrame":
        """The response spectrum at one place: `psa`, `drs` and `sigma`, by `period_s`.

        `periods` are from 0.01 to 10 s, and by default 49 span that range. The other arguments
        are those of `at`. The table's `plot()` draws it, and `plot(measure="drs")` displacement.

        >>> spectrum = open_map("maps").spectrum(7.36, 46.23, periods=[1, 3])
        >>> list(spectrum.columns), list(spectrum.index)
        (['psa', 'drs', 'sigma'], [1.0, 3.0])
        """
        from alpshake.library.frames import Spectrum
        from alpshake.pictures.wording import stamped_headline

        periods_s = periods_in(_PERIODS_S if periods is None else periods)
        measures = [psa(period_s).variant(damping, component) for period_s in periods_s]
        place, _ = _places(lon, lat, vs30, station)
        median, sigma = np.array([*map(self._estimate(place, measures).get, measures)]).T[0]
        if np.isnan(median).all():
            raise InputError(
                f"lon {lon:g}, lat {lat:g} is off the map, which reaches at most {FAR_KM} km from "
                "the epicentre beyond its grid"
            )
        displacement = median * [drs(period_s).per_base for period_s in periods_s]
        spectrum = Spectrum({"psa": median, "drs": displacement, "sigma": sigma}, index=periods_s)
        spectrum.index.name = "period_s"
        spectrum.attrs = {
            "title": stamped_headline(self._map.info),
            "place": station or f"{lon:.3f}°, {lat:.3f}°",
            "damping": damping,
            "component": component,
        }
        return spectrum

    @checked
    def grid(self, measure: str) -> tuple[Floats, Floats, Floats, Floats]:
        """Longitudes, latitudes from north to south, and the median and sigma in rows of those.

        >>> lons, lats, median_cm, sigma = open_map("maps").grid("drs_3")
        >>> median_cm.shape == sigma.shape == (len(lats), len(lons))
        True
        """
        grid, (median, sigma) = self._map.grid, self._map.layer(Measure.parse(measure))
        return grid.lons.copy(), grid.lats.copy(), median.astype(float), sigma.astype(float)

    @checked
    def to_xarray(self, measures: str | Sequence[str] | None = None) -> "xr.Dataset":
        """Each measure and its `<measure>_sigma` by `lat` and `lon`, which both rise.

        By default the measures are those of the products.

        >>> open_map("maps").to_xarray()["pgv"].dims
        ('lat', 'lon')
        """
        import xarray as xr

        from alpshake.library.frames import attributes_of, unit_of

        info, grid, layers = self._map.info, self._map.grid, {}
        wanted = MAP_MEASURES if measures is None else measures_in(measures)
        for measure, layer in self._map.layers(wanted).items():
            median, sigma = (band[::-1].astype(float) for band in layer)
            unit = unit_of(measure, info)
            layers[measure.name] = ("lat", "lon"), median, {"units": unit}
            of_sigma = {"units": unit if measure == INTENSITY else "ln"}
            layers[f"{measure}_sigma"] = ("lat", "lon"), sigma, of_sigma
        axes = {
            "lat": ("lat", grid.lats[::-1].copy(), {"units": "degrees_north"}),
            "lon": ("lon", grid.lons.copy(), {"units": "degrees_east"}),
        }
        return xr.Dataset(layers, axes, attributes_of(info))

    @checked
    def fields(
        self,
        lon: Numbers,
        lat: Numbers,
        count: int,
        measures: str | Sequence[str] = "pga",
        *,
        vs30: Numbers | None = None,
        station: object = None,
        seed: int = 0,
        out: AnyPath | None = None,
        settings: Settings | None = None,
    ) -> "xr.Dataset":
        """Draw `count` correlated ground-motion fields: each measure by `field` and `place`.

        The places are as for `at`, in one row. Those at one position share a `site_id`, and so
        their values. `out` is a folder for the files that `alpshake fields` writes for OpenQuake.
        `settings` count only for a map of an earlier release, which was not saved whole.

        >>> fields = open_map("maps").fields([7.36, 7.53, 7.36], 46.25, 100, ["pga", "intensity"])
        >>> fields["intensity"].shape, fields["site_id"].values.tolist()
        ((100, 3), [0, 1, 0])
        """
        import xarray as xr

        from alpshake.library.frames import attributes_of, unit_of
        from alpshake.products.fields import FieldRequest, fields_of

        info, (places, _) = self._map.info, _places(lon, lat, vs30, station)
        request = FieldRequest(places, measures_in(measures), count, seed)
        request.check(for_files=out is not None, by_place=True)
        drawn = fields_of(self._map, request, settings or Settings(), warnings.warn)
        if out is not None:
            drawn.write(Path(out))
        values = {
            m.name: (("field", "place"), own[:, drawn.site_ids], {"units": unit_of(m, info)})
            for m, own in drawn.values.items()
        }
        of_places = {"lon": places.lon, "lat": places.lat, "site_id": drawn.site_ids}
        axes = {name: ("place", own) for name, own in of_places.items()}
        return xr.Dataset(values, axes, {**attributes_of(info), "seed": seed})

    @checked
    def plot(self, measure: str = "intensity", ax: "Axes | None" = None) -> "Axes":
        """Draw the map on matplotlib's axes of longitude and latitude, and return those.

        Triangles are stations in the colour of their record, and crosses those left out.

        >>> open_map("maps").plot("pgv").get_title()
        'Mw 5.8 · 4 km N of Crans-Montana · SCENARIO · MODEL ONLY'
        """
        from alpshake.library.plots import plot_map

        return plot_map(self._map, Measure.parse(measure), ax)

    def _estimate(self, places: Places, measures: Sequence[Measure]) -> Values:
        with np.errstate(invalid="ignore"):
            rows = np.flatnonzero(self._map.reaches(places.lon, places.lat))
        estimated = self._map.estimate(places.take(rows), measures)
        if self._map.map is None:
            warnings.warn(_FROM_THE_GRID, stacklevel=4)
        elif estimated.ground_ignored.any():
            first = (places.station or ())[rows[estimated.ground_ignored][0]]
            warnings.warn(f"the map knows no station {first!r} at that place", stacklevel=4)
        found = np.full((len(measures), 2, len(places.lon)), np.nan)
        found[:, :, rows] = [estimated.values[measure] for measure in measures]
        return {m: (median, sigma) for m, (median, sigma) in zip(measures, found, strict=True)}


@checked
def open_map(folder: AnyPath) -> Shaking:
    """Open the products that `alpshake run` or the service wrote.

    >>> open_map("maps").info["event"]["magnitude"]
    5.8
    """
    return Shaking(published_in(Path(folder)))


def published_in(folder: Path) -> PublishedMap:
    published = PublishedMap.from_folder(folder)
    try:
        _ = published.info
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{folder / INFO}: not a file that alpshake wrote") from None
    return published


def periods_in(periods: Numbers) -> list[float]:
    periods_s = np.atleast_1d(periods).astype(float)
    if periods_s.ndim != 1 or not 1 <= periods_s.size <= _MAX_PERIODS or not (periods_s > 0).all():
        raise InputError(f"periods must be a list of 1 to {_MAX_PERIODS:,} positive numbers")
    # Single precision and `logspace` miss round periods, and so the ends of the range.
    return [float(f"{period_s:.6g}") for period_s in periods_s]


def _places(
    lon: Numbers, lat: Numbers, vs30: Numbers | None, station: object
) -> tuple[Places, tuple[int, ...]]:
    try:
        numbers = (np.asarray(given, dtype=float) for given in (lon, lat, vs30))
        lons, lats, vs30s, names = np.broadcast_arrays(*numbers, np.asarray(station, dtype=object))
    except ValueError:
        raise InputError("lon, lat, vs30 and station must have shapes that broadcast") from None
    if ((np.abs(lons) > 360) | (np.abs(lats) > 90)).any():
        raise InputError("lon and lat must be WGS84 degrees, with lat from -90 to 90")
    if ((vs30s < MIN_VS30) | (vs30s > MAX_VS30)).any():
        raise InputError(f"vs30 must be from {MIN_VS30:g} to {MAX_VS30:g} m/s")
    ids = None if station is None else tuple(map(_station_id, names.flat))
    east = np.where(lons > 180, wrap_longitude(lons), lons)
    return Places(east.ravel(), lats.ravel(), vs30s.ravel(), ids), lons.shape


def _station_id(given: object) -> str:
    if isinstance(given, str):
        return given.strip().upper()
    if str(given) not in ("None", "nan", "<NA>"):
        raise wrong_type("station", "a code such as CH.SIOM, or a list of them", given)
    return ""
