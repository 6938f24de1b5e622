"""The report's three charts, as one SVG."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.maps.result import MappedStation
from alpshake.measures import MAP_PERIODS_S, PGV, Z_90, drs, psa
from alpshake.observations import Amplitudes
from alpshake.pictures.canvas import INK, MUTED
from alpshake.pictures.scales import LogAxis
from alpshake.pictures.templating import render
from alpshake.pictures.wording import shortened
from alpshake.products.info import TownShaking
from alpshake.products.published import PublishedMap
from alpshake.text.decoding import printable
from alpshake.translatable import _

# Okabe & Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072b2", "#d55e00", "#009e73")
_SHAPES = ("circle", "square", "diamond")
_WIDTH, _HEIGHT = 129, 105
_MARGIN = 1.1


@dataclass(frozen=True)
class Series:
    style: str  # as the template names it
    colour: str
    points: Floats  # x and y, a row each
    label: str


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: list[Series]
    if_empty: str = ""

    @cached_property
    def axes(self) -> tuple[LogAxis, LogAxis]:
        """Each spans a decade at least, or a flat spectrum would look steep."""
        every = np.log10(np.concatenate([one.points for one in self.series]))
        middle = (every.min(axis=0) + every.max(axis=0)) / 2
        half = np.maximum(_MARGIN * np.ptp(every, axis=0), 1) / 2
        (left, bottom), (right, top) = (middle - half).tolist(), (middle + half).tolist()
        return LogAxis(left, right, 0, _WIDTH), LogAxis(bottom, top, _HEIGHT, 0)

    def points_of(self, series: Series) -> list[tuple[float, float]]:
        x, y = (axis.at(own).tolist() for axis, own in zip(self.axes, series.points.T, strict=True))
        return list(zip(x, y, strict=True))


def draw_charts(published: PublishedMap, towns: Sequence[TownShaking]) -> bytes:
    spectra = _("Period (s)"), _("Displacement (cm)")
    decay = _("Distance to rupture (km)"), _("Peak velocity (cm/s)")
    at_stations = _station_spectra(published.stations)
    charts = [
        Chart(_("Spectra in towns"), *spectra, _town_spectra(towns), _("No town on this map")),
        Chart(_("Nearest stations"), *spectra, at_stations, _("No station spectra")),
        Chart(_("Decay with distance"), *decay, _attenuation(published)),
    ]
    return render("report/templates/charts.svg", charts=charts, ink=INK, muted=MUTED)


def _town_spectra(towns: Sequence[TownShaking]) -> list[Series]:
    found: list[Series] = []
    for town, colour in zip(towns, _COLOURS, strict=False):
        median = _displacements(town.median)
        if not found:
            sigma = np.array([town.sigma[_name(town.sigma, t)] for t in MAP_PERIODS_S])
            found += _band(MAP_PERIODS_S, median, sigma)
        found += _series("line", colour, MAP_PERIODS_S, median, shortened(town.label, 24))
    return found


def _station_spectra(stations: Sequence[MappedStation]) -> list[Series]:
    used = (station for station in stations if station.used)
    with_spectra = (s for s in used if np.isfinite(_displacements(s.observation.values)).any())
    found = []
    for colour, shape, station in zip(_COLOURS, _SHAPES, with_spectra, strict=False):
        label = f"{shortened(station.observation.id, 14)}, {station.rrup_km or 0:.0f} km"
        observed = _displacements(station.observation.values)
        found += _series(shape, colour, MAP_PERIODS_S, observed, label)
        found += _series("dashes", colour, MAP_PERIODS_S, _displacements(station.left_out))
    return found


def _attenuation(published: PublishedMap) -> list[Series]:
    curve = published.info.method.prior_curve
    median = np.array(curve.median[PGV.name])
    found = _band(curve.rrup_km, median, np.array(curve.sigma[PGV.name]))
    found += _series("line", _COLOURS[0], curve.rrup_km, median, _("Models, before the records"))
    seen = [s for s in published.stations if s.rrup_km and PGV.name in s.observation.values]
    rrup_km = np.array([s.rrup_km for s in seen])
    values = np.array([s.observation.values[PGV.name] for s in seen])
    is_used = np.array([s.used and PGV.name not in s.outliers for s in seen], dtype=bool)
    found += _series("triangle", INK, rrup_km[is_used], values[is_used], _("Used"))
    return found + _series("cross", _COLOURS[1], rrup_km[~is_used], values[~is_used], _("Not used"))


def _series(
    style: str, colour: str, x: npt.ArrayLike, y: npt.ArrayLike, label: str = ""
) -> list[Series]:
    """Of the points that logarithmic axes can show; none if that leaves no point."""
    points = np.column_stack([x, y])
    points = points[(points > 0).all(axis=1)]
    return [Series(style, colour, points, printable(label))] if len(points) else []


def _band(x: Sequence[float], median: Floats, sigma: Floats) -> list[Series]:
    factor = np.exp(Z_90 * sigma)
    around = np.append(median * factor, (median / factor)[::-1])
    return _series("band", _COLOURS[0], [*x, *reversed(x)], around)


def _name(amplitudes: Amplitudes, period_s: float) -> str:
    return drs(period_s).name if drs(period_s).name in amplitudes else psa(period_s).name


def _displacements(amplitudes: Amplitudes) -> Floats:
    """DRS at the map's periods from whichever of DRS and PSA is given; NaN where neither is."""
    return np.array(
        [
            amplitudes.get(drs(t).name, drs(t).from_base(amplitudes.get(psa(t).name, np.nan)))
            for t in MAP_PERIODS_S
        ]
    )
