"""The parts of a map picture that are the same for every measure."""

from functools import lru_cache

import numpy as np
from PIL import Image

from alpshake.arrays import Floats
from alpshake.disk_cache import disk_cached
from alpshake.pictures import symbols
from alpshake.pictures.canvas import INK, MUTED, Canvas, lettering
from alpshake.pictures.frame import Frame
from alpshake.pictures.town_labels import label_towns
from alpshake.pictures.wording import stamps
from alpshake.products.info import MapInfo

_WATERMARK, _WATERMARK_TILT_DEG = f"{INK}1c", 18


def below_stations(canvas: Canvas, frame: Frame, info: MapInfo) -> None:
    canvas.lay(_outlines(frame))
    _watermark(canvas, frame, info)


def above_stations(canvas: Canvas, frame: Frame, info: MapInfo, stations: Floats) -> None:
    """`stations` holds the pixels of the stations, a row each, for labels to keep clear of."""
    rings = (np.transpose([*outline, *outline[:2]])[:2] for outline in info.method.shown_outlines)
    canvas.lines([np.transpose(frame.pixels(*ring)) for ring in rings], INK, symbols.RUPTURE_WIDTH)
    epicentre = np.array(frame.pixels(info.event.lon, info.event.lat))
    label_towns(canvas, frame, epicentre, stations)
    symbols.mark(canvas, symbols.EPICENTRE, epicentre)
    _scale_bar(canvas, frame)
    canvas.frame(0, 0, frame.width, frame.height, MUTED)


@lru_cache(maxsize=1)
@disk_cached
def _outlines(frame: Frame) -> Image.Image:
    import shapely

    from alpshake.pictures.outlines import outlines_within

    def on_picture(lines: list[shapely.LineString]) -> list[Floats]:
        return [np.transpose(frame.pixels(*shapely.get_coordinates(line).T)) for line in lines]

    outlines, canvas = outlines_within(frame.bounds), Canvas.clear(frame.width, frame.height)
    canvas.lines(on_picture(outlines.rivers.geoms), "#5b86aba1", 1)
    rings = shapely.get_rings(shapely.get_parts(outlines.water))
    rings = rings[np.argsort(-shapely.area(shapely.polygons(rings)))] if len(rings) else rings
    shores = on_picture(rings)
    canvas.areas(shores, "#a9c2d8dc", is_hole=(~shapely.is_ccw(rings)).tolist())
    canvas.lines(shores, "#48708f", 1)
    borders = on_picture(outlines.borders.geoms)
    canvas.lines(borders, "#ffffff73", 3.6)
    canvas.lines(borders, "#2f3945", 1.6)
    return canvas.image


def _watermark(canvas: Canvas, frame: Frame, info: MapInfo) -> None:
    """Across the map itself, so that it survives cropping."""
    if not (words := [stamp.word for stamp in stamps(info)]):
        return
    size = round(min(frame.width / max(9, 0.8 * max(map(len, words))), frame.height / 5)) or 1
    lines, step = [lettering(word, size, True) for word in words], round(1.2 * size)
    mask = Image.new("L", (max(line.width for line, _, _ in lines), step * len(lines)))
    for row, (line, _, top) in enumerate(lines):
        mask.paste(line, ((mask.width - line.width) // 2, row * step + step // 2 + top))
    mask = mask.rotate(_WATERMARK_TILT_DEG, Image.Resampling.BILINEAR, expand=True)
    left, top = (frame.width - mask.width) // 2, (frame.height - mask.height) // 2
    canvas.paint(mask, left, top, _WATERMARK)


def _scale_bar(canvas: Canvas, frame: Frame) -> None:
    lengths_km = [m * 10.0**e for e in range(-2, 5) for m in (1, 2, 5)]
    km = max(length for length in lengths_km if length * frame.pixels_per_km <= 280)
    left, right, y = 28, 28 + round(km * frame.pixels_per_km), frame.height - 24
    bar = [[(left, y - 7), (left, y), (right, y), (right, y - 7)]]
    canvas.lines(bar, "white", 5)
    canvas.lines(bar, INK, 2)
    canvas.text((left + right) / 2, y - 16, f"{km:g} km", 16, halo=True, align="centre")
