"""What `alpshake regions` installed: outlines, a population raster, or both, in one file."""

import io
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING
from zipfile import BadZipFile, ZipFile

import numpy as np

from alpshake.arrays import Floats
from alpshake.disk_cache import disk_cached, using_disk_cache
from alpshake.errors import InputError
from alpshake.impact.regions.population import Population, Region
from alpshake.settings import Settings
from alpshake.values import Value

if TYPE_CHECKING:
    from alpshake.impact.regions.outline_files import RegionOutlines

FILE = "regions.npz"


class _Contents(Value):
    format_version: int = 2  # the first also held the people, which follow from the rest
    outlined: tuple[Region, ...]


@dataclass(frozen=True)
class Installed:
    """Its arrays are unpacked as they are needed."""

    content: bytes

    @classmethod
    def of(cls, outlines: "RegionOutlines | None", raster: Floats | None) -> "Installed":
        shapes = [shape.wkb for shape in outlines.shapes] if outlines else []
        about = _Contents(outlined=tuple(outlines.regions if outlines else ()))
        np.savez_compressed(
            output := io.BytesIO(),
            about=np.array(about.model_dump_json().encode()),
            raster=np.empty((3, 0)) if raster is None else raster,
            shapes=np.frombuffer(b"".join(shapes), np.uint8),
            shape_ends=np.cumsum([0, *map(len, shapes)]),
        )
        return cls(output.getvalue())

    def population(self) -> Population:
        with using_disk_cache():  # joining takes seconds, and every new process needs it
            return _population(self.content)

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
        if about.format_version > 2:
            raise InputError(f"{FILE}: written by a later release; upgrade to read it")
        return about, arrays


@disk_cached
def _population(content: bytes) -> Population:
    from alpshake.impact.regions.joining import population_of

    installed = Installed(content)
    return population_of(installed.outlines(), installed.raster())


def installed_at_home(settings: Settings) -> Installed | None:
    path = settings.home / FILE
    if not path.is_file():
        return None
    content = path.read_bytes()
    with suppress(BadZipFile, EOFError, zlib.error), ZipFile(io.BytesIO(content)) as archive:
        if archive.testzip() is None:
            return Installed(content)
    raise InputError(f"{path}: it is damaged; install the regions again with `alpshake regions`")
