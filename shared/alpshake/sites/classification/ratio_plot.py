"""The picture of `alpshake classify`: each station's H/V ratios over the bands of the classes."""

import io
import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alpshake.sites.classification.classes import BAND_EDGES_S, FLAT_BELOW, PERIODS_S
from alpshake.sites.classification.spectral_ratio import StationRatios

MAX_PANELS = 120


def plot_ratios(stations: Sequence[StationRatios], image_format: str, simulated: bool) -> bytes:
    columns = min(math.ceil(math.sqrt(len(stations))), 6)
    rows = math.ceil(len(stations) / columns)
    figure = Figure(figsize=(3.4 * columns + 2, 2.5 * rows + 1.5), layout="constrained")
    for number, station in enumerate(stations, start=1):
        _panel(figure.add_subplot(rows, columns, number), station)
    title = "H/V of 5%-damped response spectra: records (grey), mean (blue)"
    figure.suptitle(f"SIMULATED RECORDS\n{title}" if simulated else title, fontsize=11)
    figure.supxlabel("Period (s)", fontsize=10)
    figure.supylabel("H/V", fontsize=10)
    stream = io.BytesIO()
    figure.savefig(stream, format=image_format, dpi=110)
    return stream.getvalue()


def _panel(axes: Axes, station: StationRatios) -> None:
    site_class = station.site_class
    assert site_class
    for ratio in station.ratios:
        axes.loglog(PERIODS_S, ratio, color="0.7", linewidth=0.7)
    axes.loglog(*station.mean(), color="#0b5cad", linewidth=2)
    axes.axhline(FLAT_BELOW, color="0.3", linewidth=0.8, linestyle="--")
    for edge_s in BAND_EDGES_S:
        axes.axvline(edge_s, color="0.85", linewidth=0.8, zorder=0)
    title = f"{station.station}: {site_class.name}"
    if period_s := site_class.predominant_period_s:
        axes.plot(period_s, site_class.peak_ratio, "o", color="#c2410c")
        title += f", {period_s:.2f} s"
    axes.set_title(title, fontsize=10, parse_math=False)
    for axis, ticks in (
        (axes.xaxis, (0.05, 0.1, *BAND_EDGES_S, 1, 2)),
        (axes.yaxis, (0.5, 1, 2, 5, 10)),
    ):
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks], fontsize=8)
    axes.minorticks_off()
    axes.set(xlim=(PERIODS_S[0], PERIODS_S[-1]), ylim=(0.4, max(12, site_class.peak_ratio * 1.3)))
