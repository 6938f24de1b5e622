"""The residuals of a fit, as a picture and as a table."""

import io
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from alpshake.arrays import Floats
from alpshake.fitting.result import Fit, MeasureRegression
from alpshake.models.predicting.comparison_plot import tidy_axes
from alpshake.text.table_writer import Cell

RESIDUAL_COLUMNS = ("measure", "event", "station", "mw", "distance_km", "between", "within")
_MAX_ROWS = 13  # as many measures as a map has
_MAX_DOTS = 20_000
_BINS = 8


def residual_rows(fit: Fit) -> Iterator[tuple[Cell, ...]]:
    for name, found in fit.measures.items():
        r = found.residuals
        numbers = (values.tolist() for values in (r.mw, r.distance_km, r.between, r.within))
        for row in zip(r.event, r.station, *numbers, strict=True):
            yield name, *row


def plot_residuals(fit: Fit) -> bytes:
    """A row a measure; of many measures, an even choice."""
    names = list(fit.measures)
    shown = np.unique(np.linspace(0, len(names) - 1, _MAX_ROWS).round().astype(int))
    # Margins in inches: a layout engine would take longer than the regression.
    height = 2.7 * len(shown) + 0.6
    figure = Figure(figsize=(12, height))
    margins = {"left": 0.06, "right": 0.98, "bottom": 0.55 / height, "top": 1 - 0.75 / height}
    grid = figure.subplots(
        len(shown), 3, squeeze=False, gridspec_kw={**margins, "hspace": 0.42, "wspace": 0.2}
    )
    for index, row in zip(shown, grid, strict=True):
        _draw_row(list(row), names[index], fit.measures[names[index]], fit.distance)
    mark = {"simulated": "SIMULATED DATA. ", "mixed": "PARTLY SIMULATED DATA. "}.get(fit.data, "")
    title = f"{mark}Residuals ln(observed / fitted), with ±τ or ±φ (dashed) and binned means (red)"
    figure.suptitle(title, y=1 - 0.12 / height, fontsize=12)
    stream = io.BytesIO()
    figure.savefig(stream, format="png", dpi=100)
    return stream.getvalue()


def _draw_row(row: list[Axes], name: str, found: MeasureRegression, metric: str) -> None:
    r = found.residuals
    first = np.unique(r.event, return_index=True)[1]
    row[0].plot(r.mw[first], r.between[first], "o", color="#0b5cad", markersize=4)
    row[0].set(xlabel="Mw", ylabel=name)
    row[0].set_title(f"Between {found.events} events: τ = {found.tau:.2f}", fontsize=10, y=1)
    row[1].set(xscale="log", xlabel=f"{metric.capitalize()} (km)")
    row[2].set(xlabel="Mw")
    for axes, x in ((row[1], np.maximum(r.distance_km, 1)), (row[2], r.mw)):
        _draw_records(axes, x, r.within)
        title = f"Within events, {found.records:,} records: φ = {found.phi:.2f}"
        axes.set_title(title, fontsize=10, y=1)
    for axes, sigma in zip(row, (found.tau, found.phi, found.phi), strict=True):
        for level, style in ((0, "-"), (sigma, "--"), (-sigma, "--")):
            axes.axhline(level, color="0.25", linewidth=0.8, linestyle=style)
        tidy_axes(axes)


def _draw_records(axes: Axes, x: Floats, residual: Floats) -> None:
    step = 1 + len(x) // _MAX_DOTS
    axes.plot(x[::step], residual[::step], ".", color="#0b5cad", markersize=3, alpha=0.35)
    edges = np.unique(np.quantile(x, np.linspace(0, 1, _BINS + 1))[:-1])
    bins = np.digitize(x, edges)
    means = [(np.median(x[bins == b]), residual[bins == b].mean()) for b in np.unique(bins)]
    axes.plot(*np.transpose(means), "s", color="#c0392b", markersize=4)
