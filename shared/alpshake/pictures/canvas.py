"""Smooth lines, shapes and text on a picture. Lengths are in pixels, from the top left.

Each is drawn as a mask, through which its colour is laid. Pillow has no smooth edges of its own
but in text, so the other masks are drawn larger and then reduced.
"""

import struct
from collections.abc import Callable, Sequence
from functools import lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import numpy as np
import numpy.typing as npt
from isal import isal_zlib
from PIL import Image, ImageColor, ImageDraw, ImageFont

from alpshake.arrays import Floats

INK = "#1b2430"
MUTED = "#5a6675"

Paint = str | tuple[int, ...]  # a name, "#rrggbb" or "#rrggbbaa", or those numbers
Align = Literal["left", "centre", "right"]

_FINE = 3  # the size of a mask before it is reduced
_HALO, _HALO_PIXELS = "#ffffffd9", 2
_PNG_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_TRUE_COLOUR, _FILTER_UP = 2, 2
_MOST_JOINED = 32  # vertices; a longer line bends too gently to show its joints


class Canvas:
    def __init__(self, image: Image.Image) -> None:
        self.image = image

    @classmethod
    def clear(cls, width: int, height: int) -> "Canvas":
        """Its colours are stored times their opacity, in which form laying them is exact."""
        return cls(Image.new("RGBa", (width, height)))

    @classmethod
    def white(cls, width: int, height: int) -> "Canvas":
        return cls(Image.new("RGB", (width, height), "white"))

    def lay(self, other: Image.Image, left: int = 0, top: int = 0) -> None:
        self.image.paste(other, (left, top), other if other.mode == "RGBa" else None)

    def paint(self, mask: Image.Image, left: int, top: int, colour: Paint) -> None:
        red, green, blue, *opacity = (
            ImageColor.getrgb(colour) if isinstance(colour, str) else colour
        )
        if opacity:
            mask = mask.point([level * opacity[0] // 255 for level in range(256)])
        # A bare colour is slower, and Pillow lays it wrongly on clear pixels.
        solid = Image.new(self.image.mode, mask.size, (red, green, blue, 255))
        self.image.paste(solid, (left, top), mask)

    def box(self, left: int, top: int, right: int, bottom: int, colour: str) -> None:
        self.image.paste((*ImageColor.getrgb(colour), 255), (left, top, right, bottom))

    def frame(self, left: int, top: int, right: int, bottom: int, colour: str) -> None:
        """One pixel wide, inside that box."""
        edge = (*ImageColor.getrgb(colour), 255)
        ImageDraw.Draw(self.image).rectangle((left, top, right - 1, bottom - 1), outline=edge)

    def lines(
        self, lines: Sequence[npt.ArrayLike], colour: Paint, width: float, fineness: int = _FINE
    ) -> None:
        """Each has a row for each vertex."""

        def draw(mask: ImageDraw.ImageDraw, line: Floats, _: int) -> None:
            joint = "curve" if len(line) <= _MOST_JOINED else None
            mask.line(line.ravel().tolist(), 255, max(round(width * fineness), 1), joint)

        self._shapes(lines, draw, colour, width, fineness)

    def areas(
        self, rings: Sequence[npt.ArrayLike], colour: Paint, is_hole: Sequence[bool] = ()
    ) -> None:
        """A ring must come after those that it lies in."""

        def draw(mask: ImageDraw.ImageDraw, ring: Floats, number: int) -> None:
            mask.polygon(ring.ravel().tolist(), 0 if is_hole and is_hole[number] else 255)

        self._shapes(rings, draw, colour, 0, _FINE)

    def _shapes(
        self,
        given: Sequence[npt.ArrayLike],
        draw: Callable[[ImageDraw.ImageDraw, Floats, int], None],
        colour: Paint,
        margin: float,
        fineness: int,
    ) -> None:
        if not (shapes := [np.asarray(shape, dtype=float) for shape in given]):
            return
        vertices = np.concatenate(shapes)
        ends = vertices.min(axis=0) - margin, vertices.max(axis=0) + margin + 1
        low, high = np.clip(ends, 0, self.image.size).astype(int)
        if (high <= low).any():
            return
        width, height = (high - low).tolist()
        mask = Image.new("L", (width * fineness, height * fineness))
        pen = ImageDraw.Draw(mask)
        for number, shape in enumerate(shapes):
            draw(pen, (shape - low) * fineness, number)
        self.paint(mask.reduce(fineness), int(low[0]), int(low[1]), colour)

    def text(
        self,
        x: float,
        y: float,
        words: str,
        size: int,
        colour: Paint = INK,
        *,
        align: Align = "left",
        bold: bool = False,
        halo: bool = False,
        within: float | None = None,
    ) -> float:
        """One line, whose middle is at `y`. Returns its width; an ellipsis keeps that `within`."""
        words = " ".join(words.splitlines())
        while within and (excess := width_of(words, size, bold) / within) > 1:
            words = words[: min(len(words) - 2, int(len(words) / excess))].rstrip() + "…"
        width = width_of(words, size, bold)
        x -= width * {"left": 0, "centre": 0.5, "right": 1}[align]
        for outline, paint in [(_HALO_PIXELS, _HALO)] * halo + [(0, colour)]:
            mask, left, top = lettering(words, size, bold, outline)
            self.paint(mask, round(x) + left, round(y) + top, paint)
        return width


def width_of(words: str, size: int, bold: bool = False) -> float:
    return _font(size, bold).getlength(words)


@lru_cache(maxsize=256)
def lettering(words: str, size: int, bold: bool, outline: int = 0) -> tuple[Image.Image, int, int]:
    """Its mask, and where that lies from the middle of the line's left end."""
    font = _font(size, bold)
    left, top, right, bottom = map(int, font.getbbox(words, stroke_width=outline, anchor="lm"))
    mask = Image.new("L", (right - left, bottom - top))
    ImageDraw.Draw(mask).text((-left, -top), words, 255, font, "lm", stroke_width=outline)
    return mask, left, top


@lru_cache(maxsize=32)
def _font(size: int, bold: bool) -> ImageFont.FreeTypeFont:
    """matplotlib's, without the half second that importing it takes."""
    package = find_spec("matplotlib")
    assert package and package.origin
    name = f"mpl-data/fonts/ttf/DejaVuSans{'-Bold' if bold else ''}.ttf"
    path = Path(package.origin).parent / name
    return ImageFont.truetype(str(path), size, layout_engine=ImageFont.Layout.BASIC)


def encode_png(image: Image.Image) -> bytes:
    """It writes an RGB image four times as fast as Pillow, which tries five filters on every row.

    On a map, the difference from the row above does as well.
    """
    rows = np.asarray(image).reshape(image.height, 3 * image.width)
    lines = np.empty((image.height, 1 + 3 * image.width), np.uint8)
    lines[:, 0], lines[0, 1:] = _FILTER_UP, rows[0]
    np.subtract(rows[1:], rows[:-1], out=lines[1:, 1:])
    header = struct.pack(">IIBBBBB", *image.size, 8, _TRUE_COLOUR, 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + isal_zlib.compress(lines.data, 2), b"IEND"
    return _PNG_SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", isal_zlib.crc32(chunk))
        for chunk in chunks
    )
