"""A map of the ground: Vs30, or amplification in intensity units."""

from collections.abc import Hashable
from typing import Literal, Protocol

from alpshake.arrays import Floats
from alpshake.settings.region import Box

MIN_VS30 = 50.0
MAX_VS30 = 4000.0

Quantity = Literal["Vs30", "amplification"]


class SiteMap(Hashable, Protocol):
    @property
    def name(self) -> str: ...

    @property
    def quantity(self) -> Quantity: ...

    def at(self, lon: Floats, lat: Floats) -> Floats:
        """The value of the cell that holds each place; NaN where the map has none."""

    def cropped(self, region: Box) -> bytes:
        """A file with the part that covers the region, which `open_site_map` reads."""
