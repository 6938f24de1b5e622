"""What `alpshake regions` installed: outlines, a population raster, or both, in one file."""

import io
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING
from zipfile import BadZipFile, ZipFile

import numpy as np

from alpshake.arrays import Floats
from alpshake.errors import InputError
from alpshake.impact.regions.population import Basis, Population, Region
from alpshake.settings import Settings
from alpshake.values import Value

if TYPE_CHECKING:
    from alpshake.impact.regions.outline_files import RegionOutlines

FILE = "regions.npz"


class _Contents(Value):
    format_version: int = 1
    basis: Basis
    regions: tuple[Region, ...]
    outlined: tuple[Region, ...]


@dataclass(frozen=True)
class Installed:
    """Its arrays are unpacked as they are needed."""

    content: bytes

    @classmethod
    def of(
        cls, population: Population, outlines: "RegionOutlines | None", raster: Floats | None
    ) -> "Installed":
        shapes = [shape.wkb for shape in outlines.shapes] if outlines else []
        about = _Contents(
            basis=population.basis,
            regions=tuple(population.regions),
            outlined=tuple(outlines.regions if outlines else ()),
        )
        np.savez_compressed(
            output := io.BytesIO(),
            about=np.array(about.model_dump_json().encode()),
            points=np.array([population.lon, population.lat, population.people]),
            region=population.region,
            raster=np.empty((3, 0)) if raster is None else raster,
            shapes=np.frombuffer(b"".join(shapes), np.uint8),
            shape_ends=np.cumsum([0, *map(len, shapes)]),
        )
        return cls(output.getvalue())

    def population(self) -> Population:
        about, arrays = self._opened()
        lon, lat, people = arrays["points"]
        return Population(about.regions, about.basis, lon, lat, people, arrays["region"])

    def raster(self) -> Floats | None:
        raster: Floats = self._opened()[1]["raster"]
        return raster if raster.size else None

    def outlines(self) -> "RegionOutlines | None":
        import shapely

        from alpshake.impact.regions.outline_files import RegionOutlines

        about, arrays = self._opened()
        parts = np.split(arrays["shapes"], arrays["shape_ends"][1:-1])
        if not about.outlined:
            return None
        return RegionOutlines(about.outlined, [shapely.from_wkb(part.tobytes()) for part in parts])

    def _opened(self) -> tuple[_Contents, np.lib.npyio.NpzFile]:
        arrays = np.load(io.BytesIO(self.content))
        about = _Contents.model_validate_json(arrays["about"].item())
        if about.format_version > 1:
            raise InputError(f"{FILE}: written by a later release; upgrade to read it")
        return about, arrays


def installed_at_home(settings: Settings) -> Installed | None:
    path = settings.home / FILE
    if not path.is_file():
        return None
    content = path.read_bytes()
    with suppress(BadZipFile, EOFError, zlib.error), ZipFile(io.BytesIO(content)) as archive:
        if archive.testzip() is None:
            return Installed(content)
    raise InputError(f"{path}: it is damaged; install the regions again with `alpshake regions`")
