"""Which pictures a map has, and drawing them by file name."""

from collections.abc import Sequence

from alpshake.errors import InputError
from alpshake.measures import MAP_MEASURES
from alpshake.products.published import PublishedMap
from alpshake.threads import side_by_side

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
    # Listing the names must not cost these imports.
    from alpshake.pictures.map_picture import MapPainter
    from alpshake.pictures.png import encode_png
    from alpshake.pictures.report.page import write_report

    painter = MapPainter(published) if set(names) - {REPORT} else None

    def drawn(name: str) -> bytes:
        if painter and name in _MEASURES:
            return encode_png(painter.picture(_MEASURES[name]))
        return write_report(published, painter)

    done = side_by_side(drawn, reversed(names))  # the report takes longest
    return {name: done[name] for name in names}
