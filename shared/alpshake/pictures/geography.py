"""The parts of a map picture that are the same for every measure."""

from dataclasses import dataclass

import numpy as np
import shapely
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch, Rectangle
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from PIL import Image

from alpshake.arrays import Floats
from alpshake.pictures import symbols
from alpshake.pictures.frame import Frame
from alpshake.pictures.layer import INK, MUTED, Layer
from alpshake.pictures.outlines import outlines_within
from alpshake.pictures.town_labels import label_towns
from alpshake.pictures.wording import stamps
from alpshake.products.info import MapInfo


@dataclass(frozen=True)
class Geography:
    below_stations: Image.Image
    above_stations: Image.Image


def draw_geography(frame: Frame, info: MapInfo, stations: Floats) -> Geography:
    """`stations` holds the pixels of the stations, a row each, for labels to keep clear of."""
    below, above = Layer(frame.width, frame.height), Layer(frame.width, frame.height)
    _outlines(below, frame)
    _watermark(below, frame, info)
    for outline in info.method.rupture_outlines:
        lon, lat, _ = np.transpose([*outline, outline[0]])
        above.axes.plot(*frame.pixels(lon, lat), **symbols.RUPTURE)
    epicentre = frame.pixels(info.event.lon, info.event.lat)
    above.axes.scatter(*epicentre, zorder=5, **symbols.EPICENTRE)
    label_towns(above, frame, np.array(epicentre), stations)
    _scale_bar(above, frame)
    above.axes.add_patch(
        Rectangle((0, 0), frame.width, frame.height, fill=False, edgecolor=MUTED, lw=2)
    )
    return Geography(below.image(), above.image())


def _outlines(layer: Layer, frame: Frame) -> None:
    outlines = outlines_within(frame.bounds)

    def on_picture(lines: list[shapely.LineString]) -> list[Floats]:
        return [np.column_stack(frame.pixels(*np.transpose(line.coords))) for line in lines]

    layer.axes.add_collection(
        LineCollection(on_picture(outlines.rivers.geoms), colors="#5b86ab", lw=0.9, alpha=0.7)
    )
    if rings := on_picture(shapely.get_rings(shapely.get_parts(outlines.water))):
        water = Path.make_compound_path(*(Path(ring, closed=True) for ring in rings))
        layer.axes.add_patch(
            PathPatch(water, facecolor="#a9c2d8dc", edgecolor="#48708f", lw=0.9, zorder=2.5)
        )
    borders = LineCollection(on_picture(outlines.borders.geoms), colors="#2f3945", lw=1.5, zorder=3)
    borders.set_path_effects([withStroke(linewidth=3.6, foreground=(1, 1, 1, 0.45))])
    layer.axes.add_collection(borders)


def _watermark(layer: Layer, frame: Frame, info: MapInfo) -> None:
    """Across the map itself, so that it survives cropping."""
    if words := "\n".join(stamp.word for stamp in stamps(info)):
        layer.text(
            frame.width / 2,
            frame.height / 2,
            words,
            size=min(
                frame.width / max(9, 0.8 * max(map(len, words.split("\n")))), frame.height / 5
            ),
            ha="center",
            weight="bold",
            rotation=18,
            alpha=0.11,
            zorder=4,
        )


def _scale_bar(layer: Layer, frame: Frame) -> None:
    lengths_km = [m * 10.0**e for e in range(-2, 5) for m in (1, 2, 5)]
    km = max(length for length in lengths_km if length * frame.pixels_per_km <= 280)
    left, right, y = 28, 28 + km * frame.pixels_per_km, frame.height - 24
    layer.axes.plot(
        [left, left, right, right],
        [y - 7, y, y, y - 7],
        color=INK,
        lw=2,
        path_effects=[withStroke(linewidth=5, foreground="white")],
    )
    layer.text((left + right) / 2, y - 16, f"{km:g} km", 16, halo=True, ha="center")
