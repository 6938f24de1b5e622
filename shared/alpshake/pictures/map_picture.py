"""The map of one measure, with its legend."""

import numpy as np
from PIL import Image

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.maps.grid import shaken_area
from alpshake.maps.result import MappedStation
from alpshake.measures import INTENSITY, Measure
from alpshake.pictures import geography, margins, symbols
from alpshake.pictures.canvas import INK, Canvas, Paint
from alpshake.pictures.frame import Frame
from alpshake.pictures.scales import Scale, brightness, median_scale
from alpshake.products.published import PublishedMap
from alpshake.products.shakemap.contours import trace

_UNMAPPED = "#e9ebee"
_ISOLINE = f"{INK}80"  # at half a pixel's width
_SHORTEST_ISOLINE_CELLS = 24  # shorter loops are single stations and specks of the site map
_PALETTE_STEPS = 256


class MapPainter:
    """Draws the measures of one map, which share everything but colours and legend.

    Several threads may use one.
    """

    def __init__(self, published: PublishedMap, max_height: int = 1600) -> None:
        info = published.info
        if info.grid is None:
            raise InputError("a map without a grid has no pictures")
        self._published = published
        self._grid, self._relation = info.grid, info.method.intensity
        shaken = shaken_area(info.event, info.method.rupture_outlines, info.method.mw)
        frame = Frame.around(info.grid, info.event, shaken, margins.CONTENT_WIDTH, max_height)
        self.frame = frame
        self._placed = [s for s in published.stations if s.observation.lon is not None]
        reports = (one.report for one in published.felt_reports if not one.rejection)
        self._reports = sorted((one.intensity, one.lon, one.lat) for one in reports)
        self._header, self._footer = margins.header(info), margins.footer(info)
        self._key = margins.key(info)
        self._below, self._above = (Canvas.clear(frame.width, frame.height) for _ in range(2))
        self._shadows(self._below)
        geography.below_stations(self._below, frame, info)
        symbols.mark(self._below, symbols.PLAIN_FELT_REPORT, self._report_pixels())
        geography.above_stations(self._above, frame, info, self._pixels(self._placed))

    def no_taller_than(self, max_height: int) -> "MapPainter":
        return self if self.frame.height <= max_height else MapPainter(self._published, max_height)

    def picture(self, measure: Measure) -> Image.Image:
        """The whole sheet: what, where, when, and the small print."""
        return _stacked([self._header, *self._body(measure), self._footer], margins.MARGIN)

    def figure(self, measure: Measure) -> Image.Image:
        """The map alone, for a page that has its own heading and legend."""
        return self._body(measure)[0]

    def legend(self, measure: Measure) -> Image.Image:
        return _stacked([self._legend(measure)], margins.MARGIN // 2)

    def scale(self, measure: Measure) -> Scale:
        if extremes := self._published.info.ranges.get(measure.name):
            return median_scale(measure, extremes.min, extremes.max, self._relation)
        median = self._published.layer(measure).median
        return median_scale(measure, float(median.min()), float(median.max()), self._relation)

    def _legend(self, measure: Measure) -> Image.Image:
        scale = self.scale(measure)
        return margins.legend(measure, scale, self._key, self._relation, bool(self._reports))

    def _body(self, measure: Measure) -> list[Image.Image]:
        scale = self.scale(measure)
        position = scale.position(self._published.layer(measure).median)
        canvas = self._colours(position, scale)
        canvas.lay(self._below.image)
        canvas.lines(self._isolines(position, scale), _ISOLINE, 0.5, fineness=2)
        if measure == INTENSITY:  # only there does the map show what people report
            faces = _faces(scale, np.array([intensity for intensity, _, _ in self._reports]))
            symbols.mark(canvas, symbols.FELT_REPORT, self._report_pixels(), faces)
        self._stations(canvas, measure, scale)
        canvas.lay(self._above.image)
        return [canvas.image, self._legend(measure)]

    def _colours(self, position: Floats, scale: Scale) -> Canvas:
        size = self.frame.width, self.frame.height
        steps = Image.fromarray(np.rint(position * (_PALETTE_STEPS - 1)).astype(np.uint8))
        field, left, top = self._in_view(steps, Image.Resampling.BILINEAR)
        field.putpalette(scale.colour_at(np.linspace(0, 1, _PALETTE_STEPS)).tobytes())
        if field.size == size:
            return Canvas(field.convert("RGB"))
        canvas = Canvas(Image.new("RGB", size, _UNMAPPED))
        canvas.lay(field.convert("RGB"), left, top)
        return canvas

    def _shadows(self, canvas: Canvas) -> None:
        """Of the relief: black, and as opaque as they are deep."""
        if (relief := self._published.relief) is not None:
            cells = Image.fromarray(np.rint(255 * (1 - brightness(relief))).astype(np.uint8))
            canvas.paint(*self._in_view(cells, Image.Resampling.BICUBIC), "black")

    def _in_view(self, cells: Image.Image, how: Image.Resampling) -> tuple[Image.Image, int, int]:
        """The part of the grid that the frame shows, at its scale, and its left and top there."""
        frame = self.frame
        whole = np.reshape(frame.box_of(self._grid), (2, 2))
        shown = whole.clip(0, (frame.width, frame.height))
        (left, top), (right, bottom) = shown.tolist()
        part = ((shown - whole[0]) / (whole[1] - whole[0]) * cells.size).ravel().tolist()
        return cells.resize((right - left, bottom - top), how, tuple(part)), left, top

    def _isolines(self, position: Floats, scale: Scale) -> list[Floats]:
        inside = (h for h in scale.position(scale.isolines) if position.min() < h < position.max())
        grid, found = self._grid, []
        for cells, lengths in trace(position, {height: height for height in inside}).values():
            lon = grid.west + cells.real * grid.spacing_deg
            lat = grid.north - cells.imag * grid.spacing_deg
            pixels, ends = np.column_stack(self.frame.pixels(lon, lat)), lengths.cumsum()
            long = np.flatnonzero(lengths >= _SHORTEST_ISOLINE_CELLS)
            found += [pixels[ends[line] - lengths[line] : ends[line]] for line in long]
        return found

    def _pixels(self, stations: list[MappedStation]) -> Floats:
        lon = np.array([station.observation.lon for station in stations], dtype=float)
        lat = np.array([station.observation.lat for station in stations], dtype=float)
        return np.column_stack(self.frame.pixels(lon, lat))

    def _report_pixels(self) -> Floats:
        _, lon, lat = np.array(self._reports, dtype=float).reshape(-1, 3).T
        return np.column_stack(self.frame.pixels(lon, lat))

    def _stations(self, canvas: Canvas, measure: Measure, scale: Scale) -> None:
        base, placed = measure.base.name, self._placed
        taken = [s for s in placed if s.used and base not in s.outliers]
        rejected = [s for s in placed if not s.used or base in s.outliers]
        symbols.mark(canvas, symbols.REJECTED, self._pixels(rejected))
        lacking = [s for s in taken if base not in s.observation.values]
        symbols.mark(canvas, symbols.NO_VALUE, self._pixels(lacking))
        # Weakest first, so that in a crowd the strongest shaking stays in sight.
        observed = sorted(
            (s for s in taken if base in s.observation.values),
            key=lambda station: station.observation.values[base],
        )
        values = np.array([station.observation.values[base] for station in observed])
        if measure == INTENSITY:
            values = self._relation.degrees(values, [s.rrup_km or 0 for s in observed])
        else:
            values = measure.from_base(values)
        symbols.mark(canvas, symbols.STATION, self._pixels(observed), _faces(scale, values))


def _faces(scale: Scale, values: Floats) -> list[Paint]:
    return [tuple(colour) for colour in scale.colour_at(scale.position(values)).tolist()]


def _stacked(parts: list[Image.Image], margin: int) -> Image.Image:
    sheet = Canvas.white(parts[0].width + 2 * margin, sum(part.height for part in parts) + margin)
    top = margin // 2
    for part in parts:
        sheet.lay(part, margin, top)
        top += part.height
    return sheet.image
