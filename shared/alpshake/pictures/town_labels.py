"""Which towns a picture names, and where their names go."""

from collections.abc import Iterator

import numpy as np

from alpshake.arrays import Floats
from alpshake.pictures import symbols
from alpshake.pictures.canvas import Canvas, width_of
from alpshake.pictures.frame import Frame
from alpshake.places.towns import Town, towns_within

_MAX_TOWNS = 40
_CITY = 100_000
# Readers look first for the largest towns of all, then for the largest near the epicentre.
_LANDMARKS = 6
_NEAR_TOWNS = 4
_NEAR_PIXELS = 120
# The least distance between the dots of named towns, in pixels.
_SPACING, _NEAR_SPACING = 80, 42

_Box = tuple[float, float, float, float]  # left, top, right, bottom


def label_towns(canvas: Canvas, frame: Frame, epicentre: Floats, stations: Floats) -> None:
    """Name the largest towns that keep clear of each other, the epicentre and the scale bar."""
    scale_bar = (0, frame.height - 62, 330, frame.height)
    taken = [_around(epicentre, 15), scale_bar]
    dots = np.empty((0, 2))
    for town, dot, spacing in _candidates(frame, epicentre):
        if (np.hypot(*(dots - dot).T) < spacing).any() or not _is_free(_around(dot, 3), taken):
            continue
        size = 19 if town.population >= _CITY else 16
        boxes = _boxes_beside(dot, width_of(town.label, size), size)
        free = [box for box in boxes if _is_inside(box, frame) and _is_free(box, taken)]
        if not free:
            continue
        box = min(free, key=lambda box: _count_under(box, stations))
        canvas.text(box[0], (box[1] + box[3]) / 2, town.label, size, halo=True)
        taken += [box, _around(dot, 5)]
        dots = np.vstack([dots, dot])
        if len(dots) == _MAX_TOWNS:
            break
    symbols.mark(canvas, symbols.TOWN, dots)


def _candidates(frame: Frame, epicentre: Floats) -> Iterator[tuple[Town, Floats, int]]:
    towns = towns_within(*frame.bounds)
    dots = np.column_stack(frame.pixels([t.lon for t in towns], [t.lat for t in towns]))
    others = [(town, dot, _SPACING) for town, dot in zip(towns, dots, strict=True)]
    near = np.flatnonzero(np.hypot(*(dots - epicentre).T) < _NEAR_PIXELS)[:_NEAR_TOWNS]
    yield from others[:_LANDMARKS]
    yield from ((towns[i], dots[i], _NEAR_SPACING) for i in near)
    yield from others[_LANDMARKS:]


def _boxes_beside(dot: Floats, width: float, size: float) -> list[_Box]:
    """Right, left, below and above."""
    x, y = dot
    starts = ((x + 8, y), (x - 8 - width, y), (x - width / 2, y + 18), (x - width / 2, y - 17))
    return [(left, mid - 0.6 * size, left + width, mid + 0.6 * size) for left, mid in starts]


def _around(centre: Floats, radius: float) -> _Box:
    return centre[0] - radius, centre[1] - radius, centre[0] + radius, centre[1] + radius


def _is_inside(box: _Box, frame: Frame) -> bool:
    return min(box[0], box[1], frame.width - box[2], frame.height - box[3]) > 4


def _is_free(a: _Box, taken: list[_Box]) -> bool:
    return not any(a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3] for b in taken)


def _count_under(box: _Box, marks: Floats) -> int:
    return int(((marks > box[:2]) & (marks < box[2:])).all(axis=1).sum())
