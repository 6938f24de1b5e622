"""A map and a spectrum on matplotlib's axes, to which users can add their own layers."""

import math
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap

from alpshake.arguments import checked
from alpshake.errors import InputError
from alpshake.measures import Z_90, Measure
from alpshake.pictures.map_picture import MapPainter
from alpshake.pictures.wording import stamped_headline
from alpshake.products.published import PublishedMap

if TYPE_CHECKING:
    import pandas as pd

_MAP_INCHES = 9.0, 7.5  # at most


@checked
def plot_map(published: PublishedMap, measure: Measure, ax: Axes | None) -> Axes:
    """The picture of the products, on axes of longitude and latitude."""
    painter = MapPainter(published)
    picture, scale = painter.figure(measure), painter.scale(measure)
    west, south, east, north = painter.frame.bounds
    if ax is None:
        inches = min(_MAP_INCHES[0] / picture.width, _MAP_INCHES[1] / picture.height)
        size = inches * picture.width + 1.8, inches * picture.height + 0.9
        ax = plt.subplots(figsize=size, dpi=130, layout="compressed")[1]
    aspect = 1 / math.cos(math.radians((south + north) / 2))
    ax.imshow(picture, extent=(west, east, south, north), aspect=aspect)
    ax.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    ax.set_title(stamped_headline(published.info), parse_math=False, wrap=True)
    colours = ScalarMappable(cmap=ListedColormap(scale.colour_at(np.linspace(0, 1, 256)) / 255))
    label = f"{scale.title} ({scale.unit})" if scale.unit else scale.title
    bar = ax.figure.colorbar(colours, ax=ax, aspect=30, pad=0.02, label=label)
    bar.set_ticks(scale.position(scale.stops).tolist(), labels=scale.labels)
    return ax


@checked
def plot_spectrum(
    spectrum: "pd.DataFrame",
    measure: str = "psa",
    ax: Axes | None = None,
    label: str | None = None,
    color: object = None,
) -> Axes:
    if measure not in ("psa", "drs"):
        raise InputError(f"a spectrum has psa and drs, not {measure!r}")
    about, spectrum = spectrum.attrs, spectrum.sort_index()
    ax = ax or plt.subplots(layout="constrained")[1]
    label = label or f"{about['place']}, {about['component']}, {100 * about['damping']:g}% damping"
    median, factor = spectrum[measure], np.exp(Z_90 * spectrum["sigma"])
    (line,) = ax.loglog(median, marker="o" if len(median) < 15 else "", label=label, color=color)
    ax.fill_between(
        median.index, median / factor, median * factor, color=line.get_color(), alpha=0.2, lw=0
    )
    ax.set(xlabel="Period (s)", ylabel=f"{measure.upper()} ({Measure(measure).unit})")
    ax.set_title(about["title"], parse_math=False, wrap=True)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
    ax.grid(True, which="both", alpha=0.25)
    ax.legend(title="Median and 90% interval")
    return ax
