"""Site map files of any format, recognised by content."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy.typing as npt

from alpshake.errors import InputError
from alpshake.sites.site_map import SiteMap

_RASTER_DRIVERS = {
    b"II*\0": "GTiff",
    b"MM\0*": "GTiff",
    b"II+\0": "GTiff",
    b"MM\0+": "GTiff",
    b"CDF": "netCDF",
    b"\x89HDF": "netCDF",
    b"ncols": "AAIGrid",
    b"NCOLS": "AAIGrid",
}


def raster_driver(path: Path) -> str | None:
    """Naming the driver keeps GDAL from formats that point at other files and addresses."""
    try:
        with path.open("rb") as stream:
            head = stream.read(8)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    return next((d for mark, d in _RASTER_DRIVERS.items() if head.startswith(mark)), None)


def open_site_map(path: Path, name: str | None = None) -> SiteMap:
    """A raster or a table of places, told apart by content."""
    if driver := raster_driver(path):
        from alpshake.sites.raster_map import RasterMap

        return RasterMap(path, driver, name)
    from alpshake.sites.table_map import TableMap

    return TableMap.read(path, name)


def site_map_from(arrays: Mapping[str, npt.NDArray[Any]]) -> SiteMap | None:
    """The inverse of `SiteMap.arrays`. None if they hold no site map."""
    if "site_raster" in arrays:
        from alpshake.sites.raster_map import RasterMap

        return RasterMap(arrays["site_raster"].tobytes(), "GTiff", "the saved site map")
    if "site_table" in arrays:
        from alpshake.sites.table_map import TableMap

        quantity, reach_km = arrays["site_quantity"].item(), arrays["site_reach_km"].item()
        return TableMap("the saved site map", quantity, arrays["site_table"], reach_km)
    return None
