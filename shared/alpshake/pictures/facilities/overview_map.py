"""The facilities on the map of intensity, in the pixels of an SVG."""

import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from PIL import Image

from alpshake.arrays import Floats
from alpshake.geodesy import wrap_longitude
from alpshake.impact.inspection import Inspection
from alpshake.maps.grid import Bounds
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
_MARKER_PIXELS = 23
_STEPS_ASIDE = np.array(
    sorted(product(range(-156, 157, 6), repeat=2), key=lambda xy: math.hypot(*xy))
)

Point = tuple[float, float]


class Mark(NamedTuple):
    at: Point
    level_rank: int
    number: int | None  # its rank, if that is shown
    label: Point  # where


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
    published: PublishedMap, inspections: Sequence[Inspection], shown: Sequence[Inspection]
) -> OverviewMap | None:
    grid, event = published.info.grid, published.info.event
    if grid is None:
        return None
    mapped = [one for one in inspections if one.on_map]
    lon, lat = np.array([(event.lon, event.lat), *((one.lon, one.lat) for one in mapped)]).T
    frame = _around(wrap_longitude(lon, (grid.west + grid.east) / 2), lat)
    (x0, y0), *points = np.column_stack(frame.pixels(lon, lat)).round(1).tolist()
    numbered, marks, labels = {one.rank for one in shown[:_NUMBERED]}, [], list[Point]()
    for one, (x, y) in zip(mapped, points, strict=True):
        if one.rank in numbered:  # the more urgent keeps its place
            labels.append(_free_spot((x, y), labels))
            marks.append(Mark((x, y), one.level_rank, one.rank, labels[-1]))
        elif one.rank <= _DOTS:
            marks.append(Mark((x, y), one.level_rank, None, (x, y)))
    outlines = outlines_within(frame.bounds, _WIDTH)
    taken = [(x0, y0), *(mark.label for mark in marks if mark.number)]
    return OverviewMap(
        png=_colours(published),
        box=frame.box_of(grid),
        water=_path(shapely.get_rings(shapely.get_parts(outlines.water)), frame),
        borders=_path(outlines.borders.geoms, frame),
        epicentre=(x0, y0),
        towns=_towns(frame, taken),
        marks=marks[::-1],
    )


def _free_spot(at: Point, taken: Sequence[Point]) -> Point:
    """The nearest place in the picture where a numbered marker covers no other."""
    spots = (at + _STEPS_ASIDE).round(1)
    apart = np.linalg.norm(spots[:, None] - np.reshape(taken, (-1, 2)), axis=2)
    is_inside = (
        np.abs(spots - (_WIDTH / 2, _HEIGHT / 2)) < (_WIDTH / 2 - 12, _HEIGHT / 2 - 12)
    ).all(axis=1)
    x, y = spots[(is_inside & (apart >= _MARKER_PIXELS).all(axis=1)).argmax()].tolist()
    return x, y


def _around(lon: Floats, lat: Floats) -> Frame:
    x, y = (lon.min() + lon.max()) / 2, (lat.min() + lat.max()) / 2
    shape = _WIDTH / _HEIGHT / max(math.cos(math.radians(y)), 0.1)
    half = _MARGIN * max(np.ptp(lat), np.ptp(lon) / shape, _LEAST_SPAN_DEG) / 2
    west, south, east, north = np.round(
        [x - half * shape, y - half, x + half * shape, y + half], 3
    ).tolist()
    return Frame(Bounds(west, south, east, north), _WIDTH, _HEIGHT)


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
            named.append((x, y, town.label))
    return named[:_TOWNS]
