"""The facilities on the map of intensity, in the pixels of an SVG."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from PIL import Image

from alpshake.arrays import Floats
from alpshake.geodesy import wrap_longitude
from alpshake.impact.inspection import Inspection, Ranking
from alpshake.measures import INTENSITY
from alpshake.pictures.frame import Frame
from alpshake.pictures.outlines import outlines_within
from alpshake.pictures.scales import brightness, median_scale
from alpshake.places.towns import towns_within
from alpshake.products.published import PublishedMap

_WIDTH, _HEIGHT = 600, 380
_LEAST_SPAN_DEG, _MARGIN = 0.5, 1.25
_DOTS, _NUMBERED, _TOWNS = 2000, 20, 8
_CLEAR_PIXELS = (70, 24)

Mark = tuple[float, float, int, int | None]  # x, y, its level's rank, and its number if it is shown


@dataclass(frozen=True)
class OverviewMap:
    png: bytes
    box: tuple[int, int, int, int]  # of that picture: left, top, right, bottom
    water: str
    borders: str
    epicentre: tuple[float, float]
    towns: list[tuple[float, float, str]]
    marks: list[Mark]  # the most urgent last, and so on top


def overview_map(
    published: PublishedMap, ranking: Ranking, shown: Sequence[Inspection]
) -> OverviewMap | None:
    grid, event = published.info.grid, published.info.event
    if grid is None:
        return None
    rows = [row for row in ranking.order.tolist() if math.isfinite(ranking.spectra[row, 0, 0])]
    places = [(ranking.facilities[row].lon, ranking.facilities[row].lat) for row in rows]
    lon, lat = np.array([(event.lon, event.lat), *places]).T
    frame = _around(wrap_longitude(lon, (grid.west + grid.east) / 2), lat)
    (x0, y0), *points = np.column_stack(frame.pixels(lon, lat)).round(1).tolist()
    numbers = {int(ranking.order[one.rank - 1]): one.rank for one in shown[:_NUMBERED]}
    marks = [
        (x, y, int(ranking.reached.rank[row]), numbers.get(row))
        for place, (row, (x, y)) in enumerate(zip(rows, points, strict=True))
        if place < _DOTS or row in numbers
    ]
    outlines = outlines_within(frame.bounds, _WIDTH)
    taken = [(x0, y0), *((x, y) for x, y, _, number in marks if number)]
    return OverviewMap(
        png=_colours(published),
        box=frame.box_of(grid),
        water=_path(shapely.get_rings(shapely.get_parts(outlines.water)), frame),
        borders=_path(outlines.borders.geoms, frame),
        epicentre=(x0, y0),
        towns=_towns(frame, taken),
        marks=sorted(marks, key=lambda mark: mark[3] is None)[::-1],
    )


def _around(lon: Floats, lat: Floats) -> Frame:
    x, y = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    shape = _WIDTH / _HEIGHT / max(math.cos(math.radians(y)), 0.1)
    half = _MARGIN * max(np.ptp(lat), np.ptp(lon) / shape, _LEAST_SPAN_DEG) / 2
    west, south, east, north = np.round(
        [x - half * shape, y - half, x + half * shape, y + half], 3
    ).tolist()
    return Frame((west, south, east, north), _WIDTH, _HEIGHT)


def _colours(published: PublishedMap) -> bytes:
    scale, relief = median_scale(INTENSITY, 1, 10), published.relief
    colours = scale.colour_at(scale.position(published.layer(INTENSITY).median))
    # Paler than elsewhere, so that the facilities stand out.
    pale = (0.55 * colours + 115) * (1 if relief is None else brightness(relief)[..., None])
    output = io.BytesIO()
    Image.fromarray(pale.clip(0, 255).astype(np.uint8)).quantize(128).save(output, "PNG")
    return output.getvalue()


def _path(lines: Sequence[shapely.LineString], frame: Frame) -> str:
    pixels = (np.column_stack(frame.pixels(*np.transpose(line.coords))) for line in lines)
    return "".join("M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in own.tolist()) for own in pixels)


def _towns(frame: Frame, taken: list[tuple[float, float]]) -> list[tuple[float, float, str]]:
    named: list[tuple[float, float, str]] = []
    for town in towns_within(*frame.bounds)[:100]:
        x, y = (round(float(at), 1) for at in frame.pixels(town.lon, town.lat))
        is_inside = 40 < x < _WIDTH - 40 and 20 < y < _HEIGHT - 10
        others = np.array([*taken, *(one[:2] for one in named)])
        if is_inside and not (np.abs(others - (x, y)) < _CLEAR_PIXELS).all(axis=1).any():
            named.append((x, y, town.name))
    return named[:_TOWNS]
