"""Installing a site map: fetch it, unpack it, crop it to the region."""

import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path, PurePosixPath
from urllib.parse import urlsplit

from alpshake.errors import InputError
from alpshake.files import write_atomically
from alpshake.places.account import Reading
from alpshake.settings import Settings
from alpshake.settings.region import Box
from alpshake.sites.map_files import open_site_map
from alpshake.sites.model import installed_map_path

MAX_SOURCE_BYTES = 4 * 2**30
_MAP_SUFFIXES = (".tif", ".tiff", ".grd", ".nc", ".asc", ".csv")
_WORKBOOK_PARTS = frozenset({"xl/workbook.xml", "xl/workbook.bin", "content.xml"})
_TIMEOUT_S = 60


def install_site_map(
    source: str,
    region: Box,
    settings: Settings,
    progress: Callable[[int, int], None],
    on_table: Callable[[Reading], None] = lambda reading: None,
) -> Path:
    """The map that was installed before stays, unless the new one can be read."""
    with tempfile.TemporaryDirectory(prefix="alpshake-") as scratch:
        path, name = Path(source), Path(source).name
        if source.lower().startswith(("http://", "https://")):
            path = Path(scratch) / "download"
            _download(source, path, progress)
            name = PurePosixPath(urlsplit(source).path).name or "download"
        if zipfile.is_zipfile(path) and not _is_workbook(path):
            archive, path = path, Path(scratch) / "unpacked"
            name = _unpack(archive, name, path)
        site_map = open_site_map(path, None if path == Path(source) else name)
        if site_map.reading:
            on_table(site_map.reading)
        _replace_site_map(settings, site_map.cropped(region))
    return installed_map_path(settings)


def previous_map_path(settings: Settings) -> Path:
    """The map that was last replaced or removed. Its source may be gone, so it is kept."""
    return installed_map_path(settings).with_suffix(".previous")


def copy_site_map(source: Settings, target: Settings) -> None:
    """Give one home folder the site map of another, or none if that has none."""
    if installed_map_path(source).is_file():
        _replace_site_map(target, installed_map_path(source).read_bytes())
    else:
        remove_site_map(target)


def _replace_site_map(settings: Settings, content: bytes) -> None:
    path = installed_map_path(settings)
    if path.is_file() and (before := path.read_bytes()) != content:
        write_atomically(previous_map_path(settings), before)
    write_atomically(path, content)


def remove_site_map(settings: Settings) -> bool:
    """Returns whether there was one."""
    if is_installed := installed_map_path(settings).is_file():
        installed_map_path(settings).replace(previous_map_path(settings))
    return is_installed


def _download(url: str, path: Path, progress: Callable[[int, int], None]) -> None:
    import httpx

    try:
        with (
            httpx.stream("GET", url, follow_redirects=True, timeout=_TIMEOUT_S) as reply,
            path.open("wb") as file,
        ):
            if reply.status_code != httpx.codes.OK:
                raise InputError(f"{url}: the server answered {reply.status_code}")
            total = int(reply.headers.get("content-length", 0))
            _check_size(url, total)
            for chunk in reply.iter_bytes():
                _check_size(url, file.tell() + len(chunk))
                file.write(chunk)
                progress(file.tell(), total)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise InputError(f"{url}: cannot be downloaded: {error}") from None


def _is_workbook(path: Path) -> bool:
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    return False


def _unpack(path: Path, name: str, target: Path) -> str:
    """Take the largest map in a ZIP archive, and return its name."""
    try:
        with zipfile.ZipFile(path) as archive:
            maps = [m for m in archive.infolist() if m.filename.lower().endswith(_MAP_SUFFIXES)]
            if not maps:
                raise InputError(f"{name}: holds no file ending in {', '.join(_MAP_SUFFIXES)}")
            member = max(maps, key=lambda member: member.file_size)
            _check_size(name, member.file_size)
            with archive.open(member) as packed, target.open("wb") as file:
                shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(f"{name}: cannot be unpacked: {error}") from None
    return PurePosixPath(member.filename).name


def _check_size(name: str, size: int) -> None:
    if size > MAX_SOURCE_BYTES:
        raise InputError(f"{name}: larger than the limit of {MAX_SOURCE_BYTES // 2**30} GiB")
