"""The site map and the calibration that `alpshake sites` installed, for every machine.

Each installation is a folder of its own that never changes, and the last one is in use. It is laid
out like a home folder, so that a map is made with it by taking it for one.
"""

import secrets
from pathlib import Path

from alpshake.files import write_atomically, write_folder
from alpshake.maps.history.calibration import installed_calibration_path
from alpshake.settings import Settings
from alpshake.sites.install import copy_site_map
from alpshake.sites.model import installed_map_path
from alpshake.store.files import FileStore

FOLDER = "ground"
_WHOLE = "whole"  # written last
_SHARED = "ground-is-shared"  # in a home folder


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
    if not (folder / _WHOLE).is_file():
        keys = files.sizes(f"{FOLDER}/{name}").keys() - {f"{FOLDER}/{name}/{_WHOLE}"}
        write_folder(folder, {Path(key).name: files.read(key) for key in keys})
        write_atomically(folder / _WHOLE, files.read(f"{FOLDER}/{name}/{_WHOLE}"))
    return settings.model_copy(update={"home": folder})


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
