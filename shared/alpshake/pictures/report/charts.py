"""The report's three charts, as one SVG."""

import io
from collections.abc import Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from alpshake.arrays import Floats
from alpshake.maps.result import MappedStation
from alpshake.measures import MAP_PERIODS_S, PGV, Z_90, drs, psa
from alpshake.observations import Amplitudes
from alpshake.pictures.layer import INK, MUTED
from alpshake.pictures.wording import amount, shortened
from alpshake.products.info import TownShaking
from alpshake.products.published import PublishedMap
from alpshake.translatable import _

# Okabe & Ito's colours, which colour-blind readers can tell apart.
_SERIES = ("#0072b2", "#d55e00", "#009e73")
_MARKERS = "osD"


def draw_charts(published: PublishedMap, towns: Sequence[TownShaking]) -> bytes:
    figure = Figure((7.3, 3.0))
    figure.subplots_adjust(left=0.075, right=0.99, bottom=0.27, top=0.92, wspace=0.36)
    at_towns, at_stations, against_distance = figure.subplots(1, 3)
    _town_spectra(at_towns, towns)
    _station_spectra(at_stations, published.stations)
    _attenuation(against_distance, published)
    output = io.BytesIO()
    # With no date and no random ids, the same map always gives the same file.
    with rc_context({"svg.hashsalt": "alpshake"}):
        figure.savefig(output, format="svg", metadata={"Date": None, "Creator": None})
    return output.getvalue()


def _town_spectra(axes: Axes, towns: Sequence[TownShaking]) -> None:
    for i, town in enumerate(towns[: len(_SERIES)]):
        median = _displacements(town.median)
        axes.plot(MAP_PERIODS_S, median, c=_SERIES[i], lw=1.3, label=shortened(town.name, 24))
        if i == 0:
            sigma = np.array([town.sigma[_name(town.sigma, t)] for t in MAP_PERIODS_S])
            _band(axes, MAP_PERIODS_S, median, sigma, _SERIES[i])
    _finish(
        axes,
        _("Spectra in towns"),
        _("Period (s)"),
        _("Displacement (cm)"),
        _("No town on this map"),
    )


def _station_spectra(axes: Axes, stations: Sequence[MappedStation]) -> None:
    used = [station for station in stations if station.used]
    with_spectra = [s for s in used if np.isfinite(_displacements(s.observation.values)).any()]
    for station, colour, marker in zip(with_spectra, _SERIES, _MARKERS, strict=False):
        label = f"{shortened(station.observation.id, 14)}, {station.repi_km or 0:.0f} km"
        observed = _displacements(station.observation.values)
        axes.plot(MAP_PERIODS_S, observed, marker, c=colour, ms=3, label=label)
        axes.plot(MAP_PERIODS_S, _displacements(station.left_out), "--", c=colour, lw=0.9)
    _finish(
        axes,
        _("Nearest stations"),
        _("Period (s)"),
        _("Displacement (cm)"),
        _("No station spectra"),
    )


def _attenuation(axes: Axes, published: PublishedMap) -> None:
    curve = published.info.method.prior_curve
    median = np.array(curve.median[PGV.name])
    axes.plot(curve.rrup_km, median, c=_SERIES[0], lw=1.3, label=_("Models, before the records"))
    _band(axes, curve.rrup_km, median, np.array(curve.sigma[PGV.name]), _SERIES[0])
    seen = [s for s in published.stations if s.rrup_km and PGV.name in s.observation.values]
    taken = [s.used and PGV.name not in s.outliers for s in seen]
    for wanted, marker, colour, label in (
        (True, "^", INK, _("Used")),
        (False, "x", _SERIES[1], _("Not used")),
    ):
        group = [s for s, is_taken in zip(seen, taken, strict=True) if is_taken == wanted]
        if group:
            distances = np.array([s.rrup_km for s in group])
            values = [s.observation.values[PGV.name] for s in group]
            axes.plot(distances, values, marker, c=colour, ms=2.6, mew=0.6, mfc="none", label=label)
    _finish(
        axes, _("Decay with distance"), _("Distance to rupture (km)"), _("Peak velocity (cm/s)"), ""
    )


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


def _band(axes: Axes, x: Sequence[float], median: Floats, sigma: Floats, colour: str) -> None:
    factor = np.exp(Z_90 * sigma)
    axes.fill_between(x, median / factor, median * factor, color=colour, alpha=0.14, lw=0)


def _finish(axes: Axes, title: str, x_label: str, y_label: str, if_empty: str) -> None:
    axes.set_title(title, size=8.5, weight="bold", loc="left", color=INK, pad=4)
    if not axes.lines:
        axes.set_axis_off()
        axes.text(0, 0.9, if_empty, size=7.5, color=MUTED)
        return
    axes.set(xscale="log", yscale="log")
    low, high = axes.get_ylim()
    widen = max(10 * low / high, 1) ** 0.5  # to a decade, or a flat spectrum would look steep
    axes.set_ylim(low / widen, high * widen)
    axes.set_xlabel(x_label, size=7, color=MUTED, labelpad=2)
    axes.set_ylabel(y_label, size=7, color=MUTED, labelpad=1)
    for axis in (axes.xaxis, axes.yaxis):
        decades = float(np.ptp(np.log10(axis.get_view_interval())))
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 2.2 else (1,), numticks=9))
        axis.set_major_formatter(FuncFormatter(lambda value, position: amount(value, digits=1)))
        axis.set_minor_formatter(NullFormatter())
    axes.minorticks_off()
    axes.tick_params(labelsize=6.5, length=0, colors=MUTED)
    axes.grid(color="#e3e6ea", lw=0.5)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set_color("#c3c9d1")
    legend = axes.legend(
        loc="upper left",
        bbox_to_anchor=(-0.04, -0.16),
        fontsize=7,
        frameon=False,
        labelspacing=0.25,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
