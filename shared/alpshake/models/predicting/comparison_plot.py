"""The picture of `predict --plot`: models against period or distance."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from alpshake.arrays import Floats
from alpshake.errors import InputError

MAX_PANELS = 16
MAX_CURVES = 30
_BANDS_UP_TO = 3  # curves; more bands would hide each other


@dataclass(frozen=True)
class Curve:
    label: str
    panel: str  # the quantity on its vertical axis
    x: Floats
    median: Floats
    low: Floats
    high: Floats
    logarithmic: bool = True


def plot_curves(curves: Sequence[Curve], title: str, x_label: str, image_format: str) -> bytes:
    panels = list(dict.fromkeys(curve.panel for curve in curves))
    labels = sorted({curve.label for curve in curves})
    if len(panels) > MAX_PANELS or len(labels) > MAX_CURVES:
        raise InputError(f"a plot holds at most {MAX_PANELS} measures and {MAX_CURVES} curves")
    columns = math.ceil(math.sqrt(len(panels)))
    rows = math.ceil(len(panels) / columns)
    height = 3.8 * rows + 0.7 + 0.2 * math.ceil(len(labels) / 2)
    figure = Figure(figsize=(max(4.8 * columns, 8), height), layout="constrained")
    has_bands = len(labels) <= _BANDS_UP_TO
    lines = {}
    for number, panel in enumerate(panels, start=1):
        axes = figure.add_subplot(rows, columns, number, xlabel=x_label, ylabel=panel, xscale="log")
        for curve in (curve for curve in curves if curve.panel == panel):
            cycle, colour = divmod(labels.index(curve.label), 10)
            style = ("-", "--", ":")[cycle]
            (lines[curve.label],) = axes.plot(curve.x, curve.median, style, color=f"C{colour}")
            if has_bands:
                axes.fill_between(
                    curve.x, curve.low, curve.high, color=f"C{colour}", alpha=0.12, lw=0
                )
            axes.set_yscale("log" if curve.logarithmic else "linear")
        tidy_axes(axes)
    figure.suptitle(f"{title}; median{' ± σ' if has_bands else ''}", fontsize=11)
    legend = figure.legend(
        [lines[label] for label in labels],
        labels,
        loc="outside lower center",
        ncols=2,
        frameon=False,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)  # a fitted model is named after its file
    stream = io.BytesIO()
    figure.savefig(stream, format=image_format, dpi=120)
    return stream.getvalue()


def tidy_axes(axes: Axes) -> None:
    """A light grid, and plain numbers on logarithmic axes."""
    axes.grid(which="major", color="0.85", linewidth=0.6)
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log":
            plain = FuncFormatter(lambda value, _: f"{value:g}")
            axis.set_major_formatter(plain)
            axis.set_minor_formatter(plain if high / low < 10 else NullFormatter())
