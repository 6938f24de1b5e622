"""The map of one measure, with its legend."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from contourpy import contour_generator
from matplotlib.collections import LineCollection
from PIL import Image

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


class Field(NamedTuple):
    measure: Measure
    scale: Scale
    position: Floats  # of each cell along the scale
    isolines: list[Floats]  # in pixels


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
        self._legends = margins.Legends(info, has_reports=bool(self._reports))
        self._below = Image.alpha_composite(self._shadows(), self._geography.below_stations)
        self._marks = Layer(self._frame.width, self._frame.height)

    def no_taller_than(self, max_height: int) -> "MapPainter":
        return self if self._frame.height <= max_height else MapPainter(self._published, max_height)

    def field(self, measure: Measure) -> Field:
        """This needs no matplotlib, so another thread may do it."""
        median, _ = self._published.layer(measure)
        extremes = self._published.info.ranges[measure.name]
        scale = median_scale(measure, extremes.min, extremes.max)
        position = scale.position(median)
        return Field(measure, scale, position, self._isolines(position, scale))

    def start_picture(self, field: Field) -> Callable[[], Image.Image]:
        """The whole sheet: what, where, when, and the small print.

        What is left to do needs no matplotlib either.
        """
        body = self._start_body(field)
        return lambda: _stacked([self._header, *body(), self._footer], margins.MARGIN)

    def figure(self, measure: Measure) -> Image.Image:
        """Map and legend alone, for a page that has its own heading."""
        return _stacked(self._start_body(self.field(measure))(), 0)

    def _start_body(self, field: Field) -> Callable[[], list[Image.Image]]:
        measure, scale, position, isolines = field
        marks = self._marks.cleared()
        lines = LineCollection(isolines, colors=INK, lw=0.8, alpha=0.3, zorder=0)
        marks.axes.add_collection(lines, autolim=False)
        self._felt_reports(marks, measure, scale)
        self._stations(marks, measure, scale)
        layers = self._below, marks.image(), self._geography.above_stations
        legend = self._legends.of(measure, scale)

        def finish() -> list[Image.Image]:
            image = self._colours(position, scale)
            for layer in layers:
                image = Image.alpha_composite(image, layer)
            return [image.convert("RGB"), legend]

        return finish

    def _colours(self, position: Floats, scale: Scale) -> Image.Image:
        left, top, right, bottom = self._frame.box_of(self._grid)
        steps = Image.fromarray(np.rint(position * (_PALETTE_STEPS - 1)).astype(np.uint8))
        field = steps.resize((right - left, bottom - top), Image.Resampling.BILINEAR)
        field.putpalette(scale.colour_at(np.linspace(0, 1, _PALETTE_STEPS)).tobytes())
        image = Image.new("RGBA", (self._frame.width, self._frame.height), _UNMAPPED)
        image.paste(field.convert("RGBA"), (left, top))
        return image

    def _shadows(self) -> Image.Image:
        """Of the relief: black, and as opaque as they are deep."""
        image = Image.new("RGBA", (self._frame.width, self._frame.height))
        if (relief := self._published.relief) is not None:
            left, top, right, bottom = self._frame.box_of(self._grid)
            cells = Image.fromarray(np.rint(255 * (1 - brightness(relief))).astype(np.uint8))
            depth = cells.resize((right - left, bottom - top), Image.Resampling.BICUBIC)
            image.paste("black", (left, top), depth)
        return image

    def _isolines(self, position: Floats, scale: Scale) -> list[Floats]:
        if min(position.shape) < 2:
            return []
        x, y = self._frame.pixels(self._grid.lons, self._grid.lats)
        tracer = contour_generator(x, y, position, name="threaded", thread_count=1)
        levels = [level for level in scale.position(scale.isolines) if 0 < level < 1]
        return [
            np.asarray(line)
            for level in levels
            for line in tracer.lines(level)
            if len(line) >= _SHORTEST_ISOLINE_CELLS
        ]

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
        sheet.paste(part, (margin, top), part if part.mode == "RGBA" else None)
        top += part.height
    return sheet
