"""The marks on a map, which its legend repeats."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import repeat

import numpy as np
import numpy.typing as npt
from PIL import Image

from alpshake.pictures.canvas import INK, MUTED, Canvas, Paint

Outline = tuple[tuple[float, float], ...]  # in units of a symbol's size

_SLATE = "#3c4654"
_HALO, _HALO_WIDTH = "#ffffffb3", 4
_DRAWN_LARGER = 4


def _about_centre(radii: Sequence[float]) -> Outline:
    angles = np.linspace(0, 2 * math.pi, len(radii), endpoint=False)
    return tuple(zip(np.sin(angles) * radii, -np.cos(angles) * radii, strict=True))


_STAR = (_about_centre([0.5, 0.191] * 5),)
_CIRCLE = (_about_centre([0.5] * 24),)
_TRIANGLE = (((0, -0.5), (-0.5, 0.5), (0.5, 0.5)),)
_CROSS = (((-0.5, -0.5), (0.5, 0.5)), ((-0.5, 0.5), (0.5, -0.5)))


@dataclass(frozen=True)
class Symbol:
    outlines: tuple[Outline, ...]
    size: float  # in pixels
    edge: str
    edge_width: float
    face: str | None = None
    halo: bool = False  # to show on the darkest colours


EPICENTRE = Symbol(_STAR, 30, "white", 1.6, INK)
STATION = Symbol(_TRIANGLE, 12.2, INK, 1.1, "white")
NO_VALUE = Symbol(_TRIANGLE, 8.4, MUTED, 1)
REJECTED = Symbol(_CROSS, 7.7, _SLATE, 1.8, halo=True)
FELT_REPORT = Symbol(_CIRCLE, 8.4, _SLATE, 0.7, "white")
PLAIN_FELT_REPORT = Symbol(_CIRCLE, 5, _SLATE, 0.7)
TOWN = Symbol(_CIRCLE, 5.8, "white", 1, INK)
RUPTURE_WIDTH = 2.4


def mark(
    canvas: Canvas, symbol: Symbol, places: npt.ArrayLike, faces: Sequence[Paint] | None = None
) -> None:
    """`places` has a row of pixels for each mark. Later marks lie on top."""
    inside, edge = _masks(symbol)
    corners = np.rint(np.reshape(places, (-1, 2)) - inside.width / 2).astype(int).tolist()
    width, height = canvas.image.size
    for (left, top), face in zip(corners, faces or repeat(symbol.face), strict=False):
        if -inside.width < left < width and -inside.width < top < height:
            if face:
                canvas.paint(inside, left, top, face)
            canvas.lay(edge, left, top)


@cache
def _masks(symbol: Symbol) -> tuple[Image.Image, Image.Image]:
    """What its face covers, and its edge in colour."""
    side = _DRAWN_LARGER * math.ceil(symbol.size + _HALO_WIDTH)
    inside, edge = Canvas.clear(side, side), Canvas.clear(side, side)
    rings = [
        _DRAWN_LARGER * symbol.size * np.array([*outline, *outline[:2]]) + side / 2
        for outline in symbol.outlines
    ]
    inside.areas(rings, "white")
    if symbol.halo:
        edge.lines(rings, _HALO, _DRAWN_LARGER * _HALO_WIDTH)
    edge.lines(rings, symbol.edge, _DRAWN_LARGER * symbol.edge_width)
    return inside.image.getchannel(3).reduce(_DRAWN_LARGER), edge.image.reduce(_DRAWN_LARGER)
