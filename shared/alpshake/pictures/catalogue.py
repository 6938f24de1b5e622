"""Drawing the pictures and pages that the list of products names."""

import io
from functools import cached_property
from typing import TYPE_CHECKING

from alpshake.errors import InputError
from alpshake.impact.inspection import Inspection
from alpshake.measures import INTENSITY, Measure
from alpshake.products.published import PublishedMap
from alpshake.products.registry import pictures_of
from alpshake.threads import side_by_side

if TYPE_CHECKING:
    from alpshake.pictures.map_picture import MapPainter


class MapArtist:
    """It draws for one map. The API imports this module, so what draws is imported late."""

    def __init__(self, published: PublishedMap) -> None:
        self._published = published

    @cached_property
    def painter(self) -> "MapPainter":
        from alpshake.pictures.map_picture import MapPainter

        return MapPainter(self._published)

    def picture(self, measure: Measure) -> bytes:
        from alpshake.pictures.canvas import encode_png

        return encode_png(self.painter.picture(measure))

    def intensity_jpeg(self) -> bytes:
        content = io.BytesIO()
        self.painter.picture(INTENSITY).save(content, "JPEG", quality=88, subsampling=0)
        return content.getvalue()

    def intensity_legend(self) -> bytes:
        from alpshake.pictures.canvas import encode_png

        return encode_png(self.painter.legend(INTENSITY))

    def report(self) -> bytes:
        from alpshake.pictures.report.page import write_report

        return write_report(self._published, self.painter if self._published.info.grid else None)

    def facility_page(self, inspections: list[Inspection], title: str) -> bytes:
        from alpshake.pictures.facilities.page import owner_page

        return owner_page(self._published, inspections, title)

    def facility_report(self, inspections: list[Inspection], title: str) -> bytes:
        from alpshake.pictures.facilities.page import printable_report

        return printable_report(self._published, inspections, title)


def draw(published: PublishedMap, name: str) -> bytes:
    """Several threads may call this."""
    for picture in pictures_of(published.info):
        if picture.name == name:
            return picture.write(MapArtist(published))
    raise InputError(f"this map has no picture {name!r}")


def draw_all(published: PublishedMap, *, on_request: bool = False) -> dict[str, bytes]:
    """The usual pictures by name, or else the others, much faster than one at a time."""
    artist = MapArtist(published)
    pictures = [one for one in pictures_of(published.info) if one.on_request == on_request]
    if published.info.grid:
        _ = artist.painter  # or each thread would make one
    drawn = side_by_side(lambda picture: picture.write(artist), pictures)
    return {picture.name: content for picture, content in drawn.items()}
