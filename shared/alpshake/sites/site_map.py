"""A map of the ground: Vs30, or amplification in intensity units."""

from collections.abc import Hashable
from typing import Any, Literal, Protocol

import numpy.typing as npt

from alpshake.arrays import Floats
from alpshake.places.account import Reading
from alpshake.settings.region import Box

Quantity = Literal["Vs30", "amplification"]


class SiteMap(Hashable, Protocol):
    @property
    def name(self) -> str: ...

    @property
    def quantity(self) -> Quantity: ...

    @property
    def reading(self) -> Reading | None:
        """What was made of a table's columns. A raster has none."""

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """The value of the cell that holds each place; NaN where the map has none."""

    def part(self, region: Box) -> "SiteMap | None":
        """It covers the region, and needs no file. None if the map does not reach there."""

    def arrays(self) -> dict[str, npt.NDArray[Any]]:
        """All of a `part`, for `site_map_from`."""

    def cropped(self, region: Box) -> bytes:
        """A file with the part that covers the region, which `open_site_map` reads."""
