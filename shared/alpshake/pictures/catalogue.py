"""Which pictures a map has, and drawing them by file name."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from typing import TYPE_CHECKING

from alpshake.errors import InputError
from alpshake.measures import MAP_MEASURES
from alpshake.products.published import PublishedMap

if TYPE_CHECKING:
    from PIL.Image import Image

REPORT = "report.html"
_MEASURES = {f"{measure.name}.png": measure for measure in MAP_MEASURES}


def is_picture(name: str) -> bool:
    return name == REPORT or name in _MEASURES


def picture_names(published: PublishedMap) -> tuple[str, ...]:
    """A map without a grid has only its report."""
    return (*_MEASURES, REPORT) if published.info.grid else (REPORT,)


def draw(published: PublishedMap, name: str) -> bytes:
    """One of `picture_names`. Safe to call from several threads."""
    if name not in picture_names(published):
        raise InputError(f"this map has no picture {name!r}")
    return _draw(published, [name])[name]


def draw_all(published: PublishedMap) -> dict[str, bytes]:
    """Every picture by name, much faster than one at a time."""
    return _draw(published, picture_names(published))


def _draw(published: PublishedMap, names: Sequence[str]) -> dict[str, bytes]:
    # Importing matplotlib takes most of a second, which listing the names must not cost.
    from alpshake.pictures.layer import drawing
    from alpshake.pictures.map_picture import MapPainter
    from alpshake.pictures.png import encode_png
    from alpshake.pictures.report.page import write_report

    def finished(picture: Callable[[], "Image"]) -> bytes:
        return encode_png(picture())

    maps = [name for name in names if name in _MEASURES]
    with drawing(), ThreadPoolExecutor(1) as pool:
        started, painter = {}, None
        if maps:
            painter = MapPainter(published)
            context = copy_context()  # holds the language
            fields = [pool.submit(context.run, painter.field, _MEASURES[name]) for name in maps]
            for name, field in zip(maps, fields, strict=True):
                started[name] = pool.submit(finished, painter.start_picture(field.result()))
        report = {REPORT: write_report(published, painter)} if REPORT in names else {}
        return {name: picture.result() for name, picture in started.items()} | report
