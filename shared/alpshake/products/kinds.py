"""The kinds of product, by what each is written from. `registry` lists the products."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import PurePosixPath
from typing import Protocol

from alpshake.impact.exposure import exposure_of
from alpshake.impact.exposure_table import Exposure
from alpshake.impact.facility import Criteria
from alpshake.impact.inspection import Inspection
from alpshake.impact.points import Points
from alpshake.impact.regions.population import Population, population_around
from alpshake.maps.map import FittedMap
from alpshake.maps.result import PlaceEstimates
from alpshake.measures import Measure
from alpshake.products.info import MapInfo
from alpshake.products.published import PublishedMap
from alpshake.products.town_table import town_files
from alpshake.translatable import N_

_MEDIA_TYPES = {
    ".csv": "text/csv; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".hdf": "application/x-hdf5",
    ".jpg": "image/jpeg",
    ".kmz": "application/vnd.google-earth.kmz",
    ".pngw": "text/plain",
    ".zip": "application/zip",
    ".json": "application/json",
    ".png": "image/png",
    ".tif": "image/tiff",
    ".xml": "application/xml",
}


class Group(StrEnum):
    """These are the headings under which products are offered."""

    PICTURES = N_("Pictures")
    TABLES = N_("Tables")
    GRIDS = N_("Grids and contours")
    GROUND = N_("Ground")
    SHAKEMAP = N_("ShakeMap formats")
    PROGRAMS = N_("For programs")


@dataclass(frozen=True)
class NewMap:
    """A map that has just been made, and what was asked of it."""

    shaking: FittedMap
    on_grid: PlaceEstimates | None
    saved: dict[str, bytes]
    info: MapInfo
    points: Points | None
    population: Population | None
    others: Sequence[Measure] = ()  # those that its tables hold beside `MAP_MEASURES`

    @cached_property
    def towns(self) -> dict[str, bytes]:
        return town_files(self.shaking, self.on_grid, self.info.kind, self.others)

    @cached_property
    def exposure(self) -> Exposure | None:
        if self.on_grid is None:
            return None
        event = self.shaking.event
        people = population_around(self.shaking.grid, (event.lon, event.lat), self.population)
        counted = exposure_of(self.shaking, self.on_grid, people)
        return counted.model_copy(update={"event_kind": self.shaking.event.kind})


class Artist(Protocol):
    """`alpshake.pictures` draws for one map. It lies in a higher layer, so it is handed in."""

    def picture(self, measure: Measure) -> bytes: ...
    def intensity_jpeg(self) -> bytes: ...
    def intensity_legend(self) -> bytes: ...
    def report(self) -> bytes: ...
    def facility_page(self, inspections: list[Inspection], title: str) -> bytes: ...
    def facility_report(self, inspections: list[Inspection], title: str) -> bytes: ...


@dataclass(frozen=True)
class RankedList:
    """The facilities of `run --points`, ranked on a map."""

    title: str
    inspections: list[Inspection]
    criteria: Criteria
    info: MapInfo
    artist: Artist | None  # None if no pictures are wanted


@dataclass(frozen=True)
class Product:
    name: str
    group: Group
    label: str
    component: str | None  # of the ground motions that it holds
    measure: Measure | None = field(default=None, kw_only=True)  # if it holds only one
    on_request: bool = field(default=False, kw_only=True)  # `run` leaves it out unless asked

    @property
    def media_type(self) -> str:
        return _MEDIA_TYPES.get(PurePosixPath(self.name).suffix, "application/octet-stream")


@dataclass(frozen=True)
class FromMap(Product):
    """It is written when the map is made. A writer gives None if the map has no such file."""

    write: Callable[[NewMap], bytes | None]


@dataclass(frozen=True)
class FromRasters(Product):
    """It holds the grid. The service stores the rasters, and writes the others on request."""

    write: Callable[[PublishedMap], bytes]


@dataclass(frozen=True)
class Picture(Product):
    """It is drawn from the other products, in the reader's language."""

    write: Callable[[Artist], bytes]


@dataclass(frozen=True)
class FromList(Product):
    """It is written for a list of facilities. The service has it on the owner's page."""

    write: Callable[[RankedList], bytes | None]
