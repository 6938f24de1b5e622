"""What stands above and below a map: heading, legend and small print."""

import textwrap
from dataclasses import replace

import numpy as np
from PIL import Image

from alpshake.intensity import IntensityRelation
from alpshake.measures import INTENSITY, Measure
from alpshake.pictures import symbols
from alpshake.pictures.canvas import INK, MUTED, Canvas
from alpshake.pictures.scales import Scale
from alpshake.pictures.wording import (
    CREDIT,
    STAMP_COLOURS,
    degree_names,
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
_NAME_COLUMNS = 14
_KEY_LEFT = 1080
_STAMP_HEIGHT = 50
_NOTICES, _NOTICE_COLUMNS = 5, 180


def header(info: MapInfo) -> Image.Image:
    banners, counts = stamps(info), info.stations
    canvas = Canvas.white(CONTENT_WIDTH, 112 + _STAMP_HEIGHT * len(banners))
    canvas.text(0, 33, headline(info.event), 38, bold=True, within=CONTENT_WIDTH - 440)
    canvas.text(0, 80, origin_line(info.event), 21, MUTED)
    canvas.text(CONTENT_WIDTH, 38, version_line(info), 21, align="right", bold=True)
    used = _("{used} of {total} stations used", used=counts.used, total=counts.total)
    used = used if counts.total else _("no stations")
    canvas.text(CONTENT_WIDTH, 80, used, 21, MUTED, align="right")
    for row, (tone, word, sentence) in enumerate(banners):
        top = 106 + row * _STAMP_HEIGHT
        canvas.box(0, top, CONTENT_WIDTH, top + 44, STAMP_COLOURS[tone])
        width = canvas.text(18, top + 22, word, 24, "white", bold=True)
        canvas.text(40 + width, top + 22, sentence, 21, "white")
    return canvas.image


def legend(
    measure: Measure, scale: Scale, key: Image.Image, relation: IntensityRelation, has_reports: bool
) -> Image.Image:
    canvas = Canvas(key.copy())
    unit = f" ({scale.unit})" if scale.unit else ""
    left = canvas.text(0, 36, scale.title + unit, 24, bold=True) + 16
    room = max(_KEY_LEFT - 30 - left, 30)
    basis, names = _basis(measure, has_reports), []
    if measure == INTENSITY:
        basis, names = f"{basis} ({relation.reference})", degree_names(relation)
    canvas.text(left, 39, basis, 17, MUTED, within=room)
    _colour_bar(canvas, scale, names)
    return canvas.image


def _colour_bar(canvas: Canvas, scale: Scale, names: list[str]) -> None:
    # Each stop stands in the middle of an equal share of the bar.
    share = _BAR_WIDTH / len(scale.stops)
    bottom = _BAR_TOP + _BAR_HEIGHT
    along = (np.arange(_BAR_WIDTH) + 0.5 - share / 2) / (_BAR_WIDTH - share)
    canvas.lay(Image.fromarray(np.tile(scale.colour_at(along), (_BAR_HEIGHT, 1, 1))), 0, _BAR_TOP)
    canvas.frame(0, _BAR_TOP, _BAR_WIDTH, bottom, MUTED)
    for i, label in enumerate(scale.labels):
        x = round((i + 0.5) * share)
        canvas.box(x, bottom, x + 1, bottom + 6, MUTED)
        canvas.text(x, bottom + 19, label, 19, align="centre")
        for row, line in enumerate(textwrap.wrap(names[i], _NAME_COLUMNS) if names else ()):
            canvas.text(x, bottom + 39 + 14 * row, line, 12, MUTED, align="centre")


def _basis(measure: Measure, has_reports: bool) -> str:
    if measure.is_spectral:
        return _("median, geometric mean, 5% damping")
    if measure != INTENSITY:
        return _("median, geometric mean")
    if has_reports:
        return _("median, from peak ground velocity and felt reports")
    return _("median, from peak ground velocity")


def key(info: MapInfo) -> Image.Image:
    """What the legends of all measures share."""
    canvas = Canvas.white(CONTENT_WIDTH, _LEGEND_HEIGHT)
    entries = [(_("Epicentre"), replace(symbols.EPICENTRE, size=22))]
    if info.stations.used:
        entries.append((_("Station, coloured by its record"), symbols.STATION))
        entries.append((_("Station without this measure"), symbols.NO_VALUE))
    if info.stations.total:
        entries.append((_("Station not used"), symbols.REJECTED))
    if info.stations.felt_reports_used:
        entries.append((_("Felt report"), symbols.FELT_REPORT))
    step = min(31, 104 / max(len(entries) - 1, 1))
    for row, (label, symbol) in enumerate(entries):
        symbols.mark(canvas, symbol, (_KEY_LEFT, 38 + step * row))
        canvas.text(_KEY_LEFT + 24, 38 + step * row, label, 18)
    if info.method.shown_outlines:
        left, right = _KEY_LEFT + 170, _KEY_LEFT + 200
        corners = [(left, 31), (right, 31), (right, 45), (left, 45)]
        canvas.lines([corners + corners[:2]], INK, symbols.RUPTURE_WIDTH)
        label = _("Rupture, from above")
        if likeliest := info.method.likeliest_rupture:
            label = _("Likeliest rupture ({percent}%)", percent=likeliest.percent)
        canvas.text(_KEY_LEFT + 212, 38, label, 18)
    return canvas.image


def footer(info: MapInfo) -> Image.Image:
    notices = further_notices(info)
    lines = [
        line
        for notice in notices[:_NOTICES]
        for line in textwrap.wrap(shortened(notice, 2 * _NOTICE_COLUMNS - 20), _NOTICE_COLUMNS)
    ]
    if len(notices) > _NOTICES:
        lines.append(_("More notices are in info.json."))
    canvas = Canvas.white(CONTENT_WIDTH, 44 + 22 * len(lines))
    canvas.box(0, 2, CONTENT_WIDTH, 3, "#d5d9df")
    for row, line in enumerate(lines):
        canvas.text(0, 22 + 22 * row, line, 15, within=CONTENT_WIDTH)
    magnitude = f"{info.magnitude_scale} {info.method.mw:.1f}"
    made = f"{info.software} · {time_in_words(info.created)} · {magnitude}"
    y = 26 + 22 * len(lines)
    event = _("event {id}", id=info.event.safe_id)
    canvas.text(0, y, f"{made} · {event}", 15, MUTED, within=950)
    canvas.text(CONTENT_WIDTH, y, translated(CREDIT), 15, MUTED, align="right")
    return canvas.image
