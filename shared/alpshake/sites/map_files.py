"""Site map files of any format, recognised by content."""

from pathlib import Path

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

    return TableMap(path, name)
