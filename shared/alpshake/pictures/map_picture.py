"""The map of one measure, with its legend."""

from collections.abc import Callable
from typing import Any

import numpy as np
from contourpy import contour_generator
from matplotlib.collections import LineCollection
from PIL import Image, ImageChops

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.maps.result import MappedStation
from alpshake.measures import INTENSITY, Measure
from alpshake.pictures import margins, symbols
from alpshake.pictures.frame import Frame
from alpshake.pictures.geography import draw_geography
from alpshake.pictures.layer import INK, Layer
from alpshake.pictures.scales import Scale, brightness, median_scale
from alpshake.products.published import PublishedMap

_UNMAPPED = "#e9ebee"
_SHORTEST_ISOLINE_CELLS = 24  # shorter loops are single stations and specks of the site map
_PALETTE_STEPS = 256


class MapPainter:
    """Draws the measures of one map, which share everything but colours and legend."""

    def __init__(self, published: PublishedMap, max_height: int = 1600) -> None:
        info = published.info
        if info.grid is None:
            raise InputError("a map without a grid has no pictures")
        self._published = published
        self._grid = info.grid
        self._frame = Frame.around(info.grid, info.event, margins.CONTENT_WIDTH, max_height)
        self._placed = [s for s in published.stations if s.observation.lon is not None]
        self._reports = [one.report for one in published.felt_reports if not one.rejection]
        self._geography = draw_geography(self._frame, info, self._pixels(self._placed))
        self._header = margins.header(info)
        self._footer = margins.footer(info)
        self._key = margins.key(info)
        self._shade = self._shaded_relief()

    def start_picture(self, measure: Measure) -> Callable[[], Image.Image]:
        """The whole sheet: what, where, when, and the small print.

        What is left to do needs no matplotlib, so another thread may do it.
        """
        body = self._start_body(measure)
        return lambda: _stacked([self._header, *body(), self._footer], margins.MARGIN)

    def figure(self, measure: Measure) -> Image.Image:
        """Map and legend alone, for a page that has its own heading."""
        return _stacked(self._start_body(measure)(), 0)

    def _start_body(self, measure: Measure) -> Callable[[], list[Image.Image]]:
        median, _ = self._published.layer(measure)
        extremes = self._published.info.ranges[measure.name]
        scale = median_scale(measure, extremes.min, extremes.max)
        position = scale.position(median)
        marks = Layer(self._frame.width, self._frame.height)
        self._isolines(marks, position, scale)
        self._felt_reports(marks, measure, scale)
        self._stations(marks, measure, scale)
        layers = self._geography.below_stations, marks.image(), self._geography.above_stations
        legend = margins.colour_bar(scale, measure, has_reports=bool(self._reports))
        legend.alpha_composite(self._key)

        def finish() -> list[Image.Image]:
            image = self._colours(position, scale)
            for layer in layers:
                image = Image.alpha_composite(image, layer)
            return [image, legend]

        return finish

    def _colours(self, position: Floats, scale: Scale) -> Image.Image:
        left, top, right, bottom = self._frame.box_of(self._grid)
        steps = Image.fromarray(np.rint(position * (_PALETTE_STEPS - 1)).astype(np.uint8))
        field = steps.resize((right - left, bottom - top), Image.Resampling.BILINEAR)
        field.putpalette(scale.colour_at(np.linspace(0, 1, _PALETTE_STEPS)).tobytes())
        image = Image.new("RGBA", (self._frame.width, self._frame.height), _UNMAPPED)
        colours = field.convert("RGB")
        image.paste(
            ImageChops.multiply(colours, self._shade) if self._shade else colours, (left, top)
        )
        return image

    def _shaded_relief(self) -> Image.Image | None:
        relief = self._published.relief
        if relief is None:
            return None
        left, top, right, bottom = self._frame.box_of(self._grid)
        cells = Image.fromarray(np.rint(255 * brightness(relief)).astype(np.uint8))
        return cells.resize((right - left, bottom - top), Image.Resampling.BICUBIC).convert("RGB")

    def _isolines(self, layer: Layer, position: Floats, scale: Scale) -> None:
        if min(position.shape) < 2:
            return
        tracer = contour_generator(*self._frame.pixels(self._grid.lons, self._grid.lats), position)
        levels = [level for level in scale.position(scale.isolines) if 0 < level < 1]
        lines = [
            np.asarray(line)
            for level in levels
            for line in tracer.lines(level)
            if len(line) >= _SHORTEST_ISOLINE_CELLS
        ]
        layer.axes.add_collection(LineCollection(lines, colors=INK, lw=0.8, alpha=0.3, zorder=0))

    def _pixels(self, stations: list[MappedStation]) -> Floats:
        lon = np.array([station.observation.lon for station in stations], dtype=float)
        lat = np.array([station.observation.lat for station in stations], dtype=float)
        return np.column_stack(self._frame.pixels(lon, lat))

    def _felt_reports(self, layer: Layer, measure: Measure, scale: Scale) -> None:
        """They have a colour only where the map shows what they report."""
        rows = sorted((one.intensity, one.lon, one.lat) for one in self._reports)
        intensity, lon, lat = np.array(rows, dtype=float).reshape(-1, 3).T
        style: symbols.Style = symbols.FELT_REPORT | {"facecolors": "none", "s": 25}
        if measure == INTENSITY:
            colours = scale.colour_at(scale.position(intensity)) / 255
            style = symbols.FELT_REPORT | {"facecolors": colours}
        layer.axes.scatter(*self._frame.pixels(lon, lat), **style)

    def _stations(self, layer: Layer, measure: Measure, scale: Scale) -> None:
        def scatter(stations: list[MappedStation], **style: Any) -> None:
            x, y = self._pixels(stations).T
            layer.axes.scatter(x, y, **style)

        base, placed = measure.base.name, self._placed
        taken = [s for s in placed if s.used and base not in s.outliers]
        scatter([s for s in placed if not s.used or base in s.outliers], **symbols.REJECTED)
        scatter([s for s in taken if base not in s.observation.values], **symbols.NO_VALUE)
        # Weakest first, so that in a crowd the strongest shaking stays in sight.
        observed = sorted(
            (s for s in taken if base in s.observation.values),
            key=lambda station: station.observation.values[base],
        )
        values = measure.from_base([station.observation.values[base] for station in observed])
        colours = scale.colour_at(scale.position(values)) / 255
        scatter(observed, facecolors=colours, **symbols.STATION)


def _stacked(parts: list[Image.Image], margin: int) -> Image.Image:
    size = (parts[0].width + 2 * margin, sum(part.height for part in parts) + margin)
    sheet, top = Image.new("RGB", size, "white"), margin // 2
    for part in parts:
        sheet.paste(part, (margin, top), part)
        top += part.height
    return sheet
