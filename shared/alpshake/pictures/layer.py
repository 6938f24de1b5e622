"""A transparent sheet to draw on. What all measures share is drawn once and laid over each."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.text import Text
from PIL import Image

INK = "#1b2430"
MUTED = "#5a6675"

_MATPLOTLIB = threading.RLock()


@contextmanager
def drawing() -> Iterator[None]:
    """Use matplotlib, which is not thread-safe, and accept boxes for glyphs that its font lacks."""
    with _MATPLOTLIB, warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", message="Glyph .* missing from|.* does not support .* nat"
        )
        yield


class Layer:
    """Coordinates, line widths and font sizes are all in pixels, from the top left."""

    def __init__(self, width: int, height: int) -> None:
        # The half pixel keeps rounding from making the canvas one pixel short.
        figure = Figure(((width + 0.5) / 72, (height + 0.5) / 72), dpi=72, facecolor="none")
        self._canvas = FigureCanvasAgg(figure)
        self.axes = figure.add_axes(
            (0, 0, width / (width + 0.5), height / (height + 0.5)),
            xlim=(0, width),
            ylim=(height, 0),
            autoscale_on=False,
        )
        self.axes.set_axis_off()

    def cleared(self) -> "Layer":
        """Using a layer again is quicker than making one."""
        axes = self.axes
        for artist in [*axes.collections, *axes.lines, *axes.patches, *axes.texts]:
            artist.remove()
        return self

    def text(
        self, x: float, y: float, words: str, size: float, *, halo: bool = False, **style: Any
    ) -> Text:
        style = {"color": INK, "va": "center", **style}
        if halo:
            style["path_effects"] = [withStroke(linewidth=3.5, foreground=(1, 1, 1, 0.85))]
        return self.axes.text(x, y, words, size=size, parse_math=False, usetex=False, **style)

    def fitted_text(
        self, x: float, y: float, words: str, size: float, width: float, **style: Any
    ) -> None:
        """Write words, cut short with an ellipsis if they are wider than `width`."""
        text = self.text(x, y, words, size, **style)
        while (excess := self.width_of(text) / width) > 1:
            words = words[: min(len(words) - 1, int(len(words) / excess))]
            text.set_text(words.rstrip() + "…")

    def width_of(self, text: Text) -> float:
        return float(text.get_window_extent().width)

    def image(self) -> Image.Image:
        self._canvas.draw()  # type: ignore[no-untyped-call]
        return Image.fromarray(np.array(self._canvas.buffer_rgba()))  # type: ignore[no-untyped-call]
