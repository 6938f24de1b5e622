"""The site map and the calibration that `alpshake sites` installed, for every machine.

Each installation is a folder of its own that never changes, and the last one is in use. It is laid
out like a home folder, so that a map is made with it by taking it for one.
"""

import secrets
from pathlib import Path

from alpshake.files import Stamp, stamp_of, write_atomically
from alpshake.maps.history.calibration import installed_calibration_path
from alpshake.settings import Settings
from alpshake.sites.install import copy_site_map
from alpshake.sites.model import installed_map_path
from alpshake.store.errors import NotFoundError
from alpshake.store.files import FileStore

FOLDER = "ground"
_WHOLE = "whole"  # written last
_SHARED = "ground-is-shared"  # in a home folder

# This machine's copies of installations, as they were when they last equalled the store's.
_checked: dict[Path, dict[str, Stamp | None]] = {}


def current(files: FileStore) -> str | None:
    """The name of the installation in use. With none, each machine has its own home folder's."""
    whole = [key for key in files.sizes(FOLDER) if key.endswith(f"/{_WHOLE}")]
    return max(whole).split("/")[1] if whole else None


def settings_with(files: FileStore, settings: Settings, name: str | None) -> Settings:
    """For making a map with that installation. Nothing else may use their home folder."""
    if name is None:
        return settings
    if not is_shared(settings):
        write_atomically(settings.home / _SHARED, b"")
    folder = (files.folder or settings.home) / FOLDER / name
    if files.folder is None and _checked.get(folder) != _stamps(folder):
        _copy_from_store(files, name, folder)
        _checked[folder] = _stamps(folder)
    return settings.model_copy(update={"home": folder})


def _stamps(folder: Path) -> dict[str, Stamp | None]:
    return {path.name: stamp_of(path) for path in folder.glob("[!.]*")}


def _copy_from_store(files: FileStore, name: str, folder: Path) -> None:
    """Whatever differs from the store is replaced, and whatever it lacks is removed."""
    stored = {Path(key).name: files.read(key) for key in files.sizes(f"{FOLDER}/{name}")}
    if _WHOLE not in stored:
        raise NotFoundError(f"no file '{FOLDER}/{name}/{_WHOLE}'")
    for other in _stamps(folder).keys() - stored.keys():
        (folder / other).unlink(missing_ok=True)
    for file, content in stored.items():
        if not (folder / file).is_file() or (folder / file).read_bytes() != content:
            write_atomically(folder / file, content)


def is_shared(settings: Settings) -> bool:
    """Whether this machine has used an installation. It asks no store, and so cannot wait."""
    return (settings.home / _SHARED).is_file()


def in_use(files: FileStore, settings: Settings) -> Settings:
    return settings_with(files, settings, current(files))


def copy_to_home(files: FileStore, settings: Settings) -> None:
    """Another machine may have installed something since."""
    installed = in_use(files, settings)
    if installed is settings:
        return
    copy_site_map(installed, settings)
    calibration, own = map(installed_calibration_path, (installed, settings))
    if calibration.is_file():
        write_atomically(own, calibration.read_bytes())
    else:
        own.unlink(missing_ok=True)


def install_from_home(files: FileStore, settings: Settings) -> None:
    number = int((current(files) or "0").partition("-")[0]) + 1
    folder = f"{FOLDER}/{number:06}-{secrets.token_hex(4)}"
    paths = installed_map_path(settings), installed_calibration_path(settings)
    if contents := {path.name: path.read_bytes() for path in paths if path.is_file()}:
        files.write_all(folder, contents)
    files.write(f"{folder}/{_WHOLE}", b"\n")
