"""What stands above and below a map: heading, legend and small print."""

import textwrap

import numpy as np
from matplotlib.patches import Rectangle
from PIL import Image

from alpshake.measures import INTENSITY, Measure
from alpshake.pictures import symbols
from alpshake.pictures.layer import MUTED, Layer
from alpshake.pictures.outlines import CREDIT
from alpshake.pictures.scales import Colour, Scale
from alpshake.pictures.wording import (
    DEGREE_NAMES,
    STAMP_COLOURS,
    further_notices,
    headline,
    origin_line,
    shortened,
    stamps,
    version_line,
)
from alpshake.products.info import MapInfo
from alpshake.translatable import _, time_in_words, translated

MARGIN = 40
CONTENT_WIDTH = 1520

_LEGEND_HEIGHT = 158
_BAR_WIDTH, _BAR_TOP, _BAR_HEIGHT = 1000, 66, 28
_KEY_LEFT = 1080
_STAMP_HEIGHT = 50
_NOTICES, _NOTICE_COLUMNS = 5, 180


def header(info: MapInfo) -> Image.Image:
    banners = stamps(info)
    layer = Layer(CONTENT_WIDTH, 112 + _STAMP_HEIGHT * len(banners))
    layer.fitted_text(0, 36, headline(info.event), 38, CONTENT_WIDTH - 440, weight="bold")
    layer.text(0, 82, origin_line(info.event), 21, color=MUTED)
    counts = info.stations
    layer.text(CONTENT_WIDTH, 40, version_line(info), 21, ha="right", weight="bold")
    used = _("{used} of {total} stations used", used=counts.used, total=counts.total)
    layer.text(
        CONTENT_WIDTH, 82, used if counts.total else _("no stations"), 21, ha="right", color=MUTED
    )
    for row, (tone, word, sentence) in enumerate(banners):
        top = 106 + row * _STAMP_HEIGHT
        layer.axes.add_patch(Rectangle((0, top), CONTENT_WIDTH, 44, fc=STAMP_COLOURS[tone]))
        stamp = layer.text(18, top + 24, word, 24, color="white", weight="bold")
        layer.text(40 + layer.width_of(stamp), top + 24, sentence, 21, color="white")
    return layer.image()


class Legends:
    """Those of one map's measures. Many have the same bar under their own title."""

    def __init__(self, info: MapInfo, has_reports: bool) -> None:
        self._layer = Layer(CONTENT_WIDTH, _LEGEND_HEIGHT)
        self._has_reports = has_reports
        self._key = _key(self._layer, info)
        self._bars: dict[tuple[tuple[str, ...], tuple[Colour, ...]], Image.Image] = {}
        self._bases: dict[tuple[str, int], Image.Image] = {}

    def of(self, measure: Measure, scale: Scale) -> Image.Image:
        layer = self._layer.cleared()
        unit = f" ({scale.unit})" if scale.unit else ""
        left = round(layer.width_of(layer.text(0, 38, scale.title + unit, 24, weight="bold"))) + 16
        title = layer.image()
        legend = Image.alpha_composite(self._bar_and_key(measure, scale), title)
        return Image.alpha_composite(legend, self._basis_at(measure, left))

    def _bar_and_key(self, measure: Measure, scale: Scale) -> Image.Image:
        if (look := (scale.labels, scale.colours)) not in self._bars:
            bar = _colour_bar(self._layer.cleared(), scale, measure)
            self._bars[look] = Image.alpha_composite(bar, self._key)
        return self._bars[look]

    def _basis_at(self, measure: Measure, left: int) -> Image.Image:
        words = _basis(measure, self._has_reports)
        if (words, left) not in self._bases:
            layer = self._layer.cleared()
            layer.fitted_text(left, 40, words, 17, _KEY_LEFT - 30 - left, color=MUTED)
            self._bases[words, left] = layer.image()
        return self._bases[words, left]


def _colour_bar(layer: Layer, scale: Scale, measure: Measure) -> Image.Image:
    # Each stop stands in the middle of an equal share of the bar.
    share = _BAR_WIDTH / len(scale.stops)
    bottom = _BAR_TOP + _BAR_HEIGHT
    for i, label in enumerate(scale.labels):
        x = (i + 0.5) * share
        layer.axes.plot([x, x], [bottom, bottom + 6], color=MUTED, lw=1)
        layer.text(x, bottom + 21, label, 19, ha="center")
        if measure == INTENSITY:
            layer.text(x, bottom + 43, translated(DEGREE_NAMES[i]), 12, ha="center", color=MUTED)
    layer.axes.add_patch(
        Rectangle((1, _BAR_TOP), _BAR_WIDTH - 1, _BAR_HEIGHT, fill=False, ec=MUTED, lw=1)
    )
    along = (np.arange(_BAR_WIDTH) + 0.5 - share / 2) / (_BAR_WIDTH - share)
    image = Image.new("RGBA", (CONTENT_WIDTH, _LEGEND_HEIGHT))
    bar = np.tile(scale.colour_at(along), (_BAR_HEIGHT, 1, 1))
    image.paste(Image.fromarray(bar), (0, _BAR_TOP))
    image.alpha_composite(layer.image())
    return image


def _basis(measure: Measure, has_reports: bool) -> str:
    if measure.is_spectral:
        return _("median, geometric mean, 5% damping")
    if measure != INTENSITY:
        return _("median, geometric mean")
    if has_reports:
        return _("median, from peak ground velocity and felt reports")
    return _("median, from peak ground velocity")


def _key(layer: Layer, info: MapInfo) -> Image.Image:
    entries: list[tuple[str, symbols.Style]] = [(_("Epicentre"), symbols.EPICENTRE | {"s": 480})]
    if info.stations.used:
        entries.append(
            (_("Station, coloured by its record"), symbols.STATION | {"facecolors": "w"})
        )
        entries.append((_("Station without this measure"), symbols.NO_VALUE))
    if info.stations.total:
        entries.append((_("Station not used"), symbols.REJECTED))
    if info.stations.felt_reports_used:
        entries.append((_("Felt report"), symbols.FELT_REPORT | {"facecolors": "w"}))
    step = min(31, 104 / max(len(entries) - 1, 1))
    for row, (label, style) in enumerate(entries):
        layer.axes.scatter(_KEY_LEFT, 38 + step * row, **style)
        layer.text(_KEY_LEFT + 24, 39 + step * row, label, 18)
    if info.method.rupture_outlines:
        x = _KEY_LEFT + 170 + np.array([0, 30, 30, 0, 0])
        layer.axes.plot(x, [31, 31, 45, 45, 31], **symbols.RUPTURE)
        layer.text(_KEY_LEFT + 212, 39, _("Rupture, from above"), 18)
    return layer.image()


def footer(info: MapInfo) -> Image.Image:
    notices = further_notices(info)
    lines = [
        line
        for notice in notices[:_NOTICES]
        for line in textwrap.wrap(shortened(notice, 2 * _NOTICE_COLUMNS - 20), _NOTICE_COLUMNS)
    ]
    if len(notices) > _NOTICES:
        lines.append(_("More notices are in info.json."))
    layer = Layer(CONTENT_WIDTH, 44 + 22 * len(lines))
    layer.axes.plot([0, CONTENT_WIDTH], [2, 2], color="#d5d9df", lw=1)
    for row, line in enumerate(lines):
        layer.fitted_text(0, 22 + 22 * row, line, 15, CONTENT_WIDTH)
    magnitude = f"{info.magnitude_scale} {info.method.mw:.1f}"
    made = f"{info.software} · {time_in_words(info.created)} · {magnitude}"
    y = 26 + 22 * len(lines)
    event = _("event {id}", id=info.event.safe_id)
    layer.fitted_text(0, y, f"{made} · {event}", 15, 950, color=MUTED)
    layer.text(CONTENT_WIDTH, y, translated(CREDIT), 15, ha="right", color=MUTED)
    return layer.image()
